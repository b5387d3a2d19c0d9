"""Virtual time: an integer count of picoseconds."""

from fractions import Fraction
from typing import Final, TypeAlias

Picoseconds: TypeAlias = int

US: Final = 10**6
MS: Final = 10**9
SECOND: Final = 10**12
FOREVER: Final = 10**30


def exact(number: float | Fraction) -> Fraction:
    """The decimal that the user wrote, not its nearest binary float."""
    return Fraction(str(number))


def from_ms(milliseconds: float) -> Picoseconds:
    return round(exact(milliseconds) * MS)


def to_us(time: Picoseconds) -> float:
    return time / US
