"""Temperatures in any unit, as °C."""

import re
from typing import Literal

import numpy as np
import polars as pl

from plar.files.tables import vocabulary as says
from plar.files.tables.options import FileOptions, ambiguous
from plar.files.tables.table import Table
from plar_core.arrays import Floats
from plar_core.forecasting.screening.temperatures import is_impossible

Unit = Literal["C", "F", "K"]
UNITS: dict[Unit, says.Meaning] = {"F": says.FAHRENHEIT, "K": says.KELVIN, "C": says.CELSIUS}
SENTINEL_SIZE = 900  # beyond it lie only sentinels


def in_celsius(
    table: Table,
    name: str,
    values: Floats,
    options: FileOptions,
    usual: Unit | None,
    notes: list[str],
) -> tuple[Floats, Unit, str]:
    """Also gives the unit that they were in, and how that is known."""
    if not options.decimal and table.mostly(name, re.compile(r"[-+]0\d{3},\d").fullmatch):
        detail = (
            f"{table.sample(name)[0]} in {name!r} looks like NOAA's format: tenths of a degree "
            "and a quality flag. If it is, keep NOAA's headers DATE and TMP. If it is an "
            "ordinary number, set `decimal`."
        )
        raise ambiguous("decimal", detail)
    if f"{name} {table.legend(name)}" in says.TENTHS and table.mostly(name, _is_whole):
        notes.append(f"The column {name!r} was read as tenths of a degree.")
        values = np.where(np.abs(values) < SENTINEL_SIZE, values / 10, values)
    known = {"given": options.temperature_unit, "stated": _stated_unit(table, name), "usual": usual}
    how = next((how for how, unit in known.items() if unit), "guessed")
    unit = known.get(how) or _likely_unit(name, values, notes)
    return converted(values, unit), unit, how


def _is_whole(cell: str) -> bool:
    return cell.lstrip("-+").isdigit()


def _stated_unit(table: Table, name: str) -> Unit | None:
    """In the header, or after the first value."""
    stated = " ".join([name, *(cell[-2:] for cell in table.sample(name)[:1])])
    return next((unit for unit, meaning in UNITS.items() if stated in meaning), None)


def _likely_unit(name: str, values: Floats, notes: list[str]) -> Unit:
    known = values[np.abs(values) < SENTINEL_SIZE]
    if len(known) == 0:
        return "C"
    low, middle, high = np.quantile(known, [0.1, 0.5, 0.9])
    if middle < 45 and high < 55:
        return "C"
    if low > 200 and high < 335:
        return "K"
    if high < 125 and len(np.unique(known[known > 55])) > 2:
        notes.append(
            f"The column {name!r} is too hot for °C, so it was read as °F. If that is wrong, set "
            "`temperature_unit`."
        )
        return "F"
    if middle < 45:
        return "C"
    raise ambiguous(
        "temperature_unit",
        f"The values in {name!r} are around {middle:g}, so their unit is unclear. Set "
        "`temperature_unit`.",
    )


def converted(values: Floats, unit: Unit) -> Floats:
    """A sentinel such as −9999 stays as it was sent."""
    if unit == "C":
        return values
    celsius = (values - 32) / 1.8 if unit == "F" else values - 273.15
    sentinel = is_impossible(values) & is_impossible(celsius)
    return np.where(sentinel, values, celsius.round(6))


def from_tenths(cells: pl.Series) -> pl.Series:
    """For a format that is known to count in them. What is no whole number stays as it is."""
    degrees = (cells.str.strip_prefix("+").cast(pl.Int32, strict=False) / 10).round(1)
    return degrees.cast(pl.String).fill_null(cells)
