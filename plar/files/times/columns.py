"""Which columns tell the time: by the options, else by header and content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import (
    STATED_OFFSET,
    has_date,
    has_time,
    is_number,
    offset_in_any_unit,
    parse_offset,
)
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table

COUNT = r"^(?:[A-Za-z]{1,4}\s?)?(\d{1,4})(?:\.0)?\s?[A-Za-z*]{0,3}$"  # 7, HE07, 2A
NO_DATES = "No column holds dates"
_COMPACT_DATE = r"(19|20)\d\d[01]\d[0-3]\d"
_EPOCH = r"1[0-8]\d{8}(\d{3})?"
_SERIAL = r"([2-7]\d{4}|\d{8,19})([.,]\d+)?"  # a spreadsheet's day, a compact stamp or an epoch


@dataclass(frozen=True)
class TimeColumns:
    date: list[str]  # a stamp or a date; or a year, a month and a day
    time: list[str]  # none, or a time of day, an hour or a period; or an hour and a part of it
    zone: str | None

    @property
    def names(self) -> list[str]:
        return [*self.date, *self.time, *filter(None, [self.zone])]


class Merit(NamedTuple):
    """What speaks for a column of stamps, weightiest first."""

    about_the_reading: bool
    varied: bool
    timed: bool
    not_an_end: bool
    exact: bool
    a_start: bool


def find_time_columns(table: Table, given: Sequence[str]) -> TimeColumns:
    offsets = next((name for name in table.header if _holds_offsets(table, name)), None)
    if given:
        names = [table.named(name, "time_column") for name in given]
        names.sort(key=lambda name: not table.mostly(name, has_date))
        dates = 3 if len(names) > 2 and names[0] in says.YEAR else 1
        date, time = names[:dates], names[dates:][:2]
    else:
        date = _date_columns(table)
        others = [name for name in table.header if name not in date and name != offsets]
        time = [] if has_times_of_day(table, date[0]) else _time_of_day(table, date, others)
    # Beside stamps in UTC, an offset is that of the local clock, which they are not on.
    return TimeColumns(date, time, None if any(map(_says_utc, date + time)) else offsets)


def _says_utc(header: str) -> bool:
    return header in says.UTC and not re.search(STATED_OFFSET, header)


def has_times_of_day(table: Table, name: str) -> bool:
    """Other than midnight, which many programs append to a date."""
    return any(re.search(r"[1-9]\d?:\d\d|:[1-9]", cell[:19]) for cell in table.sample(name))


def _holds_offsets(table: Table, name: str) -> bool:
    parse = offset_in_any_unit if name in says.UTC else parse_offset  # else 1 may be a tariff zone
    return name in says.ZONE and table.mostly(name, lambda cell: parse(cell, "UTC") is not None)


def _matching(table: Table, names: Sequence[str], pattern: str) -> list[str]:
    return [name for name in names if table.mostly(name, re.compile(pattern).fullmatch)]


def _date_columns(table: Table) -> list[str]:
    if dated := [name for name in table.header if table.mostly(name, has_date)]:
        best = _best(table, dated)
        # An epoch beside stamps that name no clock leaves no doubt.
        epochs = _matching(table, [name for name in table.header if name in says.TIME], _EPOCH)
        sure = [
            name
            for name in epochs
            if _merit(table, name)._replace(timed=True, exact=True) > _merit(table, best)
        ]
        return (
            sure[:1]
            if _merit(table, best).timed and not _merit(table, best).exact and sure
            else [best]
        )
    parts = [
        next((name for name in table.header if name in part), "")
        for part in (says.YEAR, says.MONTH, says.DAY)
    ]
    if all(parts):
        return parts
    numbered = (
        _matching(table, [name for name in table.header if name in says.TIME], _SERIAL)
        or _matching(table, table.header[:1], _SERIAL)
        or _matching(table, table.header, _COMPACT_DATE)
        or _matching(table, [name for name in table.header if name.startswith("column ")], _EPOCH)
    )
    if not numbered:
        raise table.ask_for("time_column", NO_DATES)
    return [_best(table, numbered)]


def _best(table: Table, names: list[str]) -> str:
    merits = {name: _merit(table, name) for name in names}
    best, *others = sorted(names, key=merits.__getitem__, reverse=True)
    for other in others:
        if merits[other] == merits[best] and not _same_intervals(table, best, other):
            detail = (
                f"{best!r} and {other!r} both hold timestamps. Set `time_column` to the one to use."
            )
            raise ambiguous("time_column", detail, table.header)
    return best


def _merit(table: Table, name: str) -> Merit:
    sample = table.sample(name)
    return Merit(
        about_the_reading=name not in says.NOT_THE_TIME,
        varied=len(set(sample)) > len(sample) / 2,
        timed=any(":" in cell for cell in sample),
        not_an_end=name not in says.END,
        exact=_says_utc(name) or bool(re.search(r"(Z|:\d\d\s?[-+]\d\d:?\d\d)$", sample[0])),
        a_start=name in says.START,
    )


def _same_intervals(table: Table, one: str, other: str) -> bool:
    """The other column repeats the first, or gives its ends."""
    first, second = table.cells[one].head(50), table.cells[other].head(50)
    return first.equals(second) or first[1:].equals(second[:-1])


def _time_of_day(table: Table, date: list[str], names: Sequence[str]) -> list[str]:
    # Beside dates that never repeat, a time is a remark, such as the hour of the day's peak.
    if len(table.rows) > 2 and not table.cells.select(date).is_duplicated().any():
        return []
    names = [name for name in names if name not in says.PEAK]
    if clocks := [name for name in names if _holds_clock_times(table, name)]:
        in_utc = _says_utc(date[0])
        return [min(clocks, key=lambda name: (_says_utc(name) != in_utc, name in says.END))]
    counts = _matching(table, names, COUNT)
    hours = [name for name in counts if name in says.HOUR]
    periods = [name for name in counts if name in says.PERIOD or name in says.TIME]
    if not hours + periods:
        return []
    variety = {name: table.cells[name].n_unique() for name in hours + periods}
    finest = max(variety, key=variety.__getitem__)
    parts = [name for name in counts if name in says.MINUTE]
    if hours and variety[finest] <= 26:  # so no column counts the periods of a whole day
        within = [name for name in periods if name not in hours and 1 < variety[name] <= 13]
        finest, parts = max(hours, key=variety.__getitem__), parts + within
    return [finest, *parts[:1]]


def _holds_clock_times(table: Table, name: str) -> bool:
    """A number such as 13.30 counts only under a header that says so."""
    if not table.mostly(name, lambda cell: has_time(cell) and not cell.isdigit()):
        return False
    return name in says.TIME or name in says.HOUR or not table.mostly(name, is_number)
