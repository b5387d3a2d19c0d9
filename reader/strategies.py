"""How a reader sizes its frames."""

from enum import IntEnum
from math import exp, expm1

from gen2.air.link import Timing
from gen2.frames.commands import QueryAdjust, QueryRep

MAX_Q = 15


class Slot(IntEnum):
    EMPTY = 0
    SINGLE = 1
    COLLIDED = 2


class FixedQ:
    def __init__(self, q: int) -> None:
        self.q = q

    def after(self, slot: Slot, left: int) -> bool:
        """Note a slot, with `left` more in its frame. True cuts the frame short.

        Either way, the next frame uses `q`, which moves by one at most.
        """
        return False


class QAlgorithm(FixedQ):
    """The standard's example (Annex D)."""

    def __init__(self, q: int, delta: float) -> None:
        self.q, self._qfp, self._delta = q, float(q), delta

    def after(self, slot: Slot, left: int) -> bool:
        self._qfp = min(MAX_Q, max(0, self._qfp + self._delta * (slot - Slot.SINGLE)))
        before, self.q = self.q, int(self._qfp + 0.5)
        return self.q != before


class Backlog(FixedQ):
    """Estimates how many tags are left, and picks the frame that reads them in the least time.

    Replies in a slot are close to Poisson. Their mean, the load, is tracked by Fisher scoring on
    its logarithm. An empty slot is cheaper than a collision, so the best load is below 1.
    """

    _WORTH_A_RESTART = 1.04  # or noise in the estimate would cause one restart after another

    def __init__(self, q: int, timing: Timing) -> None:
        self.q = q
        rep = timing.command_duration(QueryRep().encode())
        self._empty = rep + max(timing.t1_max, timing.t4_min)
        self._collided = rep + timing.t1 + timing.reply_duration(16) + timing.t2_min
        self._restart = timing.command_duration(QueryAdjust(up_dn=0b011).encode()) - rep
        self._climbing = True  # until some slot is not a collision, nothing bounds the count
        self._load, self._information = 1.0, 1.0
        self._unscored = [0, 0, 0]
        self._collisions = 0  # in this frame

    def after(self, slot: Slot, left: int) -> bool:
        if self._climbing:
            if slot is Slot.COLLIDED and self.q < MAX_Q:
                self.q, self._load = self.q + 1, 1.5
                return True
            self._climbing = False
        self._unscored[slot] += 1
        if left and 8 * sum(self._unscored) < min(self._information, left):
            return False  # a few more slots cannot move a firm estimate far
        self._score()
        load = self._load
        per_collision = load * expm1(load) / (expm1(load) - load)
        backlog = max(0.1, load * left + self._collisions * per_collision)
        near = range(max(0, self.q - 1), min(MAX_Q, self.q + 1) + 1)
        best, q = min((self._waste(backlog / (1 << q)), q) for q in near)
        saving = self._waste(load) - self._WORTH_A_RESTART * best
        if left and saving * load * left < self._restart:
            return False
        # What is known of the count in tags stays, so what is known of its logarithm shrinks.
        shrink = min(1, backlog / (load * (1 << self.q))) ** 2
        self._information = max(2, self._information * shrink)
        self.q, self._load, self._collisions = q, _bounded(backlog / (1 << q)), 0
        return True

    def _score(self) -> None:
        (empty, single, collided), load = self._unscored, self._load
        slope = load * load / (expm1(load) - load)
        score = single - load * (empty + single) + slope * collided
        per_slot = exp(-load) * (load * load * (1 + slope) + load * (1 - load) ** 2)
        self._information += per_slot * sum(self._unscored)
        self._load = _bounded(load * exp(max(-1, min(1, score / self._information))))
        self._collisions += collided
        self._unscored = [0, 0, 0]

    def _waste(self, load: float) -> float:
        """Time in empty and collided slots for each tag that is read."""
        load = min(load, 100)
        return (self._empty + self._collided * (expm1(load) - load)) / load


def _bounded(load: float) -> float:
    return min(8, max(1e-4, load))
