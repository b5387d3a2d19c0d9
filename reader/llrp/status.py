"""Why a message is refused, and the LLRPStatus that says so."""

from collections.abc import Collection
from enum import IntEnum

from gen2.errors import Gen2Error
from reader.llrp.elements import LAYOUTS, Element, make


class Status(IntEnum):
    """The codes for a message. Those for a parameter are 100 higher."""

    PARAMETER_ERROR = 100
    FIELD_ERROR = 101
    UNEXPECTED_PARAMETER = 102
    MISSING_PARAMETER = 103
    DUPLICATE_PARAMETER = 104
    OVERFLOW_PARAMETER = 105
    OVERFLOW_FIELD = 106
    UNKNOWN_PARAMETER = 107
    UNSUPPORTED_MESSAGE = 109
    UNSUPPORTED_VERSION = 110
    UNSUPPORTED_PARAMETER = 111
    INVALID = 300
    OUT_OF_RANGE = 301


_P_UNSUPPORTED_PARAMETER = 209
_DEEPEST_REQUEST = 7

SUCCESS = make("LLRPStatus", StatusCode=0, ErrorDescription="")


class LlrpError(Gen2Error):
    """The client's mistake. `at` is the element that holds it, and `field` the field there."""

    def __init__(
        self, code: Status, description: str, at: Element | None = None, field: str | None = None
    ) -> None:
        super().__init__(description)
        self.code, self.at, self.field = code, at, field
        self.path: list[int] = []  # the types of the parameters that lead to it

    def status(self, request: Element | None = None) -> Element:
        code, inner = int(self.code), []
        if self.at and self.field:
            number = LAYOUTS[self.at.name].field_number(self.field)
            code, inner = Status.FIELD_ERROR, [make("FieldError", FieldNum=number, ErrorCode=code)]
        path = self.path or _path(request, self.at)
        # An answer that mirrored deep nesting would be as hard on the client.
        for kind in reversed(path if len(path) <= _DEEPEST_REQUEST else []):
            code = _P_UNSUPPORTED_PARAMETER if code == Status.UNSUPPORTED_PARAMETER else code + 100
            inner = [make("ParameterError", *inner, ParameterType=kind, ErrorCode=code)]
            code = Status.PARAMETER_ERROR
        return make("LLRPStatus", *inner, StatusCode=code, ErrorDescription=str(self))


def _path(root: Element | None, target: Element | None) -> list[int]:
    for child in root.children if root else ():
        if any(each is target for each in child.walk()):
            return [LAYOUTS[child.name].type, *_path(child, target)]
    return []


def invalid(element: Element, field: str, cause: str) -> LlrpError:
    return LlrpError(Status.INVALID, f"{element.name}.{field}: {cause}", element, field)


def checked(
    element: Element, field: str, allowed: Collection[int], value: int | None = None
) -> int:
    """The field, or this value from it, if it is allowed."""
    number: int = element[field] if value is None else value
    if number in allowed:
        return number
    text = f"{element.name}.{field} cannot be {number}; use {_listed(allowed)}"
    raise LlrpError(Status.OUT_OF_RANGE, text, element, field)


def _listed(numbers: Collection[int]) -> str:
    if isinstance(numbers, range) and len(numbers) > 2:
        return f"{numbers[0]} to {numbers[-1]}"
    *most, last = map(str, numbers)
    return f"{', '.join(most)} or {last}" if most else last


def needed(parent: Element, name: str) -> Element:
    """A parameter that the layout leaves optional, but the parent's fields call for."""
    if child := parent.find(name):
        return child
    raise LlrpError(Status.MISSING_PARAMETER, f"this {parent.name} needs a {name}", parent)


def at_most(limit: int, count: int, what: str, at: Element | None = None) -> None:
    if count > limit:
        raise LlrpError(Status.OVERFLOW_PARAMETER, f"the reader takes at most {limit:,} {what}", at)
