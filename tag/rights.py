"""Who is asking, and what the tag lets each credential do (6.3.2.11)."""

from dataclasses import dataclass, field
from typing import Final

from gen2.frames.codes import Privilege

OPEN: Final = -2
PASSWORD: Final = -1
"""A credential is `OPEN`, `PASSWORD` or a KeyID."""

_DEFAULT_PRIVILEGES = {
    PASSWORD: int(Privilege.UNTRACEABLE | Privilege.DEC_FILE_PRIV),
    0: 0xF000,
}

# File privileges (Tables 6-24 and 6-25).
READ_ONLY, READ_WRITE, SUPERUSER = 1, 2, 3


class Privileges(dict[int, int]):
    """Each credential's tag privileges. Key 0 leaves the factory with all, other keys with none."""

    def __missing__(self, credential: int) -> int:
        return _DEFAULT_PRIVILEGES.get(credential, 0)


class FilePrivileges(dict[int, int]):
    def __missing__(self, credential: int) -> int:
        return SUPERUSER if credential in (PASSWORD, 0) else READ_WRITE


@dataclass(slots=True)
class File:
    number: int
    data: bytearray
    type: int = 0
    permalocked: set[int] = field(default_factory=set)  # block numbers
    privileges: FilePrivileges = field(default_factory=FilePrivileges)

    def readable(self, credential: int) -> bool:
        return self.number == 0 or self.privileges[credential] >= READ_ONLY

    def writable(self, credential: int) -> bool:
        enough = READ_ONLY if self.number == 0 and credential != OPEN else READ_WRITE
        return self.privileges[credential] >= enough

    def lockable(self, credential: int) -> bool:
        return self.privileges[credential] >= (READ_WRITE if self.number == 0 else SUPERUSER)


@dataclass(frozen=True, slots=True)
class View:
    """How memory looks to one reader."""

    credential: int = OPEN
    sees_hidden: bool = False
    file: int = 0

    @property
    def secured(self) -> bool:
        return self.credential != OPEN


PUBLIC: Final = View()
