"""The eavesdropper and the replay attacker."""

import pytest

from tests.support.attacks import attack
from tests.support.runs import EPC, play

PLAIN = {"name": "plain", "epc": EPC}
PROTECTED = {"name": "protected", "epc": EPC[:-1] + "6", "suite": "ramon"}
REPLAY = [{"kind": "replay"}]


def test_an_eavesdropper_learns_a_plain_epc_and_nothing_of_a_protected_one():
    listening = {"attackers": [{"kind": "eavesdropper"}]}
    (both,) = play([PLAIN, PROTECTED], "inventory", "authenticate", **listening).attackers
    assert (both.succeeded, both.victims) == (True, ["plain"]) and EPC in both.learned["epcs"]
    assert not play(PROTECTED, "inventory", "authenticate", **listening).attackers[0].succeeded


def test_a_listener_changes_nothing_on_the_air():
    noisy = {"link": {"bit_error_rate": 0.002}}
    alone = play([PLAIN, PROTECTED], "authenticate", **noisy)
    overheard = play(
        [PLAIN, PROTECTED], "authenticate", attackers=[{"kind": "eavesdropper"}], **noisy
    )
    assert alone.trace == overheard.trace


def test_a_replay_fools_an_inventory_of_plain_tags_only():
    assert play(PLAIN, "inventory", "attack", attackers=REPLAY).attackers[0].succeeded
    assert not play(PROTECTED, "inventory", "attack", attackers=REPLAY).attackers[0].succeeded
    assert not attack("replay", PLAIN, "attack", tries=False).succeeded


@pytest.mark.parametrize("schedule", ["sequential", "duplex"])
@pytest.mark.parametrize("signature", ["ecdsa-p256", "rsa-1024"])
@pytest.mark.parametrize("reuse_rnd1", [False, True])
def test_a_replay_passes_authentication_only_if_rnd1_is_reused(schedule, signature, reuse_rnd1):
    auth = {"schedule": schedule, "reuse_rnd1": reuse_rnd1, "block_bytes": 6}
    tag = PROTECTED | {"signature": signature}
    result = play(tag, "authenticate", "attack", attackers=REPLAY, auth=auth)
    assert result.attackers[0].succeeded == reuse_rnd1
    # Either way the whole ciphertext was played back, under a handle of its own.
    genuine, replayed = (
        [f.bits for f in result.trace if f.sender == sender and f.bits.startswith("11100101")]
        for sender in ("protected", "replay")
    )
    assert [bits[:-32] for bits in genuine] == [bits[:-32] for bits in replayed]
    assert genuine[0][-32:] != replayed[0][-32:]


def test_replaying_a_counterfeit_gains_nothing():
    tag = PROTECTED | {"credential": "forged"}
    result = play(tag, "authenticate", "attack", attackers=REPLAY, auth={"reuse_rnd1": True})
    assert not result.attackers[0].succeeded


def test_genuine_tags_are_away_during_a_replay_and_back_after_it():
    result = play(PLAIN, "inventory", "attack", "inventory", attackers=REPLAY)
    turn = result.steps[1]
    during = [f for f in result.trace if 0 <= f.start_us - turn.start_us < turn.duration_us]
    assert {frame.sender for frame in during} == {"reader", "replay"}
    assert result.steps[2].epcs == [EPC]
