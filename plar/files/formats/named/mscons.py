"""EDIFACT MSCONS: LOC opens a meter, PIA a channel, and each QTY is followed by its interval."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from plar.files.formats.channels import Channels, whole_number
from plar.files.formats.foreign import not_read
from plar.files.formats.source import Source
from plar.files.tables.cells import parse_date
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table, check_lines, check_size
from plar.time import clock
from plar.time.clock import DAY, HOUR

Segment = list[list[str]]  # its elements, each a list of components
USUAL_MARKS = ":+.? '"  # component, element, decimal, release, reserved, segment
START, END, RANGE, LENGTH = "163", "164", "324", "672"
OFFSETS = ("ZZZ", "735")
UNUSABLE = ("20", "187")  # a value that is marked as such, and a forecast
UNITS = {"KWH": "kWh", "MWH": "MWh", "KWT": "kW", "MAW": "MW"}
# In an OBIS code of electricity, quantity 1 is active power that is drawn.
OBIS, DRAWN = re.compile(r"\d+-\d+:\d+\."), re.compile(r"1-\d+:1\.(\d+)\.(\d*)")
OBIS_UNITS = {"5": "kW", "8": "kWh", "9": "kWh", "10": "kWh", "29": "kWh"}  # by the next group
STAMP = re.compile(r"([0-9]{8})([0-9]{2})([0-9]{2})(?:[0-9]{2})?([-+][0-9]{1,2})?")


@dataclass
class _Reader:
    channels: Channels
    meter: str = ""
    product: str = ""
    unit: str = ""
    offset: int | None = None  # of stamps that have none
    opened: int = 0  # where values without times of their own start, and how long each lasts
    length: int = 0
    position: int = 0
    quantity: tuple[int, list[str]] | None = None
    times: dict[str, int] = field(default_factory=dict)
    starts: set[int] = field(default_factory=set)  # of the present channel's intervals
    turned_back: list[int] = field(default_factory=list)  # starts of those left out for that

    def take(self, number: int, segment: Segment) -> None:
        tag, first, second = (
            segment[0][0],
            *([*each, "", "", ""] for each in [*segment[1:], [], []][:2]),
        )
        if tag in ("QTY", "LIN", "LOC", "UNT"):
            self.close()
        if tag in ("LIN", "LOC", "PIA"):
            self.starts = set()
        if tag == "UNH" and second[0] != "MSCONS":
            raise not_read(f"the EDIFACT message {second[0][:20]}", "ask for MSCONS")
        if tag == "LOC":
            self.meter, self.position = second[0], 0
        elif tag == "LIN":
            self.product, self.unit, self.position = "", "", 0
        elif tag == "PIA":
            self.product = second[0][:40]
        elif tag == "MEA" and len(segment) > 3:
            self.unit = segment[3][0]
        elif tag == "QTY":
            self.quantity, self.times = (number, first), {}
        elif tag == "DTM":
            self._take_time(*first[:3])

    def _take_time(self, qualifier: str, text: str, form: str) -> None:
        if qualifier in OFFSETS:
            size = whole_number(text.lstrip("+")) or 0
            self.offset = (size if abs(size) < 100 else round(size / 100)) * HOUR
        elif qualifier == LENGTH:
            self.length = (whole_number(text) or 0) * (HOUR if form == "805" else 60)
        elif qualifier == RANGE:
            self.times = {START: self._instant(text[:12]), END: self._instant(text[-12:])}
        elif qualifier == START and not self.quantity:
            self.opened = self._instant(text)
        elif qualifier in (START, END):
            self.times[qualifier] = self._instant(text)

    def _instant(self, text: str) -> int:
        found = STAMP.fullmatch(text)
        if not found or (day := parse_date(found[1], "ymd")) is None:
            return 0
        offset = int(found[4]) * HOUR if found[4] else self.offset
        self.channels.naive |= offset is None
        return day * DAY + int(found[2]) * HOUR + int(found[3]) * 60 - (offset or 0)

    def close(self) -> None:
        if self.quantity is None:
            return
        (number, (qualifier, value, unit, *_)), self.quantity = self.quantity, None
        start = self.times.get(START, self.opened + self.position * self.length)
        seconds = self.times.get(END, start + self.length) - start
        self.position += 1
        if self.channels.naive and seconds:  # across a change of the clocks, it is an hour out
            seconds = seconds % HOUR or (HOUR if seconds <= 2 * HOUR else seconds)
        if -DAY < seconds < 0 or (start in self.starts and not self.channels.naive):
            self.turned_back.append(start)
            return
        self.starts.add(start)
        self.channels.unusable += qualifier in UNUSABLE
        by_its_code = OBIS_UNITS.get(found[1], "") if (found := DRAWN.match(self.product)) else ""
        unit = UNITS.get(unit or self.unit, (unit or self.unit)[:20]) or by_its_code
        channel = f"{self.product or 'quantity'}{unit and f' ({unit})'}"
        values = ["" if qualifier in UNUSABLE else value.replace(",", ".")]
        self.channels.add(self.meter, channel, number, start, seconds, values)


def recognises(source: Source) -> bool:
    return re.match(rb"UNA[^\w\s]{4}.[^\w\s]|UN[BH]\+", source.head) is not None


def read(source: Source) -> Table:
    reader, tag = _Reader(Channels("MSCONS")), ""
    for number, segment in enumerate(_segments(source.text.decode().lstrip()), 1):
        reader.take(number, segment)
        tag = segment[0][0]
    channels = reader.channels
    if tag not in ("UNT", "UNZ"):  # and so its last value may lack digits
        channels.notes.append("The message has no UNT segment at its end, so it may be cut short.")
    if back := reader.turned_back:
        channels.notes.append(
            f"The meter's clock was set back at {clock.stamp(back[0])}, so {len(back)} intervals "
            "that run backwards or are repeated were left out."
        )
    drawn = {name: found for name in channels.names if (found := DRAWN.match(name))}
    # The last group is the tariff, or 0 for all of them.
    loads = [name for name, found in drawn.items() if found[2] == "0"] or list(drawn)
    if len({found[1] for found in drawn.values()}) > 1 and len(loads) > 1:
        detail = f"Several channels could be the load. Set `load_column` to one of {loads[:50]}."
        raise ambiguous("load_column", detail, loads[:100])
    if len(channels.names) == 1 and not OBIS.match(channels.names[0]):
        loads = channels.names
    return channels.table(loads, source.options)


def _segments(text: str) -> Iterator[Segment]:
    marks, text = (text[3:9], text[9:]) if text.startswith("UNA") else (USUAL_MARKS, text)
    component, element, _, release, _, end = list(marks.ljust(6))
    check_lines(text.encode(), end.encode())
    check_size(text.count(end) // 3, 1)
    # A released mark is hidden as a private character until the text has been split.
    hidden = {mark: chr(0xE000 + k) for k, mark in enumerate((release, component, element, end))}
    text = text.replace("\n", "")
    for mark, stand_in in hidden.items():
        text = text.replace(release + mark, stand_in)
    shown = str.maketrans({stand_in: mark for mark, stand_in in hidden.items()})
    for segment in filter(None, map(str.strip, text.split(end))):
        yield [
            [part.translate(shown) for part in each.split(component)]
            for each in segment.split(element)
        ]
