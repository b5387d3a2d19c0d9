"""What links two sightings of a tag, and what does not."""

import pytest
from scipy.stats import binomtest

from tests.support.attacks import PLAIN, RAMON, attack

PINNED = {"prng": {"key": 0x1234, "lfsr": 0xACE1}}
OFF = {"do": "power", "off_ms": 100}


def followed(by, tags, *between, **sections):
    found = attack({"kind": "tracker", "by": by}, tags, "attack", *between, "attack", **sections)
    assert found.learned["false_trails"] == 0
    assert found.learned[f"followed_by_{by}"] == len(found.victims)
    return len(found.victims)


@pytest.mark.parametrize("by", ["epc", "tid", "select", "marker"])
def test_plain_tags_are_followed_across_a_power_cycle_and_ramon_tags_are_not(by):
    assert followed(by, PLAIN | {"count": 3}, OFF) == 3
    assert followed(by, RAMON | {"count": 3}, OFF) == 0


def test_mprngs_key_links_a_tag_until_it_draws_another():
    assert followed("prng", PLAIN | {"count": 3}, "inventory") == 3
    assert followed("prng", PLAIN | {"count": 3}, OFF) == 0
    assert followed("prng", RAMON | {"count": 3}) == 0
    assert followed("prng", PLAIN | {"generator": "crypto"}) == 0


def test_a_fixed_key_links_even_a_ramon_tag_across_power_cycles():
    assert followed("prng", [RAMON | PINNED, RAMON | {"name": "other"}], OFF) == 1


def test_keys_that_repeat_by_chance_make_no_trail():
    # 400 × 400 pairs of 16-bit keys hold two or three equal ones.
    assert followed("prng", PLAIN | {"count": 400}, OFF) == 0
    found = attack({"kind": "tracker", "by": "prng"}, PLAIN | {"count": 100}, "attack", "attack")
    assert len(found.victims) >= 98  # two tags with one key cannot be told apart


def test_a_lock_stops_the_marker():
    assert followed("marker", PLAIN | {"locks": {"user": "permalocked"}}, OFF) == 0


def test_a_pseudonym_lasts_until_the_next_singulation():
    assert followed("select", RAMON | {"count": 3}, {"do": "wait", "ms": 60_000}) == 3
    assert followed("select", RAMON | {"count": 3}, "inventory") == 0


def test_a_session_flag_marks_one_ramon_tag_for_as_long_as_it_persists():
    tags = RAMON | {"count": 3}  # the standard chip keeps S3 for 5 s without power
    assert followed("flag", tags, "authenticate", OFF | {"off_ms": 4900}) == 1
    assert followed("flag", tags, OFF | {"off_ms": 5100}) == 0


def guesses(tags, turns, **keys):
    found = attack({"kind": "tracker", **keys}, tags | {"count": 4}, *["attack", OFF] * turns)
    assert found.learned["guesses"] == 4 * (turns - 1)
    assert found.learned["right_by_chance"] == turns - 1
    return found


def test_made_to_guess_among_ramon_tags_it_does_no_better_than_chance():
    assert not guesses(RAMON, 3).succeeded
    found = guesses(RAMON, 51, by=["epc", "tid", "marker", "prng"])
    assert not found.succeeded
    assert binomtest(found.learned["guesses_right"], 200, 1 / 4).pvalue > 0.01
    assert guesses(PLAIN, 6, by="tid").learned["guesses_right"] == 20


def test_a_crowd_is_not_probed():
    crowd = PLAIN | {"count": 1000}
    found = attack({"kind": "tracker", "by": "select"}, crowd, "attack", tries=False)
    assert sum(frame.name == "Select" for frame in found.run.trace) == 8
