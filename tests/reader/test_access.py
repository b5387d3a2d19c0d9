import asyncio

import pytest

from gen2 import UsageError
from gen2 import frames as f
from gen2.frames import Bank
from reader import NoReply, TagError
from tests.support.oracles import hex_bits
from tests.support.runs import EPC, play, script
from tests.support.timing import check_timing

GUARDED = {"epc": EPC, "access_password": "ACCEC0DE", "kill_password": "DEADC0DE"}
WRITE = {"do": "write", "bank": "user", "word": 1, "data": "CAFEF00D"}
READ = {"do": "read", "bank": "user", "count": 3}
SECURED = {"password": "ACCEC0DE"}


def outcomes(result):
    return [[each.data or each.outcome for each in step.results] for step in result.steps]


def test_write_lock_read_and_kill():
    result = play(
        GUARDED,
        {"do": "lock", "locks": {"user": "locked"}, **SECURED},
        WRITE,
        WRITE | {"password": "00000001"},
        WRITE | SECURED,
        READ,
        READ | {"word": 31},
        {"do": "kill", "password": "00000001"},
        {"do": "kill", "password": "DEADC0DE"},
        READ,
    )
    expected = ["ok", "memory-locked", "no-reply", "ok", "0000CAFEF00D", "memory-overrun"]
    assert outcomes(result) == [[each] for each in [*expected, "no-reply", "ok"]] + [[]]
    check_timing([frame for frame in result.trace if frame.start_us < result.steps[1].start_us])


def test_a_long_block_write_goes_in_pieces():
    data = "".join(f"{n:04X}" for n in range(32))
    write = WRITE | {"word": 0, "data": data, "block": True}
    assert outcomes(play({}, write, READ | {"count": 0}))[1] == [data]


@pytest.mark.parametrize("pick", [{"epc": EPC[:-1] + "6"}, {"tag": "tag1-2"}])
def test_one_tag_of_several_gets_a_new_epc(pick):
    write = {"do": "write", "bank": "epc", "word": 1, "data": "0800BEEF", **pick}
    result = play({"epc": EPC, "count": 3}, write, "inventory")
    assert sorted(result.steps[1].epcs) == [EPC, EPC[:-1] + "7", "BEEF"]


def test_a_wrong_password_is_tried_once_on_each_tag():
    result = play(GUARDED | {"count": 8}, READ | {"password": "00000001"})
    assert outcomes(result) == [["no-reply"] * 8]
    assert sum(frame.name == "Access" for frame in result.trace) == 2 * 8


def test_retries_get_passwords_and_writes_through_noise():
    for seed in range(5):
        noisy = {"seed": seed, "link": {"bit_error_rate": 0.001}}
        result = play(GUARDED | {"count": 6}, WRITE | SECURED, READ, **noisy)
        assert outcomes(result) == [["ok"] * 6, ["0000CAFEF00D"] * 6]
    careless = play(
        GUARDED | {"count": 30}, WRITE | SECURED, readers=[{"attempts": 1, "repeats": 1}], **noisy
    )
    assert outcomes(careless) != [["ok"] * 30]


def test_a_step_for_one_tag_does_not_miss_the_others():
    steps = play([{}, {"distance_m": 30}], READ | {"tag": "tag1"}, READ).steps
    assert [step.complete for step in steps] == [True, False]


def test_long_data_is_abridged_in_text_alone():
    (step,) = play({"user": "CAFE" * 66}, READ | {"count": 0}).steps
    assert step.details() == [f"tag1  ok  {'CAFE' * 64} and 2 more words"]
    assert step.results[0].data == "CAFE" * 66


def test_expectations():
    assert play({"user": "CAFE"}, READ | {"count": 0, "expect": {"data": "cafe", "count": 1}}).ok
    assert not play({"user": "CAFE"}, READ | {"count": 0, "expect": {"data": "0000"}}).ok
    assert not play([], WRITE | {"expect": {"outcome": "ok"}}).ok


def test_steps_through_a_protected_channel():
    first = {"authenticate": True}
    tags = [{"suite": "mutual"}, {"suite": "mutual", "credential": "forged"}]
    result = play(tags, WRITE | first, READ | first, {"do": "kill"} | first, "inventory")
    assert not any(hex_bits("CAFEF00D") in frame.bits for frame in result.trace)
    found = [
        sorted(each.data or each.outcome for each in step.results) for step in result.steps[:3]
    ]
    assert found == [
        ["bad-response", "ok"],
        ["0000CAFEF00D", "bad-response"],
        ["bad-response", "ok"],
    ]
    assert [read.tag for read in result.steps[3].reads] == ["tag2"]


def test_the_python_api_reaches_keys_and_files():
    async def actions(session):
        async for tag in session.reader.tags():
            await session.reader.authenticate(tag)
            await tag.channel.update_key(1, b"k" * 16)
            await tag.channel.use_key(1)
            tag.channel.encrypted = False
            await tag.run(f.FileOpen(file_num=1))
            await tag.block_write(Bank.USER, 0, b"ab" * 10)
            await tag.block_erase(Bank.USER, 1, 9)
            with pytest.raises(TagError) as refusal:
                await tag.run(f.FileSetup())
            data = await tag.read(Bank.USER, 0, 2)
        return data, refusal.value.code

    assert script({"suite": "mutual", "chip": "full"}, actions) == (b"ab\0\0", 0x02)


def test_a_tag_that_the_loop_has_left_does_not_answer():
    async def actions(session):
        (tag,) = [tag async for tag in session.reader.tags()]
        await tag.read(Bank.TID)

    with pytest.raises(NoReply):
        script({}, actions)


@pytest.mark.parametrize("second", ["a", "b"])
def test_two_calls_at_once_are_the_callers_mistake(second):
    async def actions(session):
        await asyncio.gather(session.readers["a"].inventory(), session.readers[second].inventory())

    with pytest.raises(UsageError, match="one thing at a time"):
        script({"count": 200}, actions, readers=[{"name": "a"}, {"name": "b"}])
