"""The File commands. Expected values follow Gen2 v2.1, 6.3.2.11.3 and Tables 6-24 to 6-26."""

import pytest

from gen2 import frames as f
from tests.support.bench import PASSWORD, Bench


def fields(*pairs):
    return "".join(
        f"{value:0{width}b}" for value, width in zip(pairs[::2], pairs[1::2], strict=True)
    )


@pytest.fixture
def bench():
    """File_0 has 16 blocks of 4 words, Files 1 and 2 have 8 each, and 16 blocks are spare."""
    return Bench(chip="full", access_password=PASSWORD).open(PASSWORD)


def test_file_open(bench):
    assert bench.outcome(f.FileOpen(file_num=2)) == fields(2, 10, 0, 8, 8, 10, 3, 10, 3, 4, 1, 1)
    bench.write(3, 0, "F11E")
    assert bench.outcome(f.FileOpen(file_num=3)) == 0x03
    assert bench.outcome(f.FileOpen(file_num=1023)) == 0x01
    assert bench.read(3) == "F11E" + "0000" * 31
    assert bench.open().read(3) == "0000" * 64  # each access starts with File_0


def test_file_list(bench):
    rows = fields(1, 10, 0, 8, 8, 10, 3, 4) + fields(2, 10, 0, 8, 8, 10, 3, 4)
    assert bench.outcome(f.FileList(file_num=1, addl_files=1)) == fields(2, 8) + rows + fields(
        3, 10, 16, 10
    )
    assert bench.outcome(f.FileList(file_num=1, addl_files=2)) == 0x03
    assert Bench().open().outcome(f.FileList()).endswith(fields(0, 10, 0, 10))


@pytest.mark.parametrize(
    ("file", "secured", "rights"),
    [
        (0, False, "r r rw rw"),
        (0, True, "r rw rw rw"),
        (1, False, "- r rw rw"),
        (1, True, "- r rw rw"),
    ],
)
def test_file_privileges(file, secured, rights):
    for privilege, allowed in enumerate(rights.split()):
        bench = Bench(chip="full", access_password=PASSWORD).open(PASSWORD)
        bench.send(f.FileOpen(file_num=file))
        change = f.FilePrivilege(action=0b011 if secured else 0b001, privilege=privilege)
        assert bench.outcome(change) == fields(file, 10, privilege, 4)
        bench.open(PASSWORD if secured else None).send(f.FileOpen(file_num=file))
        assert bench.read(3, 0, 1) == ("0000" if "r" in allowed else 0x03)
        assert bench.write(3, 0, "0001") == {"rw": "ok", "r": 0x04, "-": 0x03}[allowed]


def test_only_a_superuser_raises_a_privilege(bench):
    assert bench.outcome(f.FilePrivilege(action=0b011, privilege=4)) == 0x01
    assert bench.outcome(f.FilePrivilege(action=0b011, privilege=2)) == fields(0, 10, 2, 4)
    assert bench.outcome(f.FilePrivilege(action=0b011, privilege=3)) == 0x02
    assert bench.outcome(f.FilePrivilege(action=0b001)) == bench.outcome(f.FileSetup()) == 0x02
    assert bench.outcome(f.FilePrivilege(action=0b011, privilege=1)) == fields(
        0, 10, 1, 4
    )  # DecFilePriv
    assert bench.lock("0" * 8 + "10", "0" * 8 + "10") == 0x02


def test_file_setup(bench):
    assert bench.outcome(f.FileSetup(file_type=7, file_size=33)) == 0x03
    assert bench.outcome(f.FileSetup(file_type=7, file_size=20)) == fields(0, 10, 7, 8, 20, 10)
    assert len(bench.read(3)) == 20 * 4 * 4
    bench.send(f.BlockPermalock(read_lock=1, mask="1" + "0" * 15))
    assert bench.outcome(f.FileSetup(file_size=19)) == 0x04
    assert bench.outcome(f.FileSetup(file_type=7, file_size=21)) == fields(0, 10, 7, 8, 21, 10)
    bench.lock("0" * 8 + "11", "0" * 8 + "11")
    assert bench.outcome(f.FileSetup(file_size=22)) == 0x04
    bench.send(f.Select(f.SL, 0, 0, 0, fields(7, 8)))
    assert bench.answers(sel=f.Sel.SL)


def test_a_static_tag_changes_only_the_type():
    assert Bench().open().outcome(f.FileSetup(file_type=9, file_size=1)) == fields(
        0, 10, 9, 8, 32, 10
    )


def test_a_file_shrunk_to_nothing_can_grow_again(bench):
    bench.send(f.FileSetup(file_size=0))
    assert bench.read(3) == 0x03
    bench.send(f.FileSetup(file_size=1))
    assert bench.read(3) == "0000" * 4
