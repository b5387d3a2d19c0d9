"""The keys of `[[tags]]` that say which tags there are."""

import warnings
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Final, Self

from pydantic import BeforeValidator, PrivateAttr, ValidationInfo, model_validator

from gen2.errors import UsageError
from scenarios.output.terminal import Notice
from scenarios.schema.base import Epc, Model, Name, problem, whole

MAX_TAGS: Final = 120_000

_DEFAULT_EPC = 0x3074257BF7194E4000000001  # an SGTIN-96 of the Tag Data Standard's example item


@lru_cache(maxsize=8)
def _listed(path: Path, column: str | None, _version: object) -> tuple[bytes, ...]:
    """Remembered, since a sweep validates its scenario once for each combination."""
    from scenarios.taglists import read_tag_list

    found = read_tag_list(path, column)
    for warning in found.warnings:
        warnings.warn(warning, Notice, stacklevel=1)
    return tuple(found.reads)


def _version(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None  # reading it will say why
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


class IdentityKeys(Model):
    name: Name | None = None
    epc: Epc | None = None
    count: Annotated[int, whole(1, MAX_TAGS)] = 1
    file: str | None = None
    column: Annotated[str, BeforeValidator(str)] | None = None
    _path: Path | None = PrivateAttr(None)
    _epcs: tuple[bytes, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _read_file(self, info: ValidationInfo) -> Self:
        if self.file is None:
            if self.column is not None:
                raise problem("this picks a column of `file`; add that, or remove this", "column")
            return self
        if clash := {"epc", "count"} & self.model_fields_set:
            raise problem("`file` already says which tags there are; remove one", min(clash))
        if self._path is None:
            path = (info.context or {}).get("folder", Path()) / self.file
            try:
                self._epcs = _listed(path, self.column, _version(path))
            except UsageError as error:
                raise problem(str(error), "file") from None
            self._path = path
        return self

    @property
    def path(self) -> Path | None:
        """Where `file` was found."""
        return self._path

    @model_validator(mode="after")
    def _room_to_count(self) -> Self:
        if self.epc is not None and int.from_bytes(self.epc) + self.count > 256 ** len(self.epc):
            raise problem("counting up would overflow the EPC; start lower, or use fewer", "count")
        return self

    @property
    def size(self) -> int:
        return self.count if self.file is None else len(self._epcs)

    def group(self, position: int) -> str:
        """The name of the table at this position among `[[tags]]`."""
        return self.name or f"tag{position + 1}"

    def names(self, position: int) -> list[str]:
        group = self.group(position)
        return [group] if self.size == 1 else [f"{group}-{n + 1}" for n in range(self.size)]

    def epcs(self, position: int) -> list[bytes]:
        if self.file is not None:
            return list(self._epcs)
        first = (_DEFAULT_EPC + (position << 20)).to_bytes(12) if self.epc is None else self.epc
        start = int.from_bytes(first)
        return [(start + n).to_bytes(len(first)) for n in range(self.count)]
