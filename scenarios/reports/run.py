"""The report of one run."""

import json
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

from scenarios.attackers.base import AttackerResult
from scenarios.reports import lanes
from scenarios.reports.page import Cell, Page, Tone, plot_text
from scenarios.reports.split import PARTS, split_figure
from scenarios.result import Result
from scenarios.steps.authenticate import AuthenticateResult, TagVerdict
from scenarios.steps.base import StepResult, counted
from scenarios.steps.inventory import InventoryResult

_MOST_ROWS = 20_000
_MOST_BARS = 12
_MOST_ITEMS = 12
_TONES: dict[str, Tone] = {"authentic": "good", "no-answer": "warn", "unverified": "warn"}


def write_run_report(path: Path, result: Result) -> None:
    """The result needs its trace: run it with `trace=True`."""
    page = Page(result.title or "Scenario", f"A run with seed {result.seed}. Times are virtual.")
    page.cards(_cards(result))
    failures = [(f"Step {n}", f) for n, step in enumerate(result.steps, 1) for f in step.failures]
    failures += [(f"Attacker {each.name}", f) for each in result.attackers for f in each.failures]
    if failures:
        page.heading("Failed expectations")
        page.table(("Where", "What"), failures[:_MOST_ROWS])
    page.heading("Timeline")
    if len(result.trace) > lanes.MAX_FRAMES:
        page.paragraph(f"Only the first {lanes.MAX_FRAMES:,} frames are drawn.", "warn")
    page.widget("timeline", _timeline(result))
    page.table(
        ("Step", "Expectations", "Time, ms", "Outcome"),
        (_step_row(number, step) for number, step in enumerate(result.steps, 1)),
    )
    _add_verdicts(page, result)
    if result.attackers:
        page.heading("Attackers")
    for attacker in result.attackers:
        _add_attacker(page, attacker)
    _add_details(page, result)
    page.write(path)


def _cards(result: Result) -> list[tuple[str, str, Tone]]:
    cards: list[tuple[str, str, Tone]] = [
        ("no expectation failed", "OK", "good")
        if result.ok
        else ("an expectation failed", "Failed", "bad"),
        ("of air time", f"{result.air_time_us / 1000:,.1f} ms", ""),
        ("frames", f"{len(result.trace):,}", ""),
    ]
    if inventories := [step for step in result.steps if isinstance(step, InventoryResult)]:
        tags = {read.tag for step in inventories for read in step.reads}
        cards.append(("tags read", f"{len(tags):,}", ""))
    if verdicts := Counter(each.verdict for each in lanes.verdicts_of(result)):
        cards.append(("authentic", f"{verdicts['authentic']:,} of {verdicts.total():,}", ""))
    if result.attackers:
        won = sum(each.succeeded for each in result.attackers)
        cards.append(("attackers succeeded", f"{won} of {len(result.attackers)}", ""))
    return cards


def _timeline(result: Result) -> dict[str, Any]:
    """Columns of small numbers, with each text stored once, keep a long run's page small."""
    found = lanes.series_of(result)
    names = [lanes.STEPS, lanes.READER, lanes.PROCESSOR, lanes.REPLIES]
    if any(series.lane == lanes.ATTACKERS for series in found):
        names.append(lanes.ATTACKERS)
    texts: dict[str, int] = {}
    packed = []
    for series in found:
        starts = [round(1000 * start) for start in series.starts_us]
        packed.append(
            {
                "name": series.name,
                "lane": names.index(series.lane),
                "colour": series.colour,
                "gaps_ns": [after - before for before, after in pairwise([0, *starts])],
                "lengths_ns": [
                    round(1000 * end) - start
                    for start, end in zip(starts, series.ends_us, strict=True)
                ],
                "labels": [
                    [texts.setdefault(text, len(texts)) for text in column]
                    for column in zip(*series.labels, strict=True)
                ],
            }
        )
    return {
        "lanes": names,
        "series": packed,
        "texts": list(texts),
        "energy": lanes.energy_curves(result),
        "end_ms": max(result.air_time_us / 1000, 0.01),
    }


def _ms(us: float) -> Cell:
    return Cell(f"{us / 1000:,.3f}", "number")


def _link(text: str, what: StepResult | TagVerdict) -> Cell:
    return Cell(text, span=(what.start_us, what.start_us + what.duration_us))


def _step_row(number: int, step: StepResult) -> list[str | Cell]:
    held = Cell("ok", "good") if step.ok else Cell("failed", "bad")
    reason = getattr(step, "reason", None)
    outcome = "; ".join(filter(None, (step.summary(), reason)))
    return [_link(f"{number} {step.do}", step), held, _ms(step.duration_us), outcome]


def _add_verdicts(page: Page, result: Result) -> None:
    found = [
        (number, verdict)
        for number, step in enumerate(result.steps, 1)
        if isinstance(step, AuthenticateResult)
        for verdict in step.results
    ]
    if not found:
        return
    page.heading("Verdicts")
    _note_cut(page, len(found))
    page.table(
        ("Tag", "Step", "Verdict", "Suite", "Time, ms", "UII", "Reason"),
        (
            [
                _link(each.tag, each),
                str(number),
                Cell(each.verdict, _TONES.get(each.verdict, "bad")),
                each.suite or "",
                _ms(each.duration_us),
                Cell(each.uii or "", "code"),
                each.reason or "",
            ]
            for number, each in found[:_MOST_ROWS]
        ),
    )
    longest = sorted(found, key=lambda pair: -pair[1].duration_us)[:_MOST_BARS]
    several = found[0][0] != found[-1][0]
    labels = [plot_text(f"{v.tag[:40]}, step {n}" if several else v.tag[:40]) for n, v in longest]
    parts = [{part: getattr(verdict, part, 0) for part in PARTS} for _, verdict in longest]
    title = "Where the time went" + (", in the longest" if len(found) > _MOST_BARS else "")
    page.plot(*split_figure(title, labels, parts))


def _note_cut(page: Page, rows: int) -> None:
    if rows > _MOST_ROWS:
        page.paragraph(f"The first {_MOST_ROWS:,} of {rows:,}; --json lists all.", "warn")


def _add_attacker(page: Page, attacker: AttackerResult) -> None:
    kind = "" if attacker.kind == attacker.name else f" ({attacker.kind})"
    page.heading(attacker.name + kind, 3)
    against = f" against {_brief(attacker.victims)}" if attacker.victims else ""
    if attacker.succeeded:
        page.paragraph(f"Succeeded{against}.", "bad")
    else:
        page.paragraph("Failed.", "good")
    learned = [(key, value) for key, value in attacker.learned.items() if value not in ([], {})]
    if learned:
        page.table(("Learned", "Value"), ([key, Cell(_brief(v), "code")] for key, v in learned))


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {_brief(each)}" for key, each in value.items()]
    if not isinstance(value, list):
        return value if isinstance(value, str) else json.dumps(value)
    more = len(value) - _MOST_ITEMS
    return ", ".join(map(_brief, value[:_MOST_ITEMS])) + (f" and {more:,} more" * (more > 0))


def _add_details(page: Page, result: Result) -> None:
    room = _MOST_ROWS  # shared by all inventories
    for number, step in enumerate(result.steps, 1):
        if isinstance(step, InventoryResult) and step.reads:
            page.heading(f"Step {number}: {counted(len(step.reads), 'read')}")
            if len(step.reads) > room:
                page.paragraph(f"The first {room:,} are shown; --json lists all.", "warn")
            rows: list[list[str | Cell]] = [
                [
                    Cell(read.tag, span=(read.time_us - 3000, read.time_us + 1000)),
                    Cell(read.epc, "code"),
                    _ms(read.time_us),
                    Cell("" if read.rssi_dbm is None else f"{read.rssi_dbm:.1f}", "number"),
                ]
                for read in step.reads[:room]
            ]
            room = max(room - len(rows), _MOST_ITEMS)
            columns = 3 + any(read.rssi_dbm is not None for read in step.reads)
            head = ("Tag", "EPC", "Read at, ms", "RSSI, dBm")
            page.table(head[:columns], (row[:columns] for row in rows))
        elif not isinstance(step, AuthenticateResult | InventoryResult) and step.details():
            page.heading(f"Step {number}: {step.do}")
            page.table(("Details",), ([Cell(line, "code")] for line in step.details()))
