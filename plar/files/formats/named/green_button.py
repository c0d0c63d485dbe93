"""Green Button (NAESB ESPI): an Atom feed, whose links tie each block of readings to its type."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from plar.files.formats.channels import Channels, whole_number
from plar.files.formats.source import Source
from plar.files.formats.xml_elements import elements
from plar.files.tables.table import Table, check_size

UNITS = {"72": "Wh", "38": "W"}  # by `uom`; the others are gas, water or reactive power
DIRECTIONS = {"0": "delivered", "1": "delivered", "4": "net", "19": "received"}
REGISTERS = ("1", "3", "9")  # by `accumulationBehaviour`: bulk, cumulative and summed quantities
UNUSABLE = {"10", "12"}  # qualities: it has failed a check, or is a forecast
PREFERRED = ("delivered", "net")


class _Reading(NamedTuple):
    start: str
    duration: str
    value: str
    qualities: list[str]


@dataclass
class _Entry:
    own: str = ""  # its link to itself
    up: str = ""
    related: list[str] = field(default_factory=list)
    reading_type: dict[str, str] = field(default_factory=dict)
    readings: list[_Reading] = field(default_factory=list)


def recognises(source: Source) -> bool:
    return b"naesb.org/espi" in source.text or b"IntervalReading>" in source.text


def read(source: Source) -> Table:
    check_size(source.text.count(b"IntervalReading>") // 2, 1)
    entries, channels, row = _entries(source.text), Channels("Green Button"), 0
    types = {entry.own: entry.reading_type for entry in entries if entry.reading_type}
    # A meter reading is related to its type, and to the collection of its blocks.
    by_link = {
        link: types[own]
        for entry in entries
        for own in [link for link in entry.related if link in types][:1]
        for link in (entry.own, *entry.related)
    }
    latest, lengths = next(iter(types.values()), {}), {}
    for entry in entries:
        latest = entry.reading_type or latest
        links = entry.up, entry.own.rpartition("/")[0], entry.own.partition("/IntervalBlock")[0]
        kind = next((by_link[link] for link in links if link and link in by_link), latest)
        if (
            not entry.readings
            or kind.get("uom", "72") not in UNITS
            or kind.get("commodity", "1") not in ("0", "1", "2")
        ):
            continue
        meter = re.search(r"UsagePoint/([^/]+)", entry.own or entry.up)
        channel, scale = _channel(kind, entry), whole_number(kind.get("powerOfTenMultiplier", ""))
        for start, duration, value, qualities in entry.readings:
            row, seconds = row + 1, whole_number(duration or kind.get("intervalLength", "")) or 0
            lengths[channel] = seconds
            unusable = not UNUSABLE.isdisjoint(qualities or [kind.get("defaultQuality")])
            channels.unusable += unusable
            values = ["" if unusable else _scaled(value, scale or 0)]
            channels.add(meter[1] if meter else "", channel, row, _start(start), seconds, values)
    loads = [name for side in PREFERRED for name in channels.names if name.startswith(side)]
    best = min(
        loads,
        key=lambda name: (name[:3], "register" in name, "(Wh)" not in name, lengths[name]),
        default=None,
    )
    return channels.table([best] if best else [], source.options)


def _entries(text: bytes) -> list[_Entry]:
    entries, reading, qualities = [_Entry()], dict[str, str](), list[str]()
    for name, parent, content, attributes in elements(text):
        entry = entries[-1]
        if parent in ("timePeriod", "IntervalReading"):
            reading[name] = content
        elif (parent, name) == ("ReadingQuality", "quality"):
            qualities.append(content)
        elif name == "IntervalReading":
            start, duration, value = (reading.pop(k, "") for k in ("start", "duration", "value"))
            entry.readings.append(_Reading(start, duration, value, qualities))
            qualities = []
        elif parent == "ReadingType":
            entry.reading_type[name] = content
        elif name == "link" and parent == "entry":
            link, relation = attributes.get("href", "").rstrip("/"), attributes.get("rel")
            if relation == "self":
                entry.own = link
            elif relation == "up":
                entry.up = link
            elif relation == "related":
                entry.related.append(link)
        elif name == "entry":
            entries.append(_Entry())
    return entries


def _channel(kind: dict[str, str], entry: _Entry) -> str:
    """Days' totals may stand beside the intervals that they add up."""
    direction = DIRECTIONS.get(kind.get("flowDirection", "1"), "other")
    coarse = " daily" * ((whole_number(entry.readings[0].duration) or 0) > 12 * 3600)
    register = " register" * (kind.get("accumulationBehaviour") in REGISTERS)
    return f"{direction}{coarse}{register} ({UNITS[kind.get('uom', '72')]})"


def _start(text: str) -> int:
    return whole_number(text.removesuffix(".0")) or 0


def _scaled(value: str, power: int) -> str:
    if not (power and abs(power) <= 12 and re.fullmatch(r"-?[0-9]{1,18}(\.[0-9]{1,18})?", value)):
        return value
    return f"{Decimal(value).scaleb(power):f}"
