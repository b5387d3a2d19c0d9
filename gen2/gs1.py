"""96-bit EPCs as the tag URIs of GS1's Tag Data Standard: SGTIN, SSCC, SGLN, GRAI and GIAI."""

import re
from typing import Final, NamedTuple

from gen2.errors import UsageError

_PREFIX: Final = "urn:epc:tag:"
_PREFIX_BITS: Final = (40, 37, 34, 30, 27, 24, 20)  # by partition, for 12 digits down to 6
_BODY_BITS: Final = 82  # after the header, the filter and the partition


class _Scheme(NamedTuple):
    header: int
    reference: str
    digits: int | None  # of the company prefix and the reference together; None if it is a number
    last: str | None
    last_bits: int


_SCHEMES: Final = {
    "sgtin-96": _Scheme(0x30, "item reference", 13, "serial", 38),
    "sscc-96": _Scheme(0x31, "serial reference", 17, None, 24),
    "sgln-96": _Scheme(0x32, "location reference", 12, "extension", 41),
    "grai-96": _Scheme(0x33, "asset type", 12, "serial", 38),
    "giai-96": _Scheme(0x34, "asset reference", None, None, 0),
}
_BY_HEADER: Final = {scheme.header: name for name, scheme in _SCHEMES.items()}
_URI = re.compile(r"\s*(urn:|[a-z]+-\d+:\d\.)", re.IGNORECASE)


def is_uri(text: str) -> bool:
    """Whether the text is meant as a URI, rightly written or not."""
    return bool(_URI.match(text))


def from_uri(uri: str) -> bytes:
    """The EPC of a tag URI, with or without its `urn:epc:tag:`."""
    name, _, body = uri.strip().lower().removeprefix(_PREFIX).partition(":")
    pure = re.fullmatch(r"epc:id:([a-z]+):([0-9.]{1,60})", body)
    if pure and f"{pure[1]}-96" in _SCHEMES:
        raise UsageError(
            "a pure identity URI has no filter value, which the EPC needs; "
            f"write a tag URI, such as {_PREFIX}{pure[1]}-96:0.{pure[2]}"
        )
    if name not in _SCHEMES:
        raise UsageError(
            f"this is not a tag URI of {', '.join(_SCHEMES)}; "
            f"write one such as {_PREFIX}sgtin-96:3.0614141.812345.6789, or the EPC in hex"
        )
    scheme = _SCHEMES[name]
    names = ["filter", "company prefix", scheme.reference, *filter(None, [scheme.last])]
    if not re.fullmatch(r"\.".join(["[0-9]{0,40}"] * len(names)), body):
        raise UsageError(
            f"{name} has {len(names)} fields of digits with dots between; write {', '.join(names)}"
        )
    filter_value, company, reference, *last = body.split(".")
    if not 6 <= len(company) <= 12:
        raise UsageError(f"the company prefix has {len(company)} digits; write 6 to 12")
    partition = 12 - len(company)
    reference_bits = _BODY_BITS - _PREFIX_BITS[partition] - scheme.last_bits
    if scheme.digits is None:
        _number(reference, scheme.reference, reference_bits)
    elif len(reference) != (wanted := scheme.digits - len(company)):
        raise UsageError(
            f"the {scheme.reference} has {len(reference)} digits; "
            f"after a company prefix of {len(company)}, write {wanted}"
        )
    value = (scheme.header << 3 | _number(filter_value, "filter", 3)) << 3 | partition
    value = (value << _PREFIX_BITS[partition] | int(company)) << reference_bits
    value = (value | int(reference or 0)) << scheme.last_bits
    if scheme.last:
        value |= _number(last[0], scheme.last, scheme.last_bits)
    return value.to_bytes(12)


def _number(digits: str, what: str, bits: int) -> int:
    remedy = f"write a number from 0 to {2**bits - 1}"
    if not digits:
        raise UsageError(f"the {what} is missing; {remedy}")
    if digits != str(int(digits)):
        raise UsageError(f"96 bits cannot keep the leading zero of the {what} {digits}; {remedy}")
    if int(digits) >> bits:
        raise UsageError(f"the {what} {digits} does not fit in {bits} bits; {remedy}")
    return int(digits)


def to_uri(epc: bytes) -> str | None:
    """None for an EPC that is not a valid one of these schemes, as many are not."""
    if len(epc) != 12 or epc[0] not in _BY_HEADER:
        return None
    name = _BY_HEADER[epc[0]]
    scheme, filter_value, partition = _SCHEMES[name], epc[1] >> 5, epc[1] >> 2 & 7
    if partition >= len(_PREFIX_BITS):
        return None
    body, last = divmod(int.from_bytes(epc) % 2**_BODY_BITS, 2**scheme.last_bits)
    company, reference = divmod(
        body, 2 ** (_BODY_BITS - _PREFIX_BITS[partition] - scheme.last_bits)
    )
    company_digits = 12 - partition
    if company >= 10**company_digits or (last and not scheme.last):
        return None
    written = str(reference)
    if scheme.digits is not None:
        digits = scheme.digits - company_digits
        if reference >= 10**digits:
            return None
        written = written.zfill(digits) if digits else ""
    ending = f".{last}" if scheme.last else ""
    return f"{_PREFIX}{name}:{filter_value}.{company:0{company_digits}}.{written}{ending}"
