"""Hypothesis strategies for frames."""

from hypothesis import strategies as st

from gen2.bits import from_int
from gen2.frames.layout import Kind


def bit_strings(most, unit=1):
    return st.integers(0, most).flatmap(
        lambda count: st.integers(0, 2 ** (count * unit) - 1).map(
            lambda v: from_int(v, count * unit)
        )
    )


def values(part):
    if part.kind is Kind.UINT:
        return st.integers(0, 2**part.width - 1)
    if part.kind is Kind.EBV:
        return st.integers(0, 2**32)
    return bit_strings(255 // part.unit, part.unit)


def frames(kind, **fixed):
    return st.builds(kind, **{part.attribute: values(part) for part in kind.LAYOUT} | fixed)
