"""A sweep's means as a table for people, with times in milliseconds and shares in per cent."""

from collections.abc import Iterator, Sequence

from scenarios.output.terminal import printable
from scenarios.steps.base import counted
from scenarios.sweeps.measures import is_share
from scenarios.sweeps.summary import Estimate, Findings


def unit_of(name: str) -> tuple[str, float]:
    """A measure's heading, and the factor to that heading's unit."""
    if is_share(name):
        return f"{name} %", 100
    if name.endswith("_us"):
        return f"{name[:-3]} ms", 1e-3
    return (f"{name[:-3]} µJ" if name.endswith("_uj") else name), 1


def figure(name: str, found: Estimate | None) -> str:
    if found is None:
        return "-"
    scale = unit_of(name)[1]
    mean = found.mean * scale
    if is_share(name):
        if found.low is None or found.high is None:
            return f"{mean:.0f}"
        return f"{mean:.0f} ({found.low * scale:.0f} to {found.high * scale:.0f})"
    half = None if found.high is None else found.high * scale - mean
    places = 0 if not name.endswith(("_us", "_uj")) and mean == int(mean) and not half else 1
    return f"{mean:,.{places}f}" + ("" if half is None else f" ± {half:,.{places}f}")


def scope(findings: Findings) -> str:
    grid, done = findings.grid, len(findings.rows)
    runs = counted(done, "run") if done == grid.size else f"{done:,} of {grid.size:,} runs"
    seeds = {row.seed for row in findings.rows} or {0}
    low, high = min(seeds), max(seeds)
    text = f"{runs}, " + (f"seed {low}" if low == high else f"seeds {low} to {high}")
    return text + ("; means with 95% confidence intervals" if grid.repeat > 1 else "")


def table_lines(findings: Findings, shown: Sequence[str]) -> Iterator[str]:
    keys = findings.grid.names
    noted = any(each.note for each in findings.combinations)
    table = [[*keys, *(unit_of(name)[0] for name in shown), "note" * noted]]
    for labels, _, estimates, note in findings.combinations:
        table.append([*labels, *(figure(name, estimates.get(name)) for name in shown), note])
    table = [[printable(cell) for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    sides = [str.ljust] * len(keys) + [str.rjust] * len(shown) + [str.ljust]
    yield f"{findings.grid.title} ({scope(findings)})"
    for row in table:
        cells = zip(sides, row, widths, strict=True)
        yield "  ".join(side(cell, width) for side, cell, width in cells).rstrip()
