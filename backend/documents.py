"""A holder's document: a Spanish NIF, or a TD1 machine-readable zone (ICAO Doc 9303).

No error quotes the document, since it is personal data.
"""

import re
from itertools import cycle

from gen2.errors import UsageError

_NIF_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"
_WIDTH = 30
_FORMS = (
    "a holder's document is a NIF (8 digits and a letter, such as 12345678Z) "
    "or a TD1 zone (3 lines of 30 characters)"
)


def nif_letter(number: int) -> str:
    return _NIF_LETTERS[number % 23]


def check_digit(field: str) -> int:
    """Weights 7, 3, 1; A to Z count as 10 to 35, and the filler as 0."""
    values = (0 if character == "<" else int(character, 36) for character in field)
    return sum(value * weight for value, weight in zip(values, cycle((7, 3, 1)))) % 10


def parse_holder(text: str) -> str:
    """The document in its plain form: a NIF, or a zone's 90 characters."""
    lines = ["".join(line.split()) for line in text.upper().splitlines() if line.strip()]
    bare = "".join(lines)
    if "<" not in bare and len(bare) < _WIDTH:
        return _nif(re.sub("[-.]", "", bare))
    if len(lines) == 3:
        for number, line in enumerate(lines, 1):
            if len(line) != _WIDTH:
                raise UsageError(
                    f"line {number} of the zone has {len(line)} characters; a TD1 line has 30"
                )
    if len(bare) != 3 * _WIDTH:
        raise UsageError(f"this has {len(bare)} characters, but {_FORMS}")
    _check_zone(bare)
    return bare


def _nif(text: str) -> str:
    # A foreigner's number, the NIE, starts with X, Y or Z, which count as 0, 1 and 2.
    match = re.fullmatch("([XYZ][0-9]{7}|[0-9]{7,8})([A-Z])", text)
    if not match:
        raise UsageError(f"this is neither form: {_FORMS}")
    number = match[1].zfill(8)
    if nif_letter(int(number.translate(str.maketrans("XYZ", "012")))) != match[2]:
        raise UsageError(
            f"the NIF's letter, character {len(text)}, does not match its digits; "
            "copy it again from the document"
        )
    return number + match[2]


def _place(index: int) -> str:
    return f"line {index // _WIDTH + 1}, position {index % _WIDTH + 1} of the zone"


def _check_zone(zone: str) -> None:
    if stray := re.search("[^A-Z0-9<]", zone):
        raise UsageError(f"{_place(stray.start())} is not allowed; write only A-Z, 0-9 and <")
    if zone[0] not in "ACI":
        raise UsageError(f"{_place(0)} is the document's code; in TD1 it is A, C or I")
    number, number_check = zone[5:14], 14
    if zone[14] == "<" and (rest := zone[15:30].partition("<")[0]):
        # A longer number runs on in the optional data, and its check digit follows it there.
        number, number_check = number + rest[:-1], 14 + len(rest)
    for name, field, index in (
        ("the document number", number, number_check),
        ("the date of birth", zone[30:36], 36),
        ("the date of expiry", zone[38:44], 44),
        ("lines 1 and 2 together", zone[5:37] + zone[38:45] + zone[48:59], 59),
    ):
        if zone[index] != str(check_digit(field)):
            raise UsageError(
                f"{_place(index)}, the check digit of {name}, does not match; "
                "copy it again from the document"
            )
