"""Messages and parameters as values, and the layouts that the tables give them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

from reader.llrp import tables


@dataclass(slots=True)
class Element:
    """A message or a parameter. Bit arrays are `Bits`, and other arrays are tuples."""

    name: str
    fields: dict[str, Any]
    children: list["Element"]

    def __getitem__(self, field: str) -> Any:
        return self.fields[field]

    def all(self, name: str) -> list["Element"]:
        return [child for child in self.children if child.name == name]

    def find(self, name: str) -> "Element | None":
        return next((child for child in self.children if child.name == name), None)

    def one(self, name: str) -> "Element":
        """A parameter that the layout requires."""
        return self.all(name)[0]

    def walk(self) -> Iterator["Element"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def with_fields(self, **fields: Any) -> "Element":
        return Element(self.name, self.fields | fields, self.children)


def make(name: str, /, *children: Element, **fields: Any) -> Element:
    """Number fields that are left out are sent as zero."""
    return Element(name, fields, list(children))


class Field(NamedTuple):
    name: str  # empty for reserved bits
    kind: str
    width: int  # in bits; 0 where the length varies


class Slot(NamedTuple):
    label: str
    names: frozenset[str]
    required: bool
    repeats: bool


class Layout(NamedTuple):
    name: str
    type: int
    prefix: bytes  # an extension's vendor and subtype
    fields: tuple[Field, ...]
    slots: tuple[Slot, ...]

    def field_number(self, name: str) -> int:
        return [field.name for field in self.fields if field.name].index(name)


def _layouts(table: tables.Table, subtype_bytes: int = 0) -> Iterator[Layout]:
    for name, (number, text) in table.items():
        fields, slots = [], []
        for word in text.split():
            label, _, kind = word.partition(":")
            if word.startswith("_"):
                fields.append(Field("", "u", int(word[1:])))
            elif kind[1:].isdigit():
                fields.append(Field(label, kind[0], int(kind[1:])))
            elif kind:
                fields.append(Field(label, kind, 0))
            else:
                label = word.rstrip("?*+")
                names = frozenset(tables.CHOICES.get(label, [label]))
                slots.append(Slot(label, names, word[-1] not in "?*", word[-1] in "*+"))
        prefix = b""
        if subtype_bytes:
            number, prefix = (
                tables.CUSTOM,
                tables.IMPINJ.to_bytes(4) + number.to_bytes(subtype_bytes),
            )
        yield Layout(name, number, prefix, tuple(fields), tuple(slots))


MESSAGES: Final = (*_layouts(tables.MESSAGES), *_layouts(tables.IMPINJ_MESSAGES, 1))
PARAMETERS: Final = (*_layouts(tables.PARAMETERS), *_layouts(tables.IMPINJ_PARAMETERS, 4))
LAYOUTS: Final = {layout.name: layout for layout in (*MESSAGES, *PARAMETERS)}
