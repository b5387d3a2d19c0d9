import asyncio
import math

import pytest

from gen2 import Link
from gen2.air.channel import FrontEnd, Noise, Path, Radio, free_space
from gen2.air.clock import Clock
from gen2.air.medium import Air
from gen2.units import MS


def test_actors_run_in_order_of_time_and_ties_in_order_of_asking():
    log = []

    async def main():
        clock = Clock()

        async def actor(name, *times):
            for time in times:
                await clock.sleep_until(time)
                log.append((clock.now, name))

        clock.spawn(actor, "a", 5, 20)
        clock.spawn(actor, "b", 5, 10)
        await actor("main", 20, 30)

    asyncio.run(main())
    assert log == [(5, "a"), (5, "b"), (10, "b"), (20, "main"), (20, "a"), (30, "main")]


def test_the_clock_stands_still_during_real_waiting():
    async def main():
        clock, fired = Clock(), []
        clock.call_at(1, fired.append, "timer")
        await asyncio.sleep(0.01)
        return clock.now, fired

    assert asyncio.run(main()) == (0, [])


def test_a_spawned_actors_error_reaches_whoever_waits():
    async def main():
        clock = Clock()

        async def broken():
            raise KeyError

        clock.spawn(broken)
        await clock.sleep_until(10)

    with pytest.raises(KeyError):
        asyncio.run(main())


def heard(*replies, earliest=0):
    """What a reader hears of replies given as (start, duration, bits, RSSI)."""

    async def main():
        air = Air(Clock())
        air.set_carrier(Radio())
        for start, duration, bits, rssi in replies:
            arguments = "tag", "RN16", bits, Link().timing, duration, Path(rssi_dbm=rssi)
            air.clock.call_at(start, air.reply, *arguments)
        signal = await air.listen(earliest, 100)
        return signal and (signal.bits, signal.end)

    return asyncio.run(main())


def test_replies_collide_only_if_they_overlap():
    assert heard((10, 50, "01", None)) == ("01", 60)
    assert heard((10, 50, "01", None), (59, 50, "10", None)) == (None, 109)
    assert heard((10, 50, "01", None), (61, 50, "10", None)) == ("01", 60)


def test_an_endless_collision_does_not_hold_the_reader():
    chain = [(start * MS, 2 * MS, "01", None) for start in range(1000)]
    assert heard(*chain) == (None, 23 * MS)


def test_a_reply_outside_the_window_is_not_received():
    assert heard((100, 50, "01", None)) == ("01", 150)
    assert heard((101, 50, "01", None)) is None
    assert heard((10, 50, "01", None), earliest=11) == (None, 60)


def test_the_stronger_reply_is_captured_if_it_beats_the_sum_of_the_rest():
    strong, weak = (10, 50, "01", -50), (10, 50, "10", -57)
    assert heard(weak, strong) == ("01", 60)
    assert heard(weak, strong, weak) == (None, 60)


def test_link_budget():
    # Free-space loss in the usual engineering form, with kilometres and megahertz.
    loss = 32.448 + 20 * math.log10(0.002) + 20 * math.log10(915)
    path = free_space(Radio(), FrontEnd(), 2)
    assert path.rssi_dbm == pytest.approx(30 + 2 * 6 - 2 * loss - 12, abs=0.01)
    quarter_wave = 299.792458 / 915 / 4
    turned = free_space(Radio(), FrontEnd(), 2 + quarter_wave).phase_deg - path.phase_deg
    assert turned % 360 == pytest.approx(180)
    # 36 dBm EIRP falls to −15 dBm at 9.25 m and to −18 dBm at 13.07 m.
    reach = [free_space(Radio(), FrontEnd(), metres) for metres in (9.2, 9.3, 13.0, 13.1)]
    assert [(p.powers, p.writes) for p in reach] == [(1, 1), (1, 0), (1, 0), (0, 0)]


def test_noise_flips_bits_at_its_rate():
    noise = Noise(0.01, b"seed")
    flips = sum(noise.damage("0" * 22).count("1") for _ in range(10_000))
    assert abs(flips - 2200) < 4 * math.sqrt(2200)
    assert Noise(1, b"seed").damage("0011") == "1100"
