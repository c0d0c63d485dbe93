"""AEMO's Meter Data File Format: a 200 record opens a channel, and each 300 record is a day of it.

Days run from midnight in market time, which is UTC+10 all year.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from plar.files.formats.channels import Channels, whole_number
from plar.files.formats.source import Source
from plar.files.tables.cells import parse_date
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table, check_lines, check_size
from plar.settings.units import parse_unit
from plar.time.clock import DAY

OPENING = re.compile(rb"(?i)(?:sep=.\n)?(?:100([,;\t])NEM12|200([,;\t]).*\n+300\2\d{8}\2)")
NULL, ESTIMATE = "N", "E"  # qualities: no data, written as zero; and a forecast of the reading
UNITS = {"WH": "Wh", "KWH": "kWh", "MWH": "MWh", "KW": "kW", "MW": "MW"}


@dataclass
class _Day:
    line: int
    updated: str
    values: list[str]
    estimates: int = 0

    def mark(self, quality: str, span: slice) -> None:
        """A quality is a letter, and then the method by which the values were made."""
        if quality.upper().startswith((NULL, ESTIMATE)):
            self.values[span] = blanks = [""] * len(self.values[span])
            self.estimates += len(blanks) * quality.upper().startswith(ESTIMATE)


def recognises(source: Source) -> bool:
    """Retailers' portals often leave out the 100 record."""
    return _separator(source) is not None


def _separator(source: Source) -> str | None:
    """A comma, unless a spreadsheet has saved it."""
    found = OPENING.match(source.head.replace(b'"', b"").replace(b" ", b""))
    return (found[1] or found[2]).decode() if found else None


def read(source: Source) -> Table:
    check_lines(source.text, b"\n")
    separator = _separator(source) or ","
    check_size(source.text.count(b"\n") + source.text.count(separator.encode()), 1)
    channels = Channels("NEM12", naive=True)
    days: dict[tuple[str, str, int], _Day] = {}
    meter, channel, count, day, record = "", "", 0, None, ""
    for line, text in enumerate(source.text.decode().replace('"', "").split("\n"), 1):
        if not text.strip(",;\t \x1a"):
            continue
        record, *fields = (cell.strip().replace(",", ".") for cell in text.split(separator))
        if record == "200":
            meter, channel, count = _channel(fields)
        elif record == "300":
            date, day = parse_date("".join(fields[:1]), "ymd"), _day(line, fields, count)
            if date is None or day is None:
                channels.refuse(
                    line, "This record lacks the date or the values that its 200 record calls for."
                )
            elif day.updated >= days.get((meter, channel, date), day).updated:
                days[meter, channel, date] = day
        elif record == "400" and day:
            first, last, quality, *_ = [*fields, "", "", ""]
            day.mark(quality, slice(max((whole_number(first) or 1) - 1, 0), whole_number(last)))
    if record != "900" and source.head.startswith(b"100"):
        channels.notes.append("The file has no 900 record at its end, so it may be cut short.")
    for (meter, channel, date), each in days.items():
        channels.unusable += each.estimates
        channels.add(meter, channel, each.line, date * DAY, DAY // len(each.values), each.values)
    # Suffixes that start with E are energy taken from the grid, such as E2 for a controlled load.
    loads = [name for name in channels.names if name.startswith("E")]
    if len(loads) > 1 and not source.options.load_column:
        loads = [_add_up(channels, loads, days)]
    return channels.table(loads, source.options, timezone="+10:00")


def _add_up(channels: Channels, names: list[str], days: dict[tuple[str, str, int], _Day]) -> str:
    """As one more channel. Its parts may differ in unit, in interval, and in the days they have."""
    units = {name: parse_unit(name.partition("(")[2][:-1]) for name in names}
    if not all(unit and unit.is_energy for unit in units.values()):
        raise ambiguous("load_column", f"Set `load_column` to one or more of {names}.", names)
    sizes = {name: unit.watts for name, unit in units.items() if unit}
    suffixes = dict.fromkeys(name.partition(" ")[0] for name in names)
    total = f"{' + '.join(suffixes)}, in all ({names[0].partition('(')[2]}"
    by_day = defaultdict(list)
    for (meter, name, date), day in days.items():
        if name in sizes:
            by_day[meter, date].append((day, sizes[name] / sizes[names[0]]))
    for (meter, date), parts in by_day.items():
        count, sums = math.gcd(*(len(day.values) for day, _ in parts)), np.zeros(1)
        for day, factor in parts:
            try:
                values = np.array([each or "nan" for each in day.values], dtype=float)
            except ValueError:
                channels.refuse(day.line, "One of this record's values is not a number.")
                values = np.full(count, np.nan)
            sums = sums + factor * values.reshape(count, -1).sum(axis=1)
        channels.add(
            meter, total, parts[0][0].line, date * DAY, DAY // count, [f"{x:.12g}" for x in sums]
        )
    return total


def _channel(fields: list[str]) -> tuple[str, str, int]:
    """The NMI, the suffix with its unit, and the intervals in a day; none if that is unreadable."""
    nmi, _, _, suffix, _, _, unit, minutes, *_ = [*fields, *[""] * 8]
    length = max(whole_number(minutes) or 0, 0) * 60
    count = DAY // length if length and DAY % length == 0 else 0
    return nmi, f"{suffix.upper()[:20]} ({UNITS.get(unit.upper(), unit[:20])})", count


def _day(line: int, fields: list[str], count: int) -> _Day | None:
    quality, _, _, updated, *_ = [*fields[count + 1 :], *[""] * 4]
    values = fields[1 : count + 1]
    if not count or len(values) < count or values[-1][:1].isalpha() or not quality[:1].isalpha():
        return None
    day = _Day(line, updated, values)
    day.mark(quality, slice(None))
    return day
