"""From a stream of samples to frames, holding no more than one piece and one frame."""

from collections.abc import Generator, Iterable, Iterator
from typing import Any, Final

import numpy as np

from gen2.crc import with_crc
from gen2.errors import FrameError
from gen2.frames.codec import decode_command, try_command
from gen2.frames.commands import Command, Query
from gen2.waveform.coding import Array
from gen2.waveform.heard import Heard, opened_by
from gen2.waveform.pie import Pulses, find_dips, find_pulses
from gen2.waveform.polarity import upright
from gen2.waveform.replies import CUT_OFF, Gap, ReplyFinder, doubted

_WORKING_RATE: Final = 8e6  # faster captures are averaged down to between this and twice this
_PIECE: Final = 1 << 18
_LONGEST_US: Final = 1_200_000  # of a frame: 255 words take 0.83 s on the slowest link
_UNSETTLED_US: Final = 2000  # so near the end of a piece, a frame may be only beginning
_CONTEXT_US: Final = 150
_FADE: Final = 0.4  # a carrier that falls to this part has to prove itself again
_CONVINCING: Final = 18  # bits; noise can mimic a shorter command


def receive(pieces: Iterable[Array], rate: float) -> Generator[Heard, None, None]:
    """Everything in complex samples or in an envelope, in order."""
    factor = max(1, int(rate / _WORKING_RATE))
    per_us = rate / factor / 1e6
    receiver = _Receiver(per_us, (factor - 1) / 2 / rate * 1e6)
    held: list[Array] = []
    count, enough = 0, _PIECE
    for piece in upright(averaged(pieces, factor), per_us):
        held.append(piece)
        count += len(piece)
        if count >= enough:
            samples = np.concatenate(held)
            yield from receiver.take(samples, final=False)
            held = [receiver.keep(samples)]
            count = len(held[0])
            enough = count + max(_PIECE, count)  # so that a long frame is not read too often
    if count > 8:
        yield from receiver.take(np.concatenate(held), final=True)


def first_commands(samples: Array, rate: float) -> list[dict[str, Any]]:
    """The lengths of each clear command, if this were the rate. It takes no time over replies."""
    factor = max(1, int(rate / _WORKING_RATE))
    per_us, found = rate / factor / 1e6, []
    for piece in upright(averaged([samples], factor), per_us):
        if len(piece) > 8:
            for pulses in find_pulses(find_dips(piece, per_us, 0), per_us, 0):
                if len(pulses.bits or "") >= _CONVINCING and not _fault(pulses):
                    found.append(_lengths(pulses, per_us))
    return found


def _lengths(pulses: Pulses, per_us: float) -> dict[str, Any]:
    names = ("delimiter_us", "tari_us", "rtcal_us", "trcal_us", "pw_us")
    lengths = (pulses.delimiter, pulses.tari, pulses.rtcal, pulses.trcal, pulses.width)
    return {name: length / per_us for name, length in zip(names, lengths, strict=True) if length}


def averaged(pieces: Iterable[Array], factor: int) -> Iterator[Array]:
    """The mean of each `factor` samples."""
    rest = np.empty(0, np.float32)
    for piece in pieces:
        piece = piece.astype(np.complex64 if np.iscomplexobj(piece) else np.float32, copy=False)
        if factor > 1:
            piece = np.concatenate([rest, piece])
            whole = len(piece) - len(piece) % factor
            weights = np.full(factor, 1 / factor, piece.dtype)
            piece, rest = (
                np.einsum("ij,j->i", piece[:whole].reshape(-1, factor), weights),
                piece[whole:],
            )
        yield piece


class _Receiver:
    """Positions are samples from the start of those held."""

    def __init__(self, per_us: float, origin: float) -> None:
        self._per_us, self._origin = per_us, origin
        self._replies = ReplyFinder(per_us)
        self._done = 0.0  # all before this has been given out
        self._recovered = 0.0  # where the carrier had settled after the latest command
        self._level = self._rtcal = self._tari = 0.0  # at the latest command
        self._command: Command | None = None
        self._powered = False  # whether the carrier has been on since then
        self._waiting: list[Heard | Gap] = []  # so that many gaps are searched together

    def _time(self, position: float) -> float:
        return self._origin + position / self._per_us

    def keep(self, samples: Array) -> Array:
        """The samples that the next call needs again."""
        dropped = max(0, int(self._done - _CONTEXT_US * self._per_us))
        self._origin, self._done = self._time(dropped), self._done - dropped
        self._recovered -= dropped
        return samples[dropped:].copy()

    def take(self, samples: Array, final: bool) -> Iterator[Heard]:
        per_us, size = self._per_us, len(samples)
        settled = size if final else size - _UNSETTLED_US * per_us
        overdue = size - self._done > _LONGEST_US * per_us
        for pulses in find_pulses(find_dips(samples, per_us, self._level), per_us, self._done):
            if pulses.start > settled:
                break
            self._listen(samples, pulses.start, open_end=False)
            link = self._replies.round
            if link is None or link.trext is None:  # this reply may show the link for the next
                yield from self._searched()
            if pulses.end > settled:
                self._powered = False
                # A command is read again once it is whole; a carrier that is off need not be.
                self._done = pulses.start - 1 if pulses.tari and not overdue else settled
                yield from self._searched()
                return
            if heard := self._hear(pulses, size):
                self._waiting.append(heard)
            self._done = self._recovered = pulses.end + self._recovery()
        if final:
            self._listen(samples, size, open_end=True)
        yield from self._searched()
        if not final and settled - self._done > size / 2:
            yield from self._listen_so_far(samples, settled, overdue)

    def _searched(self) -> Iterator[Heard]:
        """All that was waiting, with each gap's replies in its place."""
        waiting, self._waiting = self._waiting, []
        replies = iter(self._replies.find([each for each in waiting if isinstance(each, Gap)]))
        for each in waiting:
            yield from next(replies) if isinstance(each, Gap) else (each,)

    def _recovery(self) -> float:
        """How long the carrier is given to stop ringing: a third of the time to T1."""
        link = self._replies.round
        return max(self._rtcal, 10 * link.tpri if link else 0) / 3 * self._per_us

    def _listen_so_far(self, samples: Array, settled: float, overdue: bool) -> Iterator[Heard]:
        link = self._replies.round
        lead = (100 * link.tpri if link else 2500) * self._per_us  # silence to keep before a reply
        done = max(self._done, settled - 2 * lead)
        self._listen(samples, settled, open_end=True)
        for heard in self._searched():
            start, end = ((each - self._origin) * self._per_us for each in (heard.start, heard.end))
            if end > settled - lead and not overdue:
                done = max(self._done, min(done, start - lead))
                break
            if heard.problem == CUT_OFF:
                heard.problem = "a signal that is too long to be a reply"
            yield heard
            self._done = end + 0.1 * lead
            done = max(done, self._done)
        self._done = done

    def _listen(self, samples: Array, until: float, open_end: bool) -> None:
        if not self._powered:
            return  # a reply means nothing without its command
        link = self._replies.round
        fall = min(0.35 * self._tari, 1.2 * link.tpri if link else 2.5) * self._per_us + 1
        first, last = int(self._done) + 1, int(until if open_end else until - fall)
        if last > first:
            after = self._command, link, self._rtcal, self._done == self._recovered, open_end
            self._waiting.append(Gap(samples[first:last], self._time(first), *after))

    def _hear(self, pulses: Pulses, size: int) -> Heard | None:
        heard = Heard(self._time(pulses.start), self._time(pulses.end), True, "")
        heard.slack = max(0.25, 1 / self._per_us)
        if pulses.tari:
            heard.measured = _lengths(pulses, self._per_us)
            heard.problem = _fault(pulses)
        else:
            heard.problem = "pulses without a frame-sync: too much noise, or two readers at once"
        if heard.problem and size - pulses.end < max(pulses.trcal, 3 * self._rtcal * self._per_us):
            heard.problem = CUT_OFF
        self._command, self._powered = None, self._is_a_reader(pulses, heard)
        if not self._powered:
            return None
        if pulses.tari and pulses.bits:
            self._level = pulses.level
            self._tari, self._rtcal = pulses.tari / self._per_us, pulses.rtcal / self._per_us
            self._command = try_command(pulses.bits)
        if not heard.problem:
            heard.bits = pulses.bits or ""
        link = self._replies.round
        if isinstance(self._command, Query) and pulses.trcal:
            link = opened_by(self._command, pulses.trcal / self._per_us)
        elif link and pulses.trcal:
            link = link._replace(trext=None)  # an unreadable Query may have changed the link
        self._replies.round = link
        return heard

    def _is_a_reader(self, pulses: Pulses, heard: Heard) -> bool:
        """Or else the carrier going off, or the noise that is left when it has."""
        count = len(pulses.bits or "")
        if count >= _CONVINCING:
            return True
        if pulses.level < _FADE * self._level:
            return False
        familiar = abs(pulses.rtcal / self._per_us - self._rtcal) < 0.1 * self._rtcal
        if not self._rtcal or (count and not familiar):
            return pulses.alone and pulses.dips >= 6 and heard.problem in (None, CUT_OFF)
        if heard.problem == CUT_OFF:
            return heard.end - heard.start < 4 * self._rtcal * pulses.dips
        return not heard.problem or pulses.dips >= 7


def _fault(pulses: Pulses) -> str | None:
    if not (bits := pulses.bits):
        cause = "too low a sample rate" if pulses.rtcal - 2 * pulses.tari < 4 else "too much noise"
        return f"a command with symbols that are neither data-0 nor data-1: {cause}"
    # A maker's own command is unknown, but its CRC shows that it was read well.
    if try_command(bits) or (len(bits) > 16 and with_crc(bits[:-16]) == bits):
        return None
    try:
        decode_command(bits)
    except FrameError as error:
        return doubted(str(error), bits)
    return None
