"""Which columns hold the load and the temperature: by the options, else by header."""

import re
from collections.abc import Sequence

import polars as pl

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import same_name
from plar.files.tables.options import FileOptions, ambiguous
from plar.files.tables.table import Table

LIKE_A_LOAD = (says.LOAD, says.LOAD_UNIT, says.ANY_VALUE)  # surest first


def find_value_columns(
    table: Table,
    options: FileOptions,
    taken: Sequence[str],
    wanted: Sequence[str],
    notes: list[str],
) -> dict[str, str]:
    """The header for each of the `wanted` values that the file has."""
    found = _named_outright(table, options, wanted)
    taken = [*taken, *found.values()]
    free = [name for name in table.header if name not in taken and table.is_numeric(name)]
    if "load" in wanted:  # a file of weather forecasts may well say so
        free = [name for name in free if name not in says.NOT_A_READING]

    if "temperature" not in found and options.temperature_column is None:
        thermal = list(filter(_is_thermal, free))
        air = [name for name in thermal if name not in says.NOT_THE_AIR]
        found |= _only("temperature", air if air or "load" in found else thermal)
    if "load" in wanted and "load" not in found and options.load_column is None:
        found |= _load(table, free, found, options, notes)
    found = {name: header for name, header in found.items() if name in wanted}
    if not found:
        raise table.ask_for(f"{wanted[0]}_column", "No column of readings was found")
    return found


def _load(
    table: Table, free: list[str], found: dict[str, str], options: FileOptions, notes: list[str]
) -> dict[str, str]:
    possible = [name for name in free if _may_be_load(table, name)]
    likely = _likely_loads(possible)
    if not possible or (options.temperature_column and not likely):
        return {}
    if not any(name in says.LOAD for name in likely):
        for name in table.header:
            if name in says.LOAD and name not in says.NOT_A_READING and not table.sample(name):
                raise table.ask_for("load_column", f"{name!r} is empty")
    load = _only("load", likely or possible)
    if found and not likely:
        notes.append(
            f"{possible[0]!r} is taken for the load; else give `load_column`, empty for none."
        )
    return load


def _named_outright(table: Table, options: FileOptions, wanted: Sequence[str]) -> dict[str, str]:
    """By an option, or by a header that is just "load" or "temperature" and a unit."""
    given = {"load": options.load_column, "temperature": options.temperature_column}
    found = {name: table.named(each, f"{name}_column") for name, each in given.items() if each}
    for name in wanted:
        same = [each for each in table.header if same_name(re.sub(r"[(\[].*", "", each), name)]
        if given.get(name) is None and len(same) == 1 and same[0] not in found.values():
            found[name] = same[0]
    return found


def _is_thermal(header: str) -> bool:
    return header in says.TEMPERATURE or header in says.DEGREES


def _may_be_load(table: Table, name: str) -> bool:
    if _is_thermal(name) or name in says.OTHER_WEATHER or _is_row_index(table, name):
        return False
    return name in says.LOAD or not (
        name in says.YEAR or name in says.CALENDAR or name in says.HOUR
    )


def _is_row_index(table: Table, name: str) -> bool:
    """A first column without a header that counts the rows, as data frames write it."""
    if name != "column 1":
        return False
    numbers = table.cells[name].head(100).cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and bool((numbers.diff() == 1).all())


def _likely_loads(names: list[str]) -> list[str]:
    drawn = [name for name in names if name not in says.NOT_THE_LOAD]
    for meaning in LIKE_A_LOAD:
        if likely := [name for name in drawn if name in meaning]:
            likely = [name for name in likely if name in says.ACTUAL] or likely
            return names if all(map(_is_one_part, likely)) else likely
    return []


def _is_one_part(header: str) -> bool:
    """Such as "North Wales demand", which other columns may well rival."""
    plain = (*LIKE_A_LOAD, says.ACTUAL, says.TOTAL)
    return sum(all(word not in each for each in plain) for word in says.words(header).split()) > 1


def _only(name: str, candidates: list[str]) -> dict[str, str]:
    if len(candidates) > 1:
        option = f"{name}_column"
        detail = f"Several columns could be the {name}: give `{option}`, one of {candidates[:50]}"
        raise ambiguous(option, f"{detail}, or empty for none.", candidates)
    return dict.fromkeys([name], candidates[0]) if candidates else {}
