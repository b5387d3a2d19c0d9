"""Mistakes that other implementations make, and Annex K. Expected values follow Gen2 v2.1."""

from gen2 import Link
from gen2 import frames as f
from gen2.units import SECOND, US
from tests.support.bench import EPC, PASSWORD, Bench
from tests.support.data import vectors
from tests.support.oracles import crc5, crc16, hex_bits, sealed
from tests.support.runs import play

QUERY = "1000" + "1010" + "0" * 9  # the default link's settings, with Q = 0
SINGULATE = [QUERY + crc5(QUERY), "01" + hex_bits("1600"), sealed(hex_bits("C11600"))]


def sends(*steps, **tag):
    steps = [{"do": "send", "bits": step} if isinstance(step, str) else step for step in steps]
    return play({"epc": EPC, "rn16": [0x1600, 0x1601, 0x1602, 0x1603], **tag}, *steps)


def test_annex_k_replays_bit_for_bit():
    annex = vectors("gen2-vectors.json")["annex_k"]
    steps = [annex["derived_ack"], *annex["steps"]]
    tag = {name: annex["tag"][name] for name in ("epc", "tid", "kill_password", "access_password")}
    locks = {"kill_password": "locked", "access_password": "locked", "tid": "unlocked"}
    result = sends(
        SINGULATE[0], *(step["command_bits"] for step in steps), locks=locks, user="", **tag
    )
    assert [step.reply for step in result.steps[1:]] == [step["reply_bits"] for step in steps]


def test_1_crcs_cover_the_exact_bits():
    read = f.Read(1, 2, 1, 0x1601).encode()
    assert len(read) == 58 and read[42:] == crc16(read[:42]) != crc16(read[:42] + "0" * 6)
    assert f.Query().encode()[-5:] == "10000"


def test_2_the_miller_pilot_is_4_or_16_bit_times():
    bit = 4 * 3_906_250
    assert Link(encoding="miller4").timing.reply_duration(0) == (4 + 6 + 1) * bit
    assert Link(encoding="miller4", trext=True).timing.reply_duration(0) == (16 + 6 + 1) * bit


def test_3_a_delayed_reply_has_the_long_preamble_and_the_dummy_bit():
    command, reply = sends(*SINGULATE, f.BlockErase(3, 0, 1, 0x1601).encode()).trace[-2:]
    assert reply.bits == sealed("0", hex_bits("1601"))
    assert reply.end_us - reply.start_us == (22 + 33 + 1) * 7.8125
    assert reply.start - command.end == 1600 * US  # the chip's write time


def test_4_the_flag_flips_after_ack_not_on_it():
    for ending, flipped in ((f.Nak(), False), ("T2", False), (f.QueryRep(), True)):
        bench = Bench()
        bench.acknowledge()
        bench.tag.t2_expired(bench.now) if ending == "T2" else bench.send(ending)
        assert bench.answers(target=1) == flipped


def test_5_a_collided_tag_wraps_to_7fff():
    bench = Bench()
    bench.send(f.Query())
    bench.send(f.QueryRep())
    replies = [bench.send(f.QueryRep()) for _ in range(0x8000)]
    assert not any(replies[:-1]) and replies[-1]


def test_6_a_wrong_ack_ends_the_access_but_a_wrong_handle_does_not():
    bench = Bench().open()
    bench.send(f.Read(1, handle=bench.rn ^ 1))
    assert bench.read(1, 2, 1) == "1111"
    bench.send(f.Ack(bench.rn ^ 1))
    assert bench.send(f.Read(1)) is None


def test_7_write_is_covered_by_a_fresh_rn16_and_block_write_is_not():
    writes = [
        {"do": "write", "bank": "user", "data": "AAAABBBB", "block": b} for b in (False, True)
    ]
    trace = sends(*writes).trace
    covered = [frame.bits[18:34] for frame in trace if frame.name == "Write"]
    assert covered == [hex_bits("BCA8"), hex_bits("ADB8")]  # XOR 1602h, XOR 1603h
    assert hex_bits("AAAABBBB") in next(frame.bits for frame in trace if frame.name == "BlockWrite")
    bench = Bench().open()
    bench.send(f.Write(3, 0, 0xAAAA ^ bench.cover()))
    assert bench.read(3, 0, 1) == "AAAA"


def test_8_the_first_half_of_a_password_is_never_judged():
    for guess in (PASSWORD ^ 1 << 31, PASSWORD ^ 1):
        bench = Bench(access_password=PASSWORD).open()
        assert bench.password(f.Access, guess) is None  # it checks that the first half is answered
        assert bench.state.name == "ARBITRATE"


def test_9_lock_in_open_meets_silence():
    bench = Bench(access_password=PASSWORD).open()
    assert (bench.send(f.Lock(0xC0300)), bench.state.name) == (None, "OPEN")


def test_10_the_select_pointer_counts_bits_from_the_start_of_the_bank():
    for pointer, matches in ((0x30, True), (3, False), (0x10, False)):
        bench = Bench()
        bench.send(f.Select(f.SL, 0, 1, pointer, hex_bits("2222")))
        assert bench.answers(sel=f.Sel.SL) == matches


def test_11_the_reply_to_ack_has_packet_crc_not_stored_crc():
    bench = Bench(user="0100")  # File_0's bit 7 makes the computed UMI 1
    assert bench.acknowledge().encode() == sealed(hex_bits("3400" + EPC))
    assert bench.open().read(1, 0, 2) == "18353400"  # Table F-2's CRC, of PC 3000h
    bench = Bench(chip="v1", changes={"user_words": 0}).open()
    bench.write(1, 1, "2800")
    assert bench.send(f.Ack(bench.rn)).encode().endswith(hex_bits("2A91"))
    assert bench.read(1, 0, 1) == "1835"
    bench.power_cycle()
    assert bench.open().read(1, 0, 1) == "2A91"


def test_12_t1_and_t2_do_not_grow_with_m():
    for encoding in ("fm0", "miller8"):
        timing = Link(encoding=encoding).timing
        assert (timing.t1, timing.t2_max) == (39_062_500, 78_125_000)


def test_13_s1_lapses_while_powered_but_not_within_a_round():
    bench = Bench()
    bench.send(f.Select(1, 0b100))
    bench.now += SECOND // 2 - 1000 * US
    bench.rn = bench.send(f.Query(session=1, target=1)).rn
    bench.now += 5 * SECOND
    assert bench.send(f.QueryAdjust(1)) is not None
    assert not bench.answers(session=1, target=1) and bench.answers(session=1)


def test_14_no_t2_in_open_and_no_header_on_handles():
    wait = {"do": "wait", "ms": 1}
    access = f.Access(0, 0x1601).encode()
    replies = [getattr(s, "reply", None) for s in sends(*SINGULATE, wait, access).steps]
    assert replies[2] == replies[4] == sealed(hex_bits("1601"))
    assert sends(*SINGULATE[:2], wait, SINGULATE[2]).steps[-1].reply is None


def test_t2_is_met_by_a_command_that_begins_in_time():
    def acknowledged(*between):
        return sends(SINGULATE[0], *between, SINGULATE[1]).steps[-1].reply is not None

    assert acknowledged({"do": "wait", "ms": 0.078125})
    assert not acknowledged({"do": "wait", "ms": 0.078126})
    assert not acknowledged("1011")  # an invalid command that spans T2's end


def test_a_raw_query_sets_the_rounds_encoding():
    query = "1000" + "0111" + "0" * 9  # DR 8, Miller 8, pilot: 96 kHz on the default TRcal
    trace = sends(query + crc5(query), SINGULATE[1]).trace
    assert round(trace[3].end_us - trace[3].start_us, 3) == round((22 + 128 + 1) * 8 / 0.096, 3)
