"""The capacitor and its processor, against closed formulas and a model in small steps."""

import random
from dataclasses import replace

import pytest

from gen2.units import FOREVER, MS, SECOND, US
from tag.power import supply
from tag.power.processor import HarvestingProcessor
from tag.power.supply import Mode, Supply
from tag.processor import Speeds, Work

# It holds 16 µJ when full, sleeps at 9 and browns out at 4.
SUPPLY = Supply(1, capacitor_uf=2, wake_v=4, sleep_v=3, brownout_v=2, sleep_uw=10, radio_uw=1000)
SPEEDS = Speeds(clock_hz=1_000_000, cycles_per_mac=1, cycle_pj=800)  # 1 µs a product, on 800 µW


def processor(harvest_uw, **changes):
    made = HarvestingProcessor(SPEEDS, replace(SUPPLY, **changes))
    made.capacitor.harvest_uw, made.log = harvest_uw, []
    return made


def test_work_in_turns():
    """7 µJ last 10 ms at a net 700 µW, and come back in 70 ms at 100 µW."""
    cpu = processor(110)
    first, last = cpu.book(0, Work(5_000)), cpu.book(0, Work(20_000))
    assert cpu.done_at(first) == 5 * MS
    assert cpu.done_at(last) == pytest.approx(165 * MS, abs=10)
    assert cpu.progress(SECOND) == 0  # a forecast changes nothing
    assert list(cpu.advance(165 * MS + 10)) == []
    assert cpu.progress(SECOND) == 2
    assert cpu.capacitor.stored_uj == pytest.approx(12.5)
    assert sum(each.recharging for each in cpu.log) == pytest.approx(140 * MS)
    assert sum(each.spent_uj for each in cpu.log) == pytest.approx(20 + 1.65)


def test_with_power_to_spare_it_is_the_ideal_processor():
    cpu = processor(1000)
    assert cpu.run(3 * MS, multiplications=50_000) == 53 * MS
    assert cpu.run(0) == 53 * MS
    assert cpu.run(60 * MS, aes=1) == 61 * MS


def test_work_that_can_never_be_done():
    assert processor(5).run(0, multiplications=20_000) == FOREVER


def test_a_brown_out_and_the_recovery():
    cpu = processor(210)
    cpu.capacitor.radio_until = SECOND
    assert cpu.lasts(14 * MS) and not cpu.lasts(16 * MS)
    assert list(cpu.advance(SECOND)) == pytest.approx([15 * MS, 75 * MS])
    assert (cpu.capacitor.mode, cpu.capacitor.stored_uj) == (Mode.AWAKE, 16)


def test_an_empty_capacitor_charges_or_stays_empty():
    assert list(processor(170, charged=False).advance(SECOND)) == pytest.approx([100 * MS])
    starved = processor(4, charged=False)
    assert list(starved.advance(SECOND)) == []
    assert (starved.capacitor.stored_uj, starved.log[0].spent_uj) == (0, 4)


def test_quick_turns_taken_together_end_at_the_same_time(monkeypatch):
    def finish():
        cpu = processor(110, capacitor_uf=0.002)
        cpu.book(0, Work(12_345))
        list(cpu.advance(SECOND))
        return cpu.jobs[0].end, sum(each.spent_uj for each in cpu.log), len(cpu.log)

    end, spent, count = finish()
    monkeypatch.setattr(supply, "_SHORTEST_PERIOD", 0)
    assert count < 10
    assert finish() == (pytest.approx(end), pytest.approx(spent), pytest.approx(2470, abs=5))


@pytest.mark.parametrize("seed", range(8))
def test_against_small_time_steps(seed):
    draw = random.Random(seed)
    harvest, work_us = draw.uniform(250, 700), draw.randrange(20_000, 40_000)
    frames = [(at, at + draw.randrange(100, 2000)) for at in range(0, 400_000, 20_000)]
    cpu = processor(harvest)
    cpu.book(0, Work(work_us))
    for start, end in frames:
        assert not list(cpu.advance(start * US))
        cpu.capacitor.radio_until = end * US

    now, stored, awake = 0, 16.0, True
    while work_us:
        load = 10 + 800 * awake + 1000 * (now < frames[now // 20_000][1])
        now, work_us, stored = now + 1, work_us - awake, min(stored + (harvest - load) / 1e6, 16)
        awake = stored > 9 if awake else stored == 16
    assert cpu.jobs[0].end / US == pytest.approx(now, rel=1e-3)
