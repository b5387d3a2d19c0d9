"""A sweep of 200 runs on one core and on two, timed as whole commands."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = (
    *("sweep", "authenticate", "--seed", "1", "--repeat", "20", "--set", "tags.count=4"),
    *("--vary", "auth.block_bytes=2,4,8,12,16", "--vary", "auth.schedule=sequential,duplex"),
)
ROUNDS = 2


def timed(jobs: int, csv: Path) -> float:
    command = [sys.executable, "-m", "scenarios", *SWEEP, "--jobs", str(jobs), "--csv", str(csv)]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{jobs}.csv") for jobs in (1, 2)]
        rounds = [(timed(1, files[0]), timed(2, files[1])) for _ in range(ROUNDS)]
        rows, other = (file.read_text().splitlines()[1:] for file in files)
    if rows != other:
        sys.exit("one core and two gave different rows")
    one, two = map(min, zip(*rounds, strict=True))
    print(f"{len(rows)} runs, best of {ROUNDS}: {one:.2f} s on one core, {two:.2f} s on two")
    print(f"two cores take {two / one:.0%} of the time of one")


if __name__ == "__main__":
    main()
