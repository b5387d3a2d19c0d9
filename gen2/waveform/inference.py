"""The link that a trace was made on, worked out from its frames' lengths.

A command lasts 12.5 µs + Tari·(1 + zeros − ones) + RTcal·(1 + ones), and a Query TRcal more, so
three unlike commands give all three. A reply's length then gives its link frequency.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, product
from typing import Any, Final, NamedTuple

import numpy as np

from gen2.air.link import ENCODINGS
from gen2.frames.codec import try_command
from gen2.frames.codes import ReplyType
from gen2.frames.commands import Command, Kill, Query
from gen2.waveform.coding import DELIMITER_US, chip_count
from gen2.waveform.heard import RATIOS, Heard, Round, opened_by

_LOOK_AHEAD = 512  # frames
EXACT: Final = 0.002  # µs; a pcap from another tool keeps only nanoseconds
_ROUGH = 0.5  # µs; the slack of times that were measured


class _Lengths(NamedTuple):
    tari: float
    rtcal: float
    trcal: float
    slack: float
    certain: bool

    def misses(self, command: Heard) -> float:
        taris, rtcals, trcals = _terms(command)
        length = DELIMITER_US + taris * self.tari + rtcals * self.rtcal + trcals * self.trcal
        return abs(command.end - command.start - length)


def _terms(command: Heard) -> tuple[int, int, int]:
    bits, ones = command.bits, command.bits.count("1")
    return 1 + len(bits) - 2 * ones, 1 + ones, len(bits) == 22 and bits.startswith(Query.CODE)


def _trcal_by_reply(frames: list[Heard]) -> float | None:
    for first, second in pairwise(frames):
        query = try_command(first.bits) if first.from_reader else None
        if isinstance(query, Query) and not second.from_reader:
            chips = chip_count(len(second.bits), query.m, bool(query.trext))
            return 2 * (second.end - second.start) / chips * RATIOS[query.dr]
    return None


def _solve(frames: list[Heard]) -> _Lengths:
    commands = [each for each in frames if each.from_reader]
    terms = np.array([_terms(each) for each in commands], float)
    lengths = np.array([each.end - each.start - DELIMITER_US for each in commands])
    trcal = _trcal_by_reply(frames)
    unknown = 2 + bool(terms[:, 2].any()) - np.linalg.matrix_rank(terms)
    hints = [((0, 0, 1), trcal)] if trcal and unknown else []
    if hints:
        unknown = 3 - np.linalg.matrix_rank(np.vstack([terms, hints[0][0]]))
    # What the frames leave open is settled by the usual choices, if they give a legal Tari.
    tries = []
    for rtcal_taris in (3, 2.5):
        usual = [((-rtcal_taris, 1, 0), 0.0), ((0, -2.2, 1), 0.0)]
        rows, values = zip(*hints, *usual, strict=True)
        weights = np.array([1e-2] * len(hints) + [1e-5, 1e-7])
        matrix = np.vstack([terms, np.array(rows) * weights[:, None]])
        solved = np.linalg.lstsq(matrix, np.concatenate([lengths, values * weights]))[0]
        exact = np.abs(terms @ solved - lengths).max() < EXACT
        tari, rtcal, trcal = solved.round(5).tolist()
        tries.append(_Lengths(tari, rtcal, trcal, EXACT if exact else _ROUGH, not unknown))
    return next((each for each in tries if 6.25 <= each.tari <= 25), tries[0])


def _fit(frames: list[Heard]) -> _Lengths:
    """The link of the first frame, a command, from as many frames as share it."""
    while True:
        lengths = _solve(frames)
        shared = all(_fits(lengths, each) for each in frames if each.from_reader)
        if len(frames) == 1 or (shared and 0 < 2 * lengths.tari < lengths.rtcal):
            return lengths
        frames = frames[: len(frames) * 3 // 4]


def _fits(lengths: _Lengths, command: Heard) -> bool:
    return lengths.misses(command) <= 4 * lengths.slack


def pilot_due(command: Command | None, reply: Heard, link: Round) -> bool:
    first_kill = isinstance(command, Kill) and len(reply.bits) == 32
    late = command and command.reply_type in (ReplyType.DELAYED, ReplyType.IN_PROCESS)
    return bool(link.trext or (late and not first_kill))


def _coding(reply: Heard, command: Command | None, link: Round | None, t1: float) -> dict[str, Any]:
    def tpri(coding: tuple[int, bool]) -> float:
        return 2 * (reply.end - reply.start) / chip_count(len(reply.bits), *coding)

    codings = list(product(range(4), (False, True)))
    if link is None:  # T1 is about 10 Tpri
        m, pilot = min(codings, key=lambda each: abs(10 * tpri(each) - t1))
    else:
        due = link.m, pilot_due(command, reply, link)
        exact = (each for each in (due, *codings) if abs(tpri(each) / link.tpri - 1) < 1e-4)
        m, pilot = next(exact, due)
    return {"encoding": ENCODINGS[m], "pilot": pilot, "blf_khz": 1000 / tpri((m, pilot))}


def with_link(frames: Iterable[Heard]) -> Iterator[Heard]:
    """Fills in `measured` where it is empty. `assumed` in it says that the trace left it open."""
    coming = iter(frames)
    ahead = deque(islice(coming, _LOOK_AHEAD))
    lengths = command = link = None
    command_end = 0.0
    while ahead:
        frame = ahead[0]
        if frame.measured:
            frame.slack = frame.slack or _ROUGH
        elif frame.from_reader:
            if lengths is None or not _fits(lengths, frame):
                lengths = _fit(list(ahead))
            frame.slack = lengths.slack
            frame.measured = {"tari_us": lengths.tari, "rtcal_us": lengths.rtcal}
            if _terms(frame)[2]:
                frame.measured["trcal_us"] = lengths.trcal
            if not lengths.certain:
                frame.measured["assumed"] = True
        else:
            frame.slack = lengths.slack if lengths else _ROUGH
            frame.measured = _coding(frame, command, link, frame.start - command_end)
        if frame.from_reader:
            command, command_end = try_command(frame.bits), frame.end
            if isinstance(command, Query) and "trcal_us" in frame.measured:
                link = opened_by(command, frame.measured["trcal_us"])
        yield ahead.popleft()
        ahead.extend(islice(coming, 1))
