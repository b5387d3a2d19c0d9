"""From a file to its EPCs. A value that cannot be trusted stops the reading; none is guessed."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence, Sized
from dataclasses import dataclass
from pathlib import Path
from statistics import median_high
from typing import Final, NamedTuple

from gen2.errors import UsageError
from scenarios.files import decode_text, read_bytes
from scenarios.taglists.cells import AS_TEXT, parse_epc, resembles_epc, suspicion
from scenarios.taglists.layout import Layout, Record, other_column
from scenarios.taglists.text import decode, text_table
from scenarios.taglists.workbook import workbook_table

MAX_BYTES: Final = 50_000_000
MAX_ROWS: Final = 1_100_000  # a little more than a spreadsheet holds

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FOOTER = re.compile(r"(grand |sub)?(totals?|sum|count)\b", re.IGNORECASE)
_TOO_MANY = f"the list has over the limit of {MAX_ROWS:,} rows; split it"


class Row(NamedTuple):
    place: str  # "line 7", or "row 7" in a workbook
    epc: bytes
    cells: list[str]  # one for each of `extra`


@dataclass(frozen=True)
class TagList:
    reads: dict[bytes, int]  # how often each EPC appears, in order of first appearance
    warnings: list[str]
    rows: list[Row]  # empty unless other columns were asked for

    @property
    def epcs(self) -> list[bytes]:
        return list(self.reads)


def read_tag_list(
    path: str | os.PathLike[str], column: str | None = None, extra: Sequence[str] = ()
) -> TagList:
    """`column` holds the EPCs, where the file leaves a doubt; `extra` are others to read.

    Each is a heading, or a position from 1.
    """
    data = read_bytes(Path(path), MAX_BYTES)
    if data.startswith(_OLD_EXCEL):
        raise UsageError(f"{path}: this is an old or encrypted workbook; save it as xlsx or CSV")
    text = None if data.startswith(_ZIP) else (decode_text if extra else decode)(data, path)
    warnings: list[str] = []
    reads: Counter[bytes] = Counter()
    rows = []
    try:
        if text is None:
            layout, records = workbook_table(data, column, warnings)
        elif text.count("\n") > MAX_ROWS:
            raise UsageError(_TOO_MANY)
        else:
            layout, records = text_table(text, column)
        unit = "row" if text is None else "line"
        if layout:
            others = [other_column(layout.headings, name) for name in extra]
            for record, epc in _epcs(layout, records, unit, warnings):
                reads[epc] += 1
                if others:
                    rows.append(Row(f"{unit} {record.number}", epc, [*map(record.text, others)]))
    except UsageError as error:
        joint = "," if re.match(r"(line|row) \d", str(error)) else ":"
        raise UsageError(f"{path}{joint} {error}") from None
    if not reads:
        where = f" in a column {column}" if column else ""
        raise UsageError(
            f"{path}: there are no EPCs{where}; list one a line, or head their column with EPC"
        )
    return TagList(dict(reads), [f"{path}: {warning}" for warning in warnings], rows)


def _epcs(
    layout: Layout, records: Iterator[Record], unit: str, warnings: list[str]
) -> Iterator[tuple[Record, bytes]]:
    known: dict[str, bytes] = {}
    decimal: dict[str, int] = {}  # the cells that a spreadsheet could have taken for numbers
    skipped, commented = [], []
    for record in records:
        if record.number > MAX_ROWS:
            raise UsageError(_TOO_MANY)
        cell = record.cell(layout.column)
        if record.comment and layout.column and resembles_epc(cell):
            commented.append(record.number)  # its first cell may only happen to start with #
        if record.number <= layout.after or not any(record.cells):
            continue
        if record.comment:  # as ItemTest's header is
            if layout.heading and layout.heading != cell and layout.heading in record.cells:
                raise UsageError(f"{unit} {record.number}: the columns change here; split the file")
            continue
        if not cell or _FOOTER.match(cell):
            skipped.append(record.number)
        elif cell != layout.heading:  # which comes again where two exports were joined
            if cell not in known or type(cell) is not str:
                try:
                    known[cell] = parse_epc(cell)
                except UsageError as error:
                    value = cell if len(cell) <= 140 else f"{cell[:137]}..."
                    raise UsageError(f"{unit} {record.number}: {value}: {error}") from None
                if cell.isdecimal():
                    decimal[cell] = record.number
            yield record, known[cell]
    if skipped:
        warnings.append(f"{unit} {skipped[0]} has no EPC, and was left out{_more(skipped)}")
    if commented:
        warnings.append(f"{unit} {commented[0]} is a comment, and was left out{_more(commented)}")
    usual = median_high([2 * len(epc) for epc in known.values()] or [0])
    doubts = [(at, c, why) for c, at in decimal.items() if (why := suspicion(c, usual))]
    if doubts:
        number, cell, why = doubts[0]
        warnings.append(f"{unit} {number}: {cell} {why}{_more(doubts)}; if so, {AS_TEXT}")


def _more(found: Sized) -> str:
    return f" (and {len(found) - 1:,} more)" if len(found) > 1 else ""
