"""Names that one part of a scenario uses and another must define."""

from typing import Literal, NamedTuple


class Mention(NamedTuple):
    kind: Literal["reader", "tag"]
    name: str
    where: tuple[str | int, ...]
