"""Sweeps of 200 runs on one core and on two, timed as whole commands, with their start-up."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = (
    *("sweep", "authenticate", "--seed", "1", "--repeat", "20"),
    *("--vary", "auth.block_bytes=2,4,8,12,16", "--vary", "auth.schedule=sequential,duplex"),
)
ROUNDS = {1: 4, 3: 2}  # by the number of tags; a short sweep's time varies more


def timed(tags: int, jobs: int, csv: Path) -> float:
    options = ("--set", f"tags.count={tags}", "--jobs", str(jobs), "--csv", str(csv))
    command = [sys.executable, "-m", "scenarios", *SWEEP, *options]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def compare(tags: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{jobs}.csv") for jobs in (1, 2)]
        rounds = [(timed(tags, 1, files[0]), timed(tags, 2, files[1])) for _ in range(ROUNDS[tags])]
        rows, other = (file.read_text().splitlines()[1:] for file in files)
    if rows != other:
        sys.exit("one core and two gave different rows")
    one, two = map(min, zip(*rounds, strict=True))
    print(
        f"{len(rows)} runs, tags.count={tags}, best of {len(rounds)}: {one:.2f} s on one core, "
        f"{two:.2f} s on two, or {two / one:.0%}"
    )


if __name__ == "__main__":
    for count in ROUNDS:
        compare(count)
