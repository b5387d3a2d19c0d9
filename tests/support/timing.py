"""Table 6-16, checked on a trace of the default link with the standard's own arithmetic."""

from itertools import pairwise

import pytest

TPRI = 1000 / 256
T1 = (10 * TPRI * 0.9 - 2, 10 * TPRI * 1.1 + 2)
DEFERRED = ("InProcess", "Success")


def check_timing(trace):
    assert trace[0].start_us >= 1500
    for frame in trace:
        if frame.from_reader:
            expected = 62.5 + 12.5 * (len(frame.bits) + frame.bits.count("1"))
            expected += 250 / 3 * (frame.name == "Query")
        else:
            expected = ((22 if frame.name in DEFERRED else 10) + len(frame.bits) + 1) * 2 * TPRI
        assert frame.end_us - frame.start_us == pytest.approx(expected, abs=1e-5), frame
    for before, after in pairwise(trace):
        gap = round(after.start_us - before.end_us, 5)
        if before.start == after.start:
            continue  # a collision
        if before.from_reader and after.from_reader:
            low, high = 75, float("inf")
        elif after.from_reader:
            low, high = 3 * TPRI, 20 * TPRI if before.name in ("RN16", "EPC") else float("inf")
        elif before.from_reader:
            low, high = T1[0], 20_000 if after.name in DEFERRED else T1[1]
        else:
            low, high = 250, 20_000
        assert low <= gap <= high, (before, after)
