"""The key-table cipher. The patent has no vectors, so a second reading of it stands in for them."""

import random
from itertools import islice

import numpy as np
import pytest

from gen2.crypto import lfsr
from gen2.crypto.entropy import Entropy
from gen2.crypto.keytable import POLYNOMIAL, Cipher, Format
from gen2.errors import FrameError, UsageError
from gen2.suites.keytable import Carried, fitted
from gen2.units import SECOND

TABLE = random.Random(1).randbytes(1024)
MESSAGE = random.Random(2).randbytes(70)
MINUTE = 60 * SECOND


def encrypt(message=MESSAGE, now=0, seed=1, **settings):
    cipher = Cipher(TABLE, Format(**settings))
    return cipher, cipher.encrypt(message, 7, Entropy.from_seed(seed), now)


def damaged(data, *places, by=0x10):
    return bytes(byte ^ by * (at in places) for at, byte in enumerate(data))


def by_the_patent(data, state, index_key=0):
    """Sixteen flip-flops in a list, stage 1 first."""
    stages, out = [state >> place & 1 for place in range(16)], []
    for byte in data:
        index = sum(bit << place for place, bit in enumerate(stages[:10]))
        out.append(byte ^ TABLE[index ^ index_key])
        stages = [sum(stages[power - 1] for power in (1, 2, 8, 13, 15, 16)) % 2, *stages[:-1]]
    return bytes(out)


@pytest.mark.parametrize(
    ("time_key", "seed_key", "index_key", "data_key"),
    [("off", 0, 0, 0), ("seed", 0xFFFA, 0, 0), ("index", 0, 0x3FA, 0), ("data", 0, 0, 0xFFFA)],
)
def test_a_packet_is_as_the_patent_has_it(time_key, seed_key, index_key, data_key):
    _, packet = encrypt(now=5 * MINUTE, time_key=time_key)
    keyed = bytes(byte ^ data_key.to_bytes(2)[at % 2] for at, byte in enumerate(packet))
    seed = int.from_bytes(by_the_patent(keyed[:2], int.from_bytes(packet[12:14]), index_key))
    header = b"GEN2K" + b"\0\7" + b"\0\0\0\0\x46"
    plain = by_the_patent(keyed[2:], seed ^ seed_key, index_key)
    assert plain == header + MESSAGE + sum(MESSAGE).to_bytes(2)


def test_the_patents_register_visits_every_state_but_zero():
    assert lfsr.spelled(POLYNOMIAL) == "1 + x + x^2 + x^8 + x^13 + x^15 + x^16"
    assert sorted(islice(lfsr.states(POLYNOMIAL, 1), 65_535)) == list(range(1, 65_536))


def test_there_are_2048_such_registers_as_the_patent_says():
    assert lfsr.is_primitive(np.arange(1 << 16, 1 << 17), 16).sum() == 2048


def test_primitive_means_the_full_period():
    for polynomial in range(256, 512):
        visited = set(islice(lfsr.states(polynomial, 1), 255)) - {0}
        assert lfsr.is_primitive(polynomial, 8) == (len(visited) == 255 and polynomial % 2 == 1)


@pytest.mark.parametrize(
    ("length", "packets"), [(0, 1), (1, 1), (510, 1), (511, 2), (1020, 2), (5000, 10)]
)
def test_a_message_is_cut_into_packets_of_512_words(length, packets):
    message = random.Random(length).randbytes(length)
    cipher, sent = encrypt(message)
    assert len(sent) == length + 16 * packets
    assert cipher.decrypt(sent, 7) == message


@pytest.mark.parametrize(
    ("size", "powers"),
    [(64, (0, 1, 6)), (1024, (0, 3, 10)), (65_536, (0, 3, 17)), (256, (0, 1, 2, 22, 32))],
)
@pytest.mark.parametrize("time_key", ["off", "seed", "index", "data"])
def test_other_tables_and_polynomials(size, powers, time_key):
    polynomial = sum(1 << power for power in powers)
    form = Format(size, polynomial, block_bytes=7, parity_bytes=3, time_key=time_key)
    cipher = Cipher(random.Random(size).randbytes(size), form)
    sent = cipher.encrypt(MESSAGE * 9, 65_535, Entropy(b""))
    assert cipher.decrypt(sent, 65_535, MINUTE) == MESSAGE * 9
    assert len(sent) == form.size(630)
    assert max(map(len, form.pieces(MESSAGE * 9))) + 2 == min(512, size // 2)


def test_one_message_is_encrypted_in_many_ways():
    assert len({encrypt(seed=seed)[1] for seed in range(20)}) == 20


def test_a_wrong_table_or_destination_is_refused():
    cipher, packet = encrypt()
    with pytest.raises(FrameError, match="signature"):
        Cipher(TABLE[::-1]).decrypt(packet, 7)
    with pytest.raises(FrameError, match="signature"):
        Cipher(TABLE, Format(signature=b"OTHER")).decrypt(packet, 7)
    with pytest.raises(FrameError, match="destination"):
        cipher.decrypt(packet, 8)


@pytest.mark.parametrize("time_key", ["seed", "index", "data"])
def test_a_packet_expires_with_the_time_key_and_not_without(time_key):
    cipher, packet = encrypt(now=10 * MINUTE, time_key=time_key)
    for now in (9 * MINUTE, 10 * MINUTE, 12 * MINUTE - 1):
        assert cipher.decrypt(packet, 7, now) == MESSAGE
    for now in (9 * MINUTE - 1, 12 * MINUTE, 500 * MINUTE):
        with pytest.raises(FrameError, match="time"):
            cipher.decrypt(packet, 7, now)
    cipher, packet = encrypt(now=10 * MINUTE)
    assert cipher.decrypt(packet, 7, 500 * MINUTE) == MESSAGE


def test_every_flipped_bit_and_every_wrong_length_is_refused():
    cipher, packet = encrypt()
    flipped = [damaged(packet, at, by=1 << bit) for at in range(len(packet)) for bit in range(8)]
    for wrong in [*flipped, *(packet[:end] for end in range(len(packet))), packet + b"\0"]:
        with pytest.raises(FrameError):
            cipher.decrypt(wrong, 7)


def test_the_checksum_is_no_mac():
    cipher, packet = encrypt(b"pay 10")
    assert cipher.decrypt(damaged(packet, 18, 19, by=1), 7) == b"pay 01"


def test_parity_mends_half_as_many_bytes_in_each_block():
    cipher, packet = encrypt(parity_bytes=4)
    starts = 0, 18, 54, 90  # the header, two blocks of 32, and the last of 8
    assert len(packet) == 102
    assert cipher.decrypt(damaged(packet, *starts, *(at + 9 for at in starts)), 7) == MESSAGE
    for at in starts:
        with pytest.raises(FrameError):
            cipher.decrypt(damaged(packet, at, at + 1, at + 2), 7)


@pytest.mark.parametrize("parity", [0, 1, 2, 8])
def test_heavy_damage_is_only_ever_refused(parity):
    cipher, packet = encrypt(parity_bytes=parity)
    rng = random.Random(parity)
    for _ in range(200):
        at = rng.randrange(len(packet) - 20)
        with pytest.raises(FrameError):
            cipher.decrypt(packet[:at] + rng.randbytes(20) + packet[at + 20 :], 7)


@pytest.mark.parametrize(
    ("parity", "capacity"),
    [(0, 495), (4, 435)],  # 14 + 495 + 2; and 14 + 435 + 2 + 4 × (1 + 14)
)
def test_the_suites_packets_fill_511_bytes(parity, capacity):
    assert fitted(Format(parity_bytes=parity)).capacity == capacity


def test_a_carried_command_knows_its_length():
    message = Carried(b"8 bytes.", 258, "0" + "1" * 8).encode()
    assert message == b"8 bytes." + bytes.fromhex("0102 000009 00FF")
    assert Carried.decode(message) == (b"8 bytes.", 258, "011111111")
    for wrong in (b"", message[:-1], message + b"\0", damaged(message, 13)):
        with pytest.raises(FrameError):
            Carried.decode(wrong)


def test_a_callers_mistakes():
    with pytest.raises(UsageError, match="give 1,024"):
        Cipher(bytes(512), Format())
    with pytest.raises(UsageError, match="destination"):
        Cipher(TABLE).encrypt(b"", 65_536, Entropy(b""))
    with pytest.raises(UsageError, match="table_size: 1,000"):
        Cipher(bytes(1000))
