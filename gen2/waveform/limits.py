"""Frames held against the standard's lengths and intervals (6.3.1.2, Tables 6-9 and 6-16)."""

from dataclasses import dataclass
from math import inf

from gen2.air.link import ENCODINGS
from gen2.frames.codec import try_command
from gen2.frames.codes import ReplyType
from gen2.frames.commands import Ack, Command, Query, ReqRn
from gen2.waveform.coding import DELIMITER_US, WIDEST_FRT
from gen2.waveform.heard import Heard, Round, opened_by
from gen2.waveform.inference import pilot_due

_TRCAL = ((17.2, 200), (33.3, 225))  # by Query's DR
_LONGEST_WAIT = 20_000


@dataclass
class Deviation:
    """One rule, and how often it was broken. The figures are those of the first time."""

    rule: str
    text: str
    first_us: float
    count: int = 1


class TimingCheck:
    """Give it each frame in order, with `measured` filled in, and unreadable ones too."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, bool], Deviation] = {}
        self._frame = self._sent = Heard(-inf, -inf, True, "")  # in hand; the latest command
        self._command: Command | None = None
        self._reply: Heard | None = None  # to it, the one that ends last
        self._round: Round | None = None

    @property
    def deviations(self) -> list[Deviation]:
        return list(self._found.values())

    def add(self, frame: Heard) -> None:
        self._frame = frame
        if frame.from_reader:
            command = try_command(frame.bits)
            if frame.bits and "assumed" not in frame.measured:
                self._check_symbols(frame, command)
                self._check_wait(frame, command)
            if "trcal_us" in frame.measured:
                self._round = None
                if isinstance(command, Query) and "assumed" not in frame.measured:
                    self._round = opened_by(command, frame.measured["trcal_us"])
            self._sent, self._command, self._reply = frame, command, None
            return
        if frame.bits and self._command:
            self._check_reply(frame, self._command)
        if self._reply is None or frame.end > self._reply.end:
            self._reply = frame

    def _note(self, rule: str, text: str, above: bool = False) -> None:
        if found := self._found.get((rule, above)):
            found.count += 1
        else:
            self._found[rule, above] = Deviation(rule, text, round(self._frame.start, 3))

    def _within(
        self, rule: str, value: float, low: float, high: float, slack: float, unit: str = "µs"
    ) -> None:
        if not low - slack <= value <= high + slack:
            allowed = f"{low:.5g} or more" if high == inf else f"{low:.5g} to {high:.5g}"
            text = f"{rule} is {round(value, 2):g} {unit}; the standard allows {allowed}"
            self._note(rule, text, value > high)

    def _check_symbols(self, frame: Heard, command: Command | None) -> None:
        measured, slack = frame.measured, frame.slack
        tari, rtcal = measured["tari_us"], measured["rtcal_us"]
        spare = slack + tari / 100  # whatever is given in Tari may be 1% off
        if delimiter := measured.get("delimiter_us"):
            self._within("delimiter", delimiter, 0.95 * DELIMITER_US, 1.05 * DELIMITER_US, slack)
        self._within("Tari", tari, 6.25, 25, spare)
        self._within("RTcal", rtcal, 2.5 * tari, 3 * tari, 3 * spare)
        if width := measured.get("pw_us"):
            self._within("PW", width, max(0.265 * tari, 2), 0.525 * tari, spare)
        trcal = measured.get("trcal_us")
        if isinstance(command, Query) and trcal:
            low, high = _TRCAL[command.dr]
            low, high = max(low, 1.1 * rtcal), min(high, 3 * rtcal)
            self._within("TRcal", trcal, low, high, 3 * slack + trcal / 100)
        elif isinstance(command, Query):
            self._note("preamble", "a Query has a frame-sync, where a preamble is due")
        elif command and trcal:
            self._note("frame-sync", f"{command.NAME} has a preamble, which only Query may have")

    def _link(self, reply: Heard) -> Round:
        """The round's link; without its Query, the reply's own with the widest tolerance."""
        own = reply.measured
        m = ENCODINGS.index(own["encoding"])
        return self._round or Round(1000 / own["blf_khz"], WIDEST_FRT, m, None)

    def _check_wait(self, frame: Heard, command: Command | None) -> None:
        reply = self._reply
        if reply is None and self._sent.bits:
            rtcal = min(frame.measured["rtcal_us"], self._sent.measured["rtcal_us"])
            self._within("T4", frame.start - self._sent.end, 2 * rtcal, inf, 3 * frame.slack)
        elif reply and reply.bits:
            link = self._link(reply)
            # The maximum binds only while a tag waits in the reply or acknowledged state.
            waiting = isinstance(command, Ack) or (
                isinstance(command, ReqRn) and isinstance(self._command, Ack)
            )
            loose = 0 if self._round else link.frt
            low, high = 3 * link.tpri * (1 - loose), 20 * link.tpri * (1 + loose)
            slack = frame.slack + reply.slack
            self._within("T2", frame.start - reply.end, low, high if waiting else inf, slack)

    def _check_reply(self, frame: Heard, command: Command) -> None:
        link, measured, kind = self._link(frame), frame.measured, command.reply_type
        if kind is ReplyType.NONE:
            self._note("reply", f"a tag answers {command.NAME}, which has no reply")
            return
        blf = 1000 / link.tpri
        slack = blf * (0.002 + 2 * frame.slack / (frame.end - frame.start))
        low, high = (blf * (1 - link.frt), blf * (1 + link.frt)) if self._round else (38.4, 780.8)
        self._within("BLF", measured["blf_khz"], low, high, slack, "kHz")
        if measured["encoding"] != (due := ENCODINGS[link.m]):
            self._note("encoding", f"a reply is in {measured['encoding']}, but Query chose {due}")
        # An error may answer either half of Kill, and the halves are timed differently.
        either = command.NAME == "Kill" and frame.bits.startswith("1")
        if self._round and not either and measured["pilot"] != pilot_due(command, frame, link):
            has = "has a pilot tone that is not" if measured["pilot"] else "lacks the pilot tone"
            self._note("pilot", f"a reply {has} due")
        if "assumed" not in self._sent.measured:
            self._check_delay(frame, command, link)

    def _check_delay(self, frame: Heard, command: Command, link: Round) -> None:
        kind, before, slack = command.reply_type, self._reply, frame.slack + self._sent.slack
        if before and frame.start < before.end:
            return  # a collision
        if before and kind is ReplyType.IN_PROCESS:
            if before.bits:
                low = max(250, 20 * link.tpri)
                self._within("T7", frame.start - before.end, low, _LONGEST_WAIT, 2 * slack)
            return
        nominal = max(self._sent.measured["rtcal_us"], 10 * link.tpri)
        low, high = nominal * (1 - link.frt) - 2, nominal * (1 + link.frt) + 2
        rule = "T1"
        if pilot_due(command, frame, link._replace(trext=False)):
            rule, high = "T5" if kind is ReplyType.DELAYED else "T6", _LONGEST_WAIT
        self._within(rule, frame.start - self._sent.end, low, high, slack)
