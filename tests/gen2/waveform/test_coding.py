import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gen2.waveform.coding import as_bits, chip_count, command_edges, reply_chips
from gen2.waveform.synthesis import PIECE, Burst, synthesize
from tests.support.frames import bit_strings
from tests.support.radio import fm0, miller


def test_preambles_are_those_of_the_standard():
    assert as_bits(reply_chips("", 0, False)) == "110100100011" + "00"
    assert as_bits(reply_chips("0", 0, True)) == "10" * 12 + "110100100011" + "01" + "00"
    after_pilot = "1010 1001 0101 0110 1001 0110".replace(" ", "")
    assert as_bits(reply_chips("", 1, False)).startswith("1010" * 4 + after_pilot)
    assert as_bits(reply_chips("", 1, True)).startswith("1010" * 16 + after_pilot)


@given(bit_strings(80), st.integers(0, 3), st.booleans())
def test_replies_match_an_independent_encoder(bits, m, pilot):
    expected = miller(bits, 2**m, pilot) if m else fm0(bits, pilot)
    assert reply_chips(bits, m, pilot).tolist() == expected
    assert chip_count(len(bits), m, pilot) == len(expected)


def test_pie_has_a_frame_sync_or_a_preamble():
    synced = [0, 12.5, 18.5, 22.5, 43.5, 47.5, 53.5, 57.5, 68.5, 72.5]
    assert command_edges("01", 12.5, 10, 25, 0, 4).tolist() == synced
    assert command_edges("1", 12.5, 10, 25, 50, 4)[1::2].tolist() == [12.5, 22.5, 47.5, 97.5, 112.5]


def test_samples_come_in_pieces_and_keep_edges_between_samples():
    start = PIECE - 10.25
    pieces = list(synthesize([Burst(start, start + 20, np.array([0, 20]), -1)], 1e6))
    assert len(pieces) == 2 and len(pieces[0]) == PIECE
    lost = 1 - np.concatenate(pieces).real / 0.7
    assert lost.sum() == pytest.approx(20, abs=0.05)
    assert lost[PIECE - 10] == pytest.approx(0.75, abs=1e-4)


def test_noise_has_the_stated_power():
    (piece,) = synthesize([Burst(0, 100_000, np.empty(0), 0)], 1e6, snr_db=10)
    assert np.var(piece) == pytest.approx(0.07**2 / 10, rel=0.02)
