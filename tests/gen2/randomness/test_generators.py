"""The generators, and Gen2's criteria."""

from hashlib import shake_256
from math import comb, exp

import numpy as np
import pytest

from gen2.crypto.entropy import Entropy
from gen2.crypto.mprng import MPrng
from gen2.randomness.criteria import judge_recording, prediction, shared_sequence
from gen2.randomness.generators import GENERATORS, PERIOD
from gen2.randomness.mhash import mhash
from gen2.randomness.nist.structure import rank
from gen2.randomness.prediction import mprng_next


def seeded(seed=1):
    return Entropy.from_seed(seed)


@pytest.mark.parametrize("name", GENERATORS)
def test_the_lab_tests_what_a_tag_draws(name):
    count, generator = PERIOD + 300, GENERATORS[name]
    tag = generator.power_up(seeded())
    assert generator.sequence(seeded(), count).tolist() == [tag.draw() for _ in range(count)]


@pytest.mark.parametrize("count", [4, 128, 300])
def test_each_tag_of_a_fleet_hashes_its_own_seed_and_a_counter(count):
    seeds, fleet = seeded().read(16 * 1500), GENERATORS["crypto"].fleet(seeded(), 1500, count)
    for tag in (0, 1, 1499):
        hashed = (seeds[16 * tag :][:16] + counter.to_bytes(8) for counter in range(3))
        stream = b"".join(shake_256(each).digest(256) for each in hashed)
        assert fleet[tag].astype(">u2").tobytes() == stream[: 2 * count]


def test_the_lfsr_visits_every_state_but_zero():
    assert sorted(GENERATORS["lfsr"].sequence(seeded(), PERIOD)) == list(range(1, 1 << 16))


def test_mprng_is_mhash_of_the_key_and_the_register():
    """The paper's section 3.1: each output hashes key XOR O, then Y, starting from O."""
    generator = MPrng(0x1234, 0xACE1)
    for _ in range(100):
        last, message = generator.output, [generator.key ^ generator.output, generator.lfsr]
        assert mhash(np.array([message], np.uint16), last)[0] == generator.draw()


def test_three_outputs_give_the_fourth_whatever_the_key():
    tags = [MPrng.seeded(seeded(seed)) for seed in range(1000)]
    *heard, following = np.array([[tag.draw() for tag in tags] for _ in range(4)], np.uint16)
    assert (mprng_next(*heard) == following).all()


def test_mprng_fails_the_rank_test_20_times_of_20():
    for seed in range(20):
        words = GENERATORS["mprng-paper"].sequence(seeded(seed), 12_800)
        assert rank(np.unpackbits(words.astype(">u2").view(np.uint8)))[0] < 0.01


@pytest.mark.parametrize(("name", "seeds"), [("mprng", 2**48), ("lfsr", 2**16)])
def test_shared_sequences_follow_the_birthday_bound(name, seeds):
    found = shared_sequence(GENERATORS[name], seeded())
    expected = 1 - exp(-comb(10_000, 2) / seeds)
    assert found.measured["probability"] == pytest.approx(expected, abs=2e-5)
    assert found.verdict == ("pass" if expected < 0.001 else "fail")


def test_any_linear_generator_is_predicted():
    state, words = 1, []
    for _ in range(2000):  # xorshift32
        state ^= state << 13 & 0xFFFFFFFF
        state ^= state >> 17
        state ^= state << 5 & 0xFFFFFFFF
        words.append(state >> 16)
    found = prediction(np.array(words, np.uint16))
    assert (found.verdict, found.measured["probability"]) == ("fail", 1)


@pytest.mark.parametrize("count", [0, 1, 512, 513, 5000])
def test_a_short_recording_passes_nothing(count):
    found = judge_recording(GENERATORS["crypto"].sequence(seeded(), count))
    assert {criterion.verdict for criterion in found} == {"not applicable"}


def test_gross_bias_shows_in_a_short_recording():
    words = GENERATORS["crypto"].sequence(seeded(), 60_000)
    words[::1000] = 0xBEEF
    assert judge_recording(words)[0].verdict == "fail"
