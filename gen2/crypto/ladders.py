"""Scalar multiplication by the three algorithms of the WISP thesis, in Jacobian coordinates.

Each yields after every point operation, so that its caller can time it, and returns k·P. They
take 1 ≤ k ≤ order − 2, with which no sum meets an equal point or the point at infinity.
"""

from collections.abc import Callable, Generator
from typing import Final, TypeAlias

from gen2.crypto.curves import Curve, Point
from gen2.crypto.fields import Field

Jacobian: TypeAlias = tuple[int, int, int]
Steps: TypeAlias = Generator[None, None, Jacobian]
Ladder: TypeAlias = Callable[[Field, int, Point], Steps]


class OffCurve(ValueError):
    """Multiplying such a point would leak the key modulo the order of some weaker curve."""


def multiply(
    field: Field, curve: Curve, ladder: Ladder, k: int, point: Point
) -> Generator[None, None, Point]:
    """Take k, x and y in, check the point, multiply, and give x and y out."""
    if not 1 <= k <= curve.order - 2:
        raise ValueError(f"the scalar must be from 1 to the order of {curve.name} less 2")
    if max(point) >= curve.p:
        raise OffCurve
    f = field
    f.transfer(3)
    x, y = map(f.enter, point)
    right = f.add(f.mul(x, f.sub(f.mul(x, x), f.constant(3))), f.constant(curve.b))
    if f.leave(f.sub(f.mul(y, y), right)):
        raise OffCurve
    yield
    x, y, z = yield from ladder(f, k, (x, y))
    inverse = f.invert(z)
    square = f.mul(inverse, inverse)
    result = f.leave(f.mul(x, square)), f.leave(f.mul(y, f.mul(square, inverse)))
    f.signal_done()
    f.transfer(2)
    return result


def double_and_add(f: Field, k: int, point: Point) -> Steps:
    """Algorithm 1. It adds only for a 1, which shows in its power."""
    q = (*point, f.one)
    for bit in _lower_bits(k):
        q, _ = _double(f, q)
        yield
        if bit:
            q = _add(f, q, point)
            yield
    return q


def montgomery(f: Field, k: int, point: Point) -> Steps:
    """Algorithm 2: an addition and a doubling for every bit."""
    r = [(*point, f.one), _double(f, (*point, f.one))[0]]
    yield
    for bit in _lower_bits(k):
        r[1 - bit] = _add(f, r[0], r[1])
        yield
        r[bit], _ = _double(f, r[bit])
        yield
    return r[0]


def co_z(f: Field, k: int, point: Point) -> Steps:
    """Algorithm 3: the same ladder on two points that share their Z."""
    r = list(reversed(_double(f, (*point, f.one))))  # DBLU
    yield
    for bit in _lower_bits(k):
        r[1 - bit], r[bit] = zaddc(f, r[bit], r[1 - bit])
        yield
        r[bit], r[1 - bit] = zaddu(f, r[1 - bit], r[bit])
        yield
    return r[0]


LADDERS: Final[dict[str, Ladder]] = {
    "co-z": co_z,
    "montgomery": montgomery,
    "double-and-add": double_and_add,
}


def zaddu(f: Field, p: Jacobian, q: Jacobian) -> tuple[Jacobian, Jacobian]:
    """P + Q, and P with the sum's Z (Fig. 2.5). 7 multiplications."""
    w1, w2, a1, z = _co_z_terms(f, p, q)
    return (*_chord(f, f.sub(p[1], q[1]), w1, w2, a1), z), (w1, a1, z)


def zaddc(f: Field, p: Jacobian, q: Jacobian) -> tuple[Jacobian, Jacobian]:
    """P + Q and P − Q (Fig. 2.6). 9 multiplications."""
    w1, w2, a1, z = _co_z_terms(f, p, q)
    total = _chord(f, f.sub(p[1], q[1]), w1, w2, a1)
    return (*total, z), (*_chord(f, f.add(p[1], q[1]), w1, w2, a1), z)


def _lower_bits(k: int) -> list[int]:
    return [int(bit) for bit in f"{k:b}"[1:]]


def _co_z_terms(f: Field, p: Jacobian, q: Jacobian) -> tuple[int, int, int, int]:
    gap = f.sub(p[0], q[0])
    c = f.mul(gap, gap)
    w1, w2 = f.mul(p[0], c), f.mul(q[0], c)
    return w1, w2, f.mul(p[1], f.sub(w1, w2)), f.mul(p[2], gap)


def _chord(f: Field, slope: int, w1: int, w2: int, a1: int) -> Point:
    x = f.sub(f.sub(f.mul(slope, slope), w1), w2)
    return x, f.sub(f.mul(slope, f.sub(w1, x)), a1)


def _scaled(f: Field, point: Point | Jacobian, z: int) -> Point:
    square = f.mul(z, z)
    return f.mul(point[0], square), f.mul(point[1], f.mul(square, z))


def _add(f: Field, p: Jacobian, q: Point | Jacobian) -> Jacobian:
    """Bring both to one Z and add: 11 multiplications if Q is affine, and otherwise 16."""
    if len(q) == 2:
        return zaddu(f, p, (*_scaled(f, q, p[2]), p[2]))[0]
    z = f.mul(p[2], q[2])
    return zaddu(f, (*_scaled(f, p, q[2]), z), (*_scaled(f, q, p[2]), z))[0]


def _double(f: Field, p: Jacobian) -> tuple[Jacobian, Jacobian]:
    """2P, and P with the same Z. 8 multiplications, since a = −3."""
    x, y, z = p
    zz, twice_y = f.mul(z, z), f.add(y, y)
    third = f.mul(f.sub(x, zz), f.add(x, zz))
    twice_yy = f.mul(twice_y, y)
    s = f.mul(f.add(x, x), twice_yy)
    half = f.mul(twice_yy, twice_yy)
    t, new_z = f.add(half, half), f.mul(twice_y, z)
    return (*_chord(f, f.add(f.add(third, third), third), s, s, t), new_z), (s, t, new_z)
