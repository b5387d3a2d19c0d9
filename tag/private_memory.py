"""The memory of a tag that shows only a pseudonym."""

from gen2.frames.codes import Bank, ErrorCode, Lockable
from tag.answers import Refusal
from tag.memory import Memory
from tag.rights import File, View


class PrivateMemory(Memory):
    """It takes no write, or an attacker could mark the tag."""

    PSEUDONYM_BYTES = 12

    def rename(self, pseudonym: bytes) -> None:
        self.pc = len(pseudonym) // 2 << 11
        self.epc_memory = bytearray(pseudonym)
        self._crc_of = self.pc, pseudonym

    def stored_pc(self) -> int:
        return self.pc

    def lockable(self, what: Lockable, view: View) -> bool:
        return False

    def visible_files(self, view: View) -> list[File]:
        return []

    def write(self, view: View, bank: int, word: int, data: bytes) -> None:
        self.read(view, bank, word, len(data) // 2)
        raise Refusal(ErrorCode.MEMORY_LOCKED)

    def _contents(self, view: View, bank: int, up_to: int) -> list[int | None]:
        return super()._contents(view, bank, up_to) if bank == Bank.EPC else []
