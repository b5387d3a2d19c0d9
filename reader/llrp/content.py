"""What a tag report holds: the ROReportSpec, and a TagReportData built to it."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum
from typing import Final, NamedTuple

from gen2.bits import from_bytes
from reader.llrp.codec import encode_parameter
from reader.llrp.elements import Element, make
from reader.llrp.status import checked

NOMINAL_RSSI_DBM: Final = -50.0  # the ideal channel has no levels, yet clients expect one


class ReportTrigger(IntEnum):
    ON_REQUEST = 0
    END_OF_AISPEC = 1
    END_OF_ROSPEC = 2


class ReportSpec(NamedTuple):
    element: Element
    trigger: int
    n: int  # 0: no count
    content: frozenset[str]  # the switches that are on, without "Enable"

    @classmethod
    def of(cls, element: Element) -> "ReportSpec":
        content = set()
        for part in element.walk():
            content |= {name for name, on in part.fields.items() if on and "Enable" in name}
            if part.name.startswith("ImpinjEnable") and checked(part, "Mode", range(2)):
                content.add(part.name)
        trigger = checked(element, "ROReportTrigger", range(3))
        names = frozenset(name.replace("Enable", "") for name in content)
        return cls(element, trigger, element["N"], names)


class Sighting(NamedTuple):
    """One read of one tag."""

    epc: bytes
    pc: int | None  # None in a truncated reply
    crc: int
    utc_us: int
    antenna: int
    channel: int
    frequency_khz: int
    power_cdbm: int
    rssi_dbm: float
    phase_deg: float
    tid: bytes | None = None
    rospec_id: int = 0
    spec_index: int = 0
    inventory_spec_id: int = 0
    access_spec_id: int = 0
    results: tuple[Element, ...] = ()


def words_of(data: bytes) -> tuple[int, ...]:
    return tuple(int.from_bytes(data[at : at + 2]) for at in range(0, len(data), 2))


def identity(seen: Sighting, content: frozenset[str]) -> Hashable:
    """Reads share an entry if they agree in this."""
    return (
        seen.epc,
        content,
        seen.tid,
        "ROSpecID" in content and seen.rospec_id,
        "SpecIndex" in content and seen.spec_index,
        "InventoryParameterSpecID" in content and seen.inventory_spec_id,
        "AntennaID" in content and seen.antenna,
        "AccessSpecID" in content and seen.access_spec_id,
        ("PCBits" in content or "CRC" in content) and seen.pc,
        b"".join(map(encode_parameter, seen.results)),
    )


@dataclass(slots=True)
class Entry:
    """The reads of one tag since the last report."""

    content: frozenset[str]
    last: Sighting
    first_utc_us: int
    peak_dbm: float
    count: int = 1

    def merge(self, seen: Sighting) -> None:
        self.last, self.peak_dbm = seen, max(self.peak_dbm, seen.rssi_dbm)
        self.count += 1

    def encode(self, extensions: bool) -> bytes:
        """A ROSpec can outlive the client that turned the extensions on."""
        seen, content = self.last, self.content
        if len(seen.epc) == 12:
            parts = [make("EPC_96", EPC=int.from_bytes(seen.epc))]
        else:
            parts = [make("EPCData", EPC=from_bytes(seen.epc))]

        def add(switch: str, name: str, field: str, value: object) -> None:
            if switch in content:
                parts.append(Element(name, {field: value}, []))

        for name, value in (
            ("ROSpecID", seen.rospec_id),
            ("SpecIndex", seen.spec_index),
            ("InventoryParameterSpecID", seen.inventory_spec_id),
            ("AntennaID", seen.antenna),
            ("PeakRSSI", max(-128, round(self.peak_dbm))),
            ("ChannelIndex", seen.channel),
        ):
            add(name, name, name, value)
        add("FirstSeenTimestamp", "FirstSeenTimestampUTC", "Microseconds", self.first_utc_us)
        add("LastSeenTimestamp", "LastSeenTimestampUTC", "Microseconds", seen.utc_us)
        add("TagSeenCount", "TagSeenCount", "TagCount", min(self.count, 0xFFFF))
        if seen.pc is not None:
            add("PCBits", "C1G2_PC", "PC_Bits", seen.pc)
            add("CRC", "C1G2_CRC", "CRC", seen.crc)
        add("AccessSpecID", "AccessSpecID", "AccessSpecID", seen.access_spec_id)
        parts += seen.results
        if not extensions:
            return encode_parameter(Element("TagReportData", {}, parts))
        if seen.tid is not None:
            parts.append(make("ImpinjSerializedTID", TID=words_of(seen.tid)))
        for name, field, value in (
            ("ImpinjRFPhaseAngle", "PhaseAngle", round(seen.phase_deg * 4096 / 360) % 4096),
            ("ImpinjPeakRSSI", "RSSI", round(100 * self.peak_dbm)),
            ("ImpinjRFDopplerFrequency", "DopplerFrequency", 0),  # a tag stands still or jumps
        ):
            add(name, name, field, value)
        return encode_parameter(Element("TagReportData", {}, parts))
