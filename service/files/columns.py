"""Which column is which: by the options, else by header and content."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from service.files import vocabulary as says
from service.files.cells import has_date, has_time, is_number, parse_offset, same_name
from service.files.schemas import FileOptions, ambiguous
from service.files.tables import Table


@dataclass(frozen=True)
class TimeColumns:
    date: list[str]  # a stamp or a date; or a year, a month and a day
    time: list[str]  # none, or a time of day, an hour or a period; or an hour and a minute
    zone: str | None

    @property
    def names(self) -> list[str]:
        return [*self.date, *self.time, *filter(None, [self.zone])]


def named(table: Table, name: str, option: str) -> str:
    found = [each for each in table.header if each == name]
    found = found or [each for each in table.header if same_name(each, name)]
    if len(found) != 1:
        raise ambiguous(
            option, f"There is no column {name!r}: give `{option}`, one of {table.header[:50]}."
        )
    return found[0]


def time_columns(table: Table, options: FileOptions) -> TimeColumns:
    zones = [name for name in table.header if name in says.ZONE]
    zones = [
        n for n in zones if _mostly(table, n, lambda cell: parse_offset(cell, "UTC") is not None)
    ]
    zone = next(iter(zones), None)
    if given := [named(table, name, "time_column") for name in options.time_column]:
        given.sort(key=lambda name: not _mostly(table, name, has_date))
        dates = 3 if len(given) > 2 and given[0] in says.YEAR else 1
        return TimeColumns(given[:dates], given[dates:][:2], zone)

    date = _date_columns(table)
    others = [name for name in table.header if name not in date and name != zone]
    repeats = len(table.rows) == 1 or table.cells.select(date).head(3000).is_duplicated().any()
    has_hours = any(re.search(r"[1-9]\d?:\d\d|:[1-9]", cell[:19]) for cell in table.sample(date[0]))
    return TimeColumns(
        date, _time_of_day(table, others, bool(repeats)) if not has_hours else [], zone
    )


def _date_columns(table: Table) -> list[str]:
    found = [name for name in table.header if _mostly(table, name, has_date)]
    if not found:
        parts = [
            [n for n in table.header if n in part][:1] for part in (says.YEAR, says.MONTH, says.DAY)
        ]
        if all(parts):
            return [name for (name,) in parts]
        found = [n for n in table.header if n in says.TIME and _mostly(table, n, _is_serial)]
        found = found or [n for n in table.header[:1] if _mostly(table, n, _is_serial)]
    if not found:
        raise ambiguous(
            "time_column", f"No column holds dates: give `time_column`, of {table.header[:50]}."
        )

    def merit(name: str) -> tuple[bool, ...]:
        sample = table.sample(name)
        exact = name in says.UTC or bool(re.search(r"(Z|:\d\d\s?[-+]\d\d:?\d\d)$", sample[0]))
        timed = any(":" in cell for cell in sample)
        varied = len(set(sample)) > len(sample) / 2
        return (
            name not in says.NOT_THE_TIME,
            varied,
            timed,
            name not in says.END,
            exact,
            name in says.START,
        )

    best, *others = sorted(found, key=merit, reverse=True)
    first = table.cells[best].head(50)
    for other in (name for name in others if merit(name) == merit(best)):
        second = table.cells[other].head(50)
        if not (first.equals(second) or first[1:].equals(second[:-1])):
            raise ambiguous(
                "time_column", f"{best!r} and {other!r} both hold times: give `time_column`."
            )
    return [best]


def _time_of_day(table: Table, names: Sequence[str], dates_repeat: bool) -> list[str]:
    clocks = [
        n for n in names if _mostly(table, n, lambda cell: has_time(cell) and not cell.isdigit())
    ]
    clocks = [
        n for n in clocks if n in says.TIME or n in says.HOUR or not _mostly(table, n, is_number)
    ]
    if clocks and dates_repeat:
        return [min(clocks, key=lambda name: name in says.END)]
    counts = [
        n for n in names if _mostly(table, n, re.compile(r"\d{1,4}\s?[A-Za-z*]{0,3}").fullmatch)
    ]
    hours = [n for n in counts if n in says.HOUR or n in says.PERIOD or n in says.TIME]
    if not hours or not dates_repeat:
        return []
    finest = max(hours, key=lambda name: table.cells[name].head(3000).n_unique())
    return [finest, *[name for name in counts if name in says.MINUTE][:1]]


def value_columns(
    table: Table, options: FileOptions, taken: Sequence[str], wanted: Sequence[str]
) -> dict[str, str]:
    """The header for each of the `wanted` values that the file has."""
    given = {"load": options.load_column, "temperature": options.temperature_column}
    found = {name: named(table, each, f"{name}_column") for name, each in given.items() if each}
    for name in wanted:
        same = [each for each in table.header if same_name(re.sub(r"[(\[].*", "", each), name)]
        if given.get(name) is None and len(same) == 1 and same[0] not in found.values():
            found[name] = same[0]
    free = [n for n in table.header if n not in (*taken, *found.values()) and _is_numeric(table, n)]
    if "load" in wanted:  # a file of weather forecasts may well say so
        free = [name for name in free if name not in says.NOT_A_READING]

    thermal = [name for name in free if name in says.TEMPERATURE or name in says.DEGREES]
    if "temperature" not in found and options.temperature_column is None:
        air = [name for name in thermal if name not in says.NOT_THE_AIR]
        found |= _only("temperature", air or (thermal if "load" not in found else []))
    rest = [name for name in free if name not in thermal and name not in says.OTHER_WEATHER]
    rest = [
        name
        for name in rest
        if (name not in says.YEAR and name not in says.HOUR) or name in says.LOAD
    ]
    if "load" in wanted and "load" not in found and options.load_column is None:
        found |= _load(rest, needed=not options.temperature_column)
    if not (found := {name: each for name, each in found.items() if name in wanted}):
        option = f"{wanted[0]}_column"
        raise ambiguous(
            option, f"No column of readings was found: give `{option}`, of {table.header[:50]}."
        )
    return found


def _load(names: list[str], needed: bool) -> dict[str, str]:
    for meaning in (says.LOAD, says.LOAD_UNIT, says.ANY_VALUE):
        if likely := [name for name in names if name in meaning]:
            likely = [name for name in likely if name in says.ACTUAL] or likely
            return _only("load", names if all(map(_is_one_part, likely)) else likely)
    return _only("load", names) if needed else {}


def _is_one_part(header: str) -> bool:
    """Such as "North Wales demand", which other columns may well rival."""
    plain = (says.LOAD, says.LOAD_UNIT, says.ANY_VALUE, says.ACTUAL, says.TOTAL)
    return sum(all(word not in each for each in plain) for word in says.words(header).split()) > 1


def _only(name: str, candidates: list[str]) -> dict[str, str]:
    if len(candidates) > 1:
        option = f"{name}_column"
        detail = f"Several columns could be the {name}: give `{option}`, one of {candidates[:50]}"
        raise ambiguous(option, f"{detail}, or empty for none.")
    return dict.fromkeys([name], candidates[0]) if candidates else {}


def _mostly(table: Table, name: str, test: Callable[[str], object]) -> bool:
    sample = table.sample(name)
    return 2 * sum(bool(test(cell)) for cell in sample) >= len(sample) > 0


def _is_numeric(table: Table, name: str) -> bool:
    sample = [cell for cell in table.sample(name) if cell.lower() not in says.MISSING]
    return 2 * sum(map(is_number, sample)) >= len(sample) > 0


def _is_serial(cell: str) -> bool:
    """A spreadsheet's day number, a compact date or an epoch."""
    return re.fullmatch(r"([2-7]\d{4}|\d{8,19})([.,]\d+)?", cell) is not None
