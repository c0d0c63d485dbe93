"""Which columns hold the load and the temperature: by the options, else by header."""

import re
from collections.abc import Sequence

import polars as pl

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import same_name
from plar.files.tables.options import FileOptions, ambiguous
from plar.files.tables.table import Table, without_unit
from plar.settings.source import MOST_NAMES

LIKE_A_LOAD = (says.LOAD, says.IMPORT, says.LOAD_UNIT, says.ANY_VALUE)  # surest first
NUMBER, ID_DIGITS = says.Meaning("^meter$ ^zahler$ *number *nummer no nr serial ean"), 5
QUANTITY = says.Meaning("parameter* variable* element quantity metric measure* sensor units? field")


def find_value_columns(
    table: Table,
    options: FileOptions,
    taken: Sequence[str],
    wanted: Sequence[str],
    notes: list[str],
) -> dict[str, list[str]]:
    """The header for each of the `wanted` values that the file has. Loads may add up several."""
    found = _named_outright(table, options, wanted)
    taken = [*taken, *(name for names in found.values() for name in names)]
    free = [name for name in table.header if name not in taken and table.is_numeric(name)]
    if "load" in wanted:  # a file of weather forecasts may well say so
        free = [name for name in free if name not in says.NOT_A_READING]

    if "temperature" not in found and options.temperature_column is None:
        thermal = list(filter(_is_thermal, free))
        air = [name for name in thermal if name not in says.NOT_THE_AIR]
        found |= _only("temperature", air if air or "load" in found else thermal)
    if "load" in wanted and "load" not in found and not options.load_column:
        found |= _load(table, free, "temperature" in found, options, notes)
    elif "load" in found and (others := _other_tariffs(table, found["load"], free)):
        notes.append(
            f"The columns {others} seem to be other tariffs. Repeat `load_column` to add them to "
            "the load."
        )
    found = {name: headers for name, headers in found.items() if name in wanted}
    if not found:
        raise table.ask_for(f"{wanted[0]}_column", "No column of readings was found")
    return found


def _load(
    table: Table, free: list[str], has_temperature: bool, options: FileOptions, notes: list[str]
) -> dict[str, list[str]]:
    """Only on good evidence: its header, or that the file can be about nothing else."""
    possible = [name for name in free if _may_be_load(table, name)]
    possible = [name for name in possible if not _is_an_id(table, name)] or possible
    drawn = [name for name in possible if name not in says.NOT_THE_LOAD]
    likely, named = (
        _likely_loads(drawn),
        any(name in each for name in drawn for each in LIKE_A_LOAD[:-1]),
    )
    if not possible or (options.temperature_column and not likely):
        return {}
    if not any(name in says.LOAD for name in likely):
        for name in table.header:
            if name in says.LOAD and name not in says.NOT_A_READING and not table.sample(name):
                raise table.ask_for("load_column", f"{name!r} is empty")
    if tariffs := _tariffs(table, likely):
        notes.append(
            f"The load is the sum of the tariffs {tariffs}. If that is wrong, set `load_column`."
        )
        return {"load": tariffs}
    of_weather = any(map(_is_other_weather, free))
    if not named and of_weather and has_temperature:
        notes.append(
            f"The file was read as weather data. If one of {possible[:10]} is the load, set "
            "`load_column`."
        )
        return {}
    load = _only("load", possible if not likely or all(map(_is_one_part, likely)) else likely)
    (name,) = load["load"]
    is_flag = not named and len(table.rows) > 10 and set(table.sample(name)) <= {"0", "1"}
    if not named and (about := _weather_in_the_rows(table)):
        detail = (
            f"The rows say {about!r}, so {name!r} seems to be weather. Set it as "
            "`temperature_column` if it is a temperature, or as `load_column` if it is the load."
        )
        raise ambiguous("temperature_column", detail, [name])
    if not named and has_temperature:
        notes.append(
            f"The column {name!r} was read as the load. If that is wrong, set `load_column` to "
            "the right column, or to an empty value if there is none."
        )
    if name not in drawn or is_flag or (not likely and (has_temperature or of_weather)):
        detail = (
            f"It is unclear whether {name!r} is the load. Set `load_column` to that name if it "
            "is, or to an empty value if the file has no load."
        )
        raise ambiguous("load_column", detail, [name])
    return load


def _named_outright(
    table: Table, options: FileOptions, wanted: Sequence[str]
) -> dict[str, list[str]]:
    """By an option, or by a header that is just "load" or "temperature" and a unit."""
    temperature = options.temperature_column
    given = {
        "load": options.load_column,
        "temperature": [] if temperature is None else [temperature],
    }
    found = {
        name: [table.named(each, f"{name}_column") for each in headers if each]
        for name, headers in given.items()
        if any(headers)
    }
    if len(set(loads := found.get("load", []))) < len(options.load_column) > 1:
        raise ambiguous(
            "load_column", f"Each `load_column` must be named once, and none may be empty: {loads}."
        )
    for name in wanted:
        same = [each for each in table.header if same_name(without_unit(each), name)]
        same = [each for each in same if name != "load" or not says.OTHER_UNIT.search(each)]
        if not given.get(name) and len(same) == 1 and not any(same[0] in v for v in found.values()):
            found[name] = same
    return found


def _tariffs(table: Table, names: list[str]) -> list[str]:
    """Columns that differ only in their tariff, if they are all there is, or are all registers."""
    for name in names[:MOST_NAMES]:
        if others := _other_tariffs(table, [name], names):
            return (
                [name, *others]
                if len(others) + 1 == len(names) or _is_register(table, name)
                else []
            )
    return []


def _other_tariffs(table: Table, chosen: list[str], names: list[str]) -> list[str]:
    numbered = _is_register(table, chosen[0])
    family = says.without_tariff(chosen[0], numbered)
    if family == says.words(chosen[0]):
        return []
    alike = (name for name in names if says.without_tariff(name, numbered) == family)
    return [name for name in alike if name not in chosen and says.words(name) != family]


def _is_register(table: Table, name: str) -> bool:
    cells = pl.Series(table.sample(name), dtype=pl.String).str.replace(",", ".")
    values = cells.cast(pl.Float64, strict=False).drop_nulls()
    return len(values) > 2 and (values.is_sorted() or values.is_sorted(descending=True))


def _weather_in_the_rows(table: Table) -> str | None:
    """A long table names its quantity, or its unit, in a cell."""
    naming = [name for name in table.header if name in QUANTITY]
    cells = (table.cells[name][0] for name in naming)
    return next((each for each in cells if _is_thermal(each) or _is_other_weather(each)), None)


def _is_other_weather(header: str) -> bool:
    return header in says.OTHER_WEATHER or bool(re.search(r"(?i)w\W?m\W?-?[2²]|hpa", header))


def _is_thermal(header: str) -> bool:
    return header in says.TEMPERATURE or header in says.DEGREES


def _may_be_load(table: Table, name: str) -> bool:
    if _is_thermal(name) or name in says.OTHER_WEATHER or says.OTHER_UNIT.search(name):
        return False
    if _is_row_index(table, name):
        return False
    is_a_tariff = same_name(name, "day") and table.has("night")
    return (
        name in says.LOAD
        or is_a_tariff
        or not (name in says.YEAR or name in says.CALENDAR or name in says.HOUR)
    )


def _is_an_id(table: Table, name: str) -> bool:
    """The same whole number on every row, if it is long or is said to be a meter's."""
    first, *others = table.sample(name)
    if not (others and set(others) == {first} and first.isdigit()) or name in says.LOAD_UNIT:
        return False
    return len(first.lstrip("0")) >= ID_DIGITS or name in NUMBER


def _is_row_index(table: Table, name: str) -> bool:
    """A first column without a header that counts the rows, as data frames write it."""
    if name != "column 1":
        return False
    numbers = table.cells[name].head(100).cast(pl.Int64, strict=False)
    return not numbers.has_nulls() and bool((numbers.diff() == 1).all())


def _likely_loads(names: list[str]) -> list[str]:
    for meaning in LIKE_A_LOAD:
        if likely := [name for name in names if name in meaning]:
            return [name for name in likely if name in says.ACTUAL] or likely
    return []


def _is_one_part(header: str) -> bool:
    """Such as "North Wales demand", which other columns may well rival."""
    plain = (*LIKE_A_LOAD, says.ACTUAL, says.TOTAL)
    return sum(all(word not in each for each in plain) for word in says.words(header).split()) > 1


def _only(name: str, candidates: list[str]) -> dict[str, list[str]]:
    if len(candidates) > 1:
        option = f"{name}_column"
        detail = f"Several columns could be the {name}. Set `{option}` to one of {candidates[:50]}"
        adding = " Repeat the option to add several columns up." * (name == "load")
        raise ambiguous(
            option, f"{detail}, or to an empty value if there is none.{adding}", candidates
        )
    return {name: candidates} if candidates else {}
