"""Authentication against real time, and how close each schedule comes to its floor."""

import subprocess
import sys
import time

from scenarios import load, parse, run

HUNDRED = """
[[tags]]
count = 100
suite = "ramon"

[[steps]]
do = "authenticate"
expect = { verdict = "authentic" }
"""


def speed() -> None:
    ratios = []
    for seed in range(5):  # a new seed, so that each run makes its own keys
        result = run(parse(HUNDRED), seed=seed)
        assert result.ok
        ratios.append(result.air_time_us / 1e6 / result.wall_s)
    print(f"100 one-block authentications: {sorted(ratios)[2]:.1f}× faster than their air time")


def schedules() -> None:
    print("RSA-1024 at the defaults   time, ms   of sequential   of its floor")
    times = {}
    for schedule in ("sequential", "overlapped", "duplex"):
        result = run(load("authenticate", {"auth.schedule": schedule}), seed=1, trace=True)
        tag = result.steps[0].results[0]
        times[schedule] = tag.duration_us
        end = tag.start_us + tag.duration_us
        frames = sum(
            f.end_us - f.start_us for f in result.trace if tag.start_us <= f.start_us < end
        )
        floor = max(frames, sum(stop - start for start, stop in tag.timeline["computing"]))
        print(
            f"  {schedule:<22} {tag.duration_us / 1000:10.3f} "
            f"{tag.duration_us / times['sequential']:15.1%} {tag.duration_us / floor:14.1%}"
        )


def start_up() -> None:
    for arguments in ("demo", "--help"):
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "scenarios", arguments], check=True, capture_output=True
        )
        print(f"gen2 {arguments}: {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    speed()
    schedules()
    start_up()
