import pytest
from hypothesis import given
from hypothesis import strategies as st

from gen2 import UsageError
from gen2.bits import decode_ebv, encode_ebv, from_int, parse_bits, parse_hex
from gen2.crc import crc5, crc16, with_crc
from tests.support import oracles
from tests.support.data import vectors


def test_crc16_vectors():
    for vector in vectors("gen2-vectors.json")["crc16"]:
        assert crc16(oracles.hex_bits(vector["data_hex"])) == int(vector["crc"], 16)


def test_crcs_of_every_message_up_to_ten_bits():
    for length in range(11):
        for bits in (from_int(value, length) for value in range(1 << length)):
            assert from_int(crc5(bits), 5) == oracles.crc5(bits)
            assert from_int(crc16(bits), 16) == oracles.crc16(bits)


@given(st.text("01", min_size=11, max_size=300))
def test_crcs_leave_the_standards_residues(bits):
    assert oracles.crc_register(with_crc(bits, 5), 5, 0x09, 0b01001) == 0
    assert oracles.crc_register(with_crc(bits), 16, 0x1021, 0xFFFF) == 0x1D0F


def test_ebv_vectors():
    for vector in vectors("gen2-vectors.json")["ebv"]:
        assert encode_ebv(vector["value"]) == vector["bits"]
        assert decode_ebv(vector["bits"]) == (vector["value"], len(vector["bits"]))


@pytest.mark.parametrize(
    "text", ["0A1B", "0a1b", "0x0A1B", " 0a 1B ", "0x0A 0X1b", "0A:1B", "0A-1B"]
)
def test_hex_as_people_type_it(text):
    assert parse_hex(text) == b"\x0a\x1b"


@pytest.mark.parametrize(
    ("text", "cause"),
    [("ABC", "odd"), ("1O", "'O'"), ("00x1", "'x'"), ("0x1 0x2", "zero"), ("30:1:2", "zero")],
)
def test_bad_hex(text, cause):
    with pytest.raises(UsageError, match=cause):
        parse_hex(text)


def test_bits_as_people_type_them():
    assert parse_bits("0b10 01_1\n") == "10011"
    with pytest.raises(UsageError, match="character 3, '2'"):
        parse_bits("102")
