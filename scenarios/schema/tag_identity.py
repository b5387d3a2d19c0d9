"""The keys of `[[tags]]` that say which tags there are."""

from typing import Annotated, Final, Self

from pydantic import model_validator

from scenarios.schema.base import Epc, Model, Name, problem, whole

MAX_TAGS: Final = 120_000

_DEFAULT_EPC = 0x3074257BF7194E4000000001  # an SGTIN-96 of the Tag Data Standard's example item


class IdentityKeys(Model):
    name: Name | None = None
    epc: Epc | None = None
    count: Annotated[int, whole(1, MAX_TAGS)] = 1

    @model_validator(mode="after")
    def _room_to_count(self) -> Self:
        if self.epc is not None and int.from_bytes(self.epc) + self.count > 256 ** len(self.epc):
            raise problem("counting up would overflow the EPC; start lower, or use fewer", "count")
        return self

    @property
    def size(self) -> int:
        return self.count

    def group(self, position: int) -> str:
        """The name of the table at this position among `[[tags]]`."""
        return self.name or f"tag{position + 1}"

    def names(self, position: int) -> list[str]:
        group = self.group(position)
        return [group] if self.size == 1 else [f"{group}-{n + 1}" for n in range(self.size)]

    def epcs(self, position: int) -> list[bytes]:
        first = (_DEFAULT_EPC + (position << 20)).to_bytes(12) if self.epc is None else self.epc
        start = int.from_bytes(first)
        return [(start + n).to_bytes(len(first)) for n in range(self.count)]
