"""Which clock a file's stamps are on, when they carry no offset."""

import re
from collections.abc import Sequence
from datetime import datetime

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import STATED_OFFSET, offset_in_any_unit, parse_offset
from plar.files.tables.layout import Row
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table
from plar.time import clock
from plar.time.clock import HOUR
from plar_core.arrays import Ints

Clock = str | int  # a zone, or a fixed offset
_TIMES_ARE_UTC = r"(?i)(zone|times?|stamps?|fuseau)\W+((are|is|in|en)\W+)*(UTC|GMT)\b"
_STANDARD_TIME = r"\b(?:[ECMP]ST|AEST|NZST|[Ss]tandard)\b"
_ON_STANDARD_TIME = r"(?i)\b(LST|local standard time)\b"


def find_clock(option: str | None, table: Table, names: Sequence[str], zone: str) -> Clock | None:
    """The option; else the time's header, a column of zones, or the lines above."""
    if option:
        return from_option(option, zone)
    clues = (
        _from_header(" ".join(names), zone),
        _zone_column(table),
        _offset_field(table.preamble, zone),
        _from_lines_above(table, names, zone),
    )
    return next((each for each in clues if each is not None), None)


def doubts(its_clock: Clock, names: Sequence[str], times: Ints) -> list[str]:
    """A header's "EST" may mean New York's clock, or one that stays on winter time."""
    found = re.search(_STANDARD_TIME, " ".join(names))
    if not found or not isinstance(its_clock, str):
        return []
    zone, sample = clock.zone(its_clock), times[:: len(times) // 100 + 1].tolist()
    if not any(datetime.fromtimestamp(time, zone).dst() for time in sample):
        return []
    return [
        f"The header says {found[0]!r}, but timestamps in summer were read as daylight saving "
        f"time in {its_clock}. If the file does not use daylight saving time, set `timezone` to a "
        "UTC offset."
    ]


def from_option(option: str, zone: str) -> Clock:
    if option in clock.zone_names():
        return option
    offset = parse_offset(option.replace(" ", "+"), zone)  # a query turns + into a space
    if offset is None:
        detail = (
            f"{option!r} is not a time zone. Set `timezone` to a name such as Europe/Paris, or an "
            "offset such as +10:00."
        )
        raise ambiguous("timezone", detail)
    return offset


def _from_header(header: str, zone: str) -> Clock | None:
    if (stated := _stated_clock(header, zone)) is not None:
        return stated
    if header in says.CENTRAL_EUROPE:
        return "Europe/Brussels"
    if header in says.UTC:
        return 0
    if header in says.STANDARD_TIME:
        return clock.standard_offset(zone)
    # The zone's own abbreviations are mostly loose names for the zone itself.
    own = {datetime(2020, month, 1, tzinfo=clock.zone(zone)).tzname() for month in (1, 7)}
    named = set(re.findall(r"[A-Z]{3,}", header)) & says.ZONE_HOURS.keys()
    if not named or named & own:
        return None
    if len(named) > 1:
        raise ambiguous(
            "timezone",
            f"The column {header!r} is not in the series' time zone. Set `timezone` to the file's "
            "time zone.",
        )
    return says.ZONE_HOURS[named.pop()] * HOUR


def _zone_column(table: Table) -> str | None:
    cells = (table.sample(name) for name in table.header if name in says.ZONE)
    zones = {
        cell for sample in cells for cell in sample if "/" in cell and cell in clock.zone_names()
    }
    if len(zones) > 1:
        detail = (
            f"The rows name several time zones, {sorted(zones)}. Set `where` to pick the rows of "
            "one, or set `timezone`."
        )
        raise ambiguous("timezone", detail)
    return next(iter(zones), None)


def _offset_field(preamble: Sequence[Row], zone: str) -> int | None:
    """A value beside or below a label such as "UTC offset"."""
    for row, below in zip(preamble, [*preamble[1:], []], strict=False):
        for k, label in enumerate(row):
            cells = (
                [*row[k + 1 : k + 2], *below[k : k + 1]] if "offset" in says.words(label) else []
            )
            for cell in cells:
                if (offset := offset_in_any_unit(cell, zone)) is not None:
                    return offset
    return None


def _from_lines_above(table: Table, names: Sequence[str], zone: str) -> Clock | None:
    lines = [" ".join(row) for row in table.preamble]
    if (stated := _stated_clock("\n".join(lines), zone)) is not None:
        return stated
    if any(re.search(_ON_STANDARD_TIME, line) for line in lines):
        return clock.standard_offset(zone)
    by_remark = any(re.search(_TIMES_ARE_UTC, line) for line in lines)
    return 0 if by_remark or any(table.legend(name) in says.UTC for name in names) else None


def _stated_clock(text: str, zone: str) -> Clock | None:
    if found := re.search(STATED_OFFSET, text):
        return parse_offset(found[0].replace(" ", ""), zone)
    zones = [
        each for each in re.findall(r"[A-Z]\w+(?:/[\w+-]+)+", text) if each in clock.zone_names()
    ]
    return next(iter(zones), None)


def describe(its_clock: Clock) -> str:
    if isinstance(its_clock, str):
        return its_clock
    hours, minutes = divmod(abs(its_clock) // 60, 60)
    return f"UTC{'-' if its_clock < 0 else '+'}{hours:02d}:{minutes:02d}" if its_clock else "UTC"
