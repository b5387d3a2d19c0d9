"""A processor that works only while its capacitor allows."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

from gen2.units import FOREVER, SECOND, Picoseconds
from tag.power.supply import Capacitor, Mode, Supply
from tag.processor import Job, Processor, Speeds, Stretch, Ticket, Work

_FURTHEST_FORECAST = 600 * SECOND  # no reader waits longer


class _Order(NamedTuple):
    earliest: Picoseconds
    duration: Picoseconds
    power_uw: float
    work: Work


class _Course:
    """How far the orders have got. A fork of it tells the future."""

    def __init__(self, capacitor: Capacitor) -> None:
        self.capacitor = capacitor
        self.orders: list[_Order] = []
        self.done: Ticket = 0
        self.worked: Picoseconds = 0  # on the next order

    def fork(self) -> "_Course":
        twin = _Course(copy(self.capacitor))
        twin.orders, twin.done, twin.worked = self.orders, self.done, self.worked
        return twin

    def step(self, until: Picoseconds) -> Stretch:
        if self.done == len(self.orders):
            return self.capacitor.flow(until)
        order = self.orders[self.done]
        if order.earliest > self.capacitor.time:
            return self.capacitor.flow(min(until, order.earliest))
        stretch = self.capacitor.flow(until, order.duration - self.worked, order.power_uw)
        self.worked += stretch.computing
        return stretch

    def finish(self) -> bool:
        """Take the next order off, if nothing is left of it."""
        if self.done == len(self.orders):
            return False
        order = self.orders[self.done]
        if self.worked < order.duration or order.earliest > self.capacitor.time:
            return False
        self.done, self.worked = self.done + 1, 0
        return True


class HarvestingProcessor(Processor):
    """Frames draw on the same capacitor, so when a job will end is only a forecast.

    Its actor keeps it up to date with `advance`, and `jobs` holds those that are done.
    """

    def __init__(self, speeds: Speeds, supply: Supply) -> None:
        super().__init__(speeds)
        self.capacitor = Capacitor(supply)
        self.awaited: Ticket = 0  # the last that a suite has asked about
        self._course = _Course(self.capacitor)
        self.log: list[Stretch] | None = None  # kept only while someone reads it

    @property
    def idle(self) -> bool:
        return self._course.done == len(self._course.orders)

    def begin(self, now: Picoseconds) -> None:
        super().begin(now)
        self._course, self.awaited = _Course(self.capacitor), 0

    def book(self, earliest: Picoseconds, work: Work) -> Ticket:
        duration, energy_uj = self.cost(work)
        power_uw = energy_uj * SECOND / duration if duration else 0
        self._course.orders.append(_Order(earliest, duration, power_uw, work))
        return len(self._course.orders)

    def done_at(self, ticket: Ticket) -> Picoseconds:
        self.awaited = max(self.awaited, ticket)
        if ticket <= self._course.done:
            return super().done_at(ticket)
        return self.forecast(ticket, self.capacitor.time + _FURTHEST_FORECAST, awake=False)

    def stop(self, now: Picoseconds) -> None:
        super().stop(now)
        course = self._course
        del course.orders[len(self._jobs) :]
        course.done, course.worked, self.awaited = len(course.orders), 0, 0

    def stretches(self) -> list[Stretch]:
        return self.log or []

    def advance(self, now: Picoseconds) -> Iterator[Picoseconds]:
        """Catch up with the clock, pausing at each brown-out and each recovery from one."""
        capacitor = self.capacitor
        self._collect()
        while capacitor.time < now:
            was_dead = capacitor.mode is Mode.DEAD
            stretch = self._course.step(now)
            if self.log is not None:
                self.log.append(stretch)
            self._collect()
            if was_dead != (capacitor.mode is Mode.DEAD):
                yield capacitor.time

    def forecast(self, ticket: Ticket, horizon: Picoseconds, awake: bool = True) -> Picoseconds:
        """When the ticket is done, and the tag `awake`, if no more frames come; or `FOREVER`."""
        course = self._course.fork()
        capacitor, ticket = course.capacitor, min(ticket, len(course.orders))
        while course.done < ticket or (awake and capacitor.mode is not Mode.AWAKE):
            if capacitor.mode is Mode.DEAD or capacitor.time >= horizon:
                return FOREVER
            if not course.finish():
                course.step(horizon)
        return capacitor.time

    def lasts(self, until: Picoseconds) -> bool:
        """Whether the tag gets that far with no brown-out."""
        course = self._course.fork()
        while course.capacitor.mode is not Mode.DEAD and course.capacitor.time < until:
            if not course.finish():
                course.step(until)
        return course.capacitor.mode is not Mode.DEAD

    def _collect(self) -> None:
        course = self._course
        while course.finish():
            order = course.orders[course.done - 1]
            start, self._free_at = max(order.earliest, self._free_at), self.capacitor.time
            self._jobs.append(Job(start, self._free_at, order.work))
