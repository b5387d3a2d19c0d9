"""Joins the reader's air to a distant one, frame by frame."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gen2.air.channel import Radio
from gen2.air.link import Timing
from gen2.air.medium import Air, Signal, Transmission
from gen2.units import Picoseconds


class Repeater:
    """Forwards every bit as it arrives, half of `delay` each way."""

    def __init__(self, name: str, near: Air, far: Air, delay: Picoseconds) -> None:
        self._name, self._near, self._far = name, near, far
        self._out, self._back = delay // 2, delay - delay // 2
        self._on = False

    @contextmanager
    def running(self) -> Iterator[None]:
        near = self._near
        near.receivers.append(self)
        near.recorders.append(self._outward)
        self._far.recorders.append(self._homeward)
        self._on = True
        self._far.set_carrier(near.radio)
        try:
            yield
        finally:
            self._on = False
            near.receivers.remove(self)
            near.recorders.remove(self._outward)

    def carrier(self, radio: Radio | None) -> None:
        self._later(self._out, self._far.set_carrier, radio)

    def hear(self, command: Signal, timing: Timing) -> None:
        pass  # it began to forward the command as that started

    def _outward(self, sent: Transmission) -> None:
        if sent.from_reader and sent.received:
            frame = self._name, sent.name, sent.received, sent.timing
            self._later(self._out, self._far.command, *frame)

    def _homeward(self, sent: Transmission) -> None:
        if not sent.from_reader:
            frame = self._name, sent.name, sent.bits, sent.timing, sent.end - sent.start
            self._later(self._back, self._near.reply, *frame)

    def _later(self, delay: Picoseconds, action: Callable[..., object], *arguments: object) -> None:
        clock = self._near.clock
        clock.call_at(clock.now + delay, lambda: self._on and action(*arguments))
