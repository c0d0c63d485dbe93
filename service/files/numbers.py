"""Columns of numbers, however they are spelt."""

import re
from typing import Literal

import numpy as np
import polars as pl

from plar_core.arrays import Bools, Floats
from plar_core.forecasting.screening import COLDEST, HOTTEST
from service.files import vocabulary as says
from service.files.cells import is_number
from service.files.schemas import ambiguous
from service.files.tables import Table

Unit = Literal["C", "F", "K"]
LARGEST = 1e15
PADDING = r"[\s'’\u202f]|(?:[kMG]?Wh?|°\s?[CF]?)$"
EITHER_WAY = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$"  # 38.857 is a fraction, or thousands
OTHER = {".": ",", ",": "."}


def read_numbers(
    table: Table, name: str, decimal: str | None, notes: list[str]
) -> tuple[Floats, Bools]:
    """The values, NaN where missing; and which cells are neither a number nor missing."""
    cells = table.cells[name]
    values = cells.cast(pl.Float64, strict=False)
    plain = values.null_count() == (cells == "").sum()
    if not (plain and (decimal or ("." if table.separator == "," else None)) == "."):
        text = cells.str.replace_all(PADDING, "").str.replace("−", "-", literal=True)
        mark = decimal or _decimal_mark(table, name, text, notes)
        group = re.escape(OTHER[mark])
        grouped = text.str.contains(
            rf"^[-+]?\d{{1,3}}({group}\d{{2,3}})*{group}\d{{3}}(\{mark}\d*)?$".replace(r"\,", ",")
        )
        text = text.str.replace_all(group, "").zip_with(grouped, text.str.replace_all(group, "?"))
        values = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    numbers = values.to_numpy(writable=True)
    bad = ~(np.abs(numbers) <= LARGEST)
    numbers[bad] = np.nan
    bad[bad] = ~cells.filter(pl.Series(bad)).str.to_lowercase().is_in(says.MISSING).to_numpy()
    return numbers, bad


def _decimal_mark(table: Table, name: str, text: pl.Series, notes: list[str]) -> str:
    """By the column's own cells, else the other columns', else its sizes, else the separator."""
    if mark := _evidence(text):
        return mark
    unclear = text.filter(text.str.contains(EITHER_WAY))
    if unclear.is_empty():
        return "."
    others = [cell for each in table.header for cell in table.sample(each) if is_number(cell)]
    if mark := _evidence(pl.Series(others, dtype=pl.String)):
        return mark
    seen = "," if "," in unclear[0] else "."
    whole = text.filter(text.str.contains(r"^-?[1-9]\d*$")).cast(pl.Float64).abs().to_numpy()
    if len(whole):
        small = unclear.str.replace(",", ".").cast(pl.Float64).abs().to_numpy()
        return OTHER[seen] if np.median(whole) > 30 * np.median(small) else seen
    mark = {",": ".", ";": "," if seen == "," else None}.get(
        table.separator, "." if seen == "." else None
    )
    if mark is None:
        detail = (
            f"{unclear[0]} in {name!r} could be a fraction or thousands: give `decimal`, . or ,"
        )
        raise ambiguous("decimal", detail)
    if seen == ",":
        notes.append(
            f"The decimal mark of {unclear[0]} is taken to be '{mark}'; else give `decimal`."
        )
    return mark


def _evidence(text: pl.Series) -> str | None:
    clear = text.filter(~text.str.contains(EITHER_WAY))
    votes = {
        mark: clear.str.contains(
            rf"^[-+]?[\d{other}]*[{mark}]\d+([eE][-+]?\d+)?$|^[-+]?\d{{1,3}}([{other}]\d{{3}}){{2,}}$"
        ).sum()
        for mark, other in OTHER.items()
    }
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def temperature_unit(table: Table, name: str, values: Floats, notes: list[str]) -> Unit:
    stated = " ".join([name, *(cell[-2:] for cell in table.sample(name)[:1])])
    units: dict[Unit, says.Meaning] = {"F": says.FAHRENHEIT, "K": says.KELVIN, "C": says.CELSIUS}
    for unit, meaning in units.items():
        if stated in meaning:
            return unit
    known = values[np.abs(values) < 900]  # beyond that lie only sentinels
    if len(known) == 0:
        return "C"
    low, middle, high = np.quantile(known, [0.1, 0.5, 0.9])
    if middle < 45 and high < 55:
        return "C"
    if low > 200 and high < 335:
        return "K"
    if high < 125 and len(np.unique(known[known > 55])) > 2:
        notes.append(
            f"{name!r} is too hot for °C, so it is read as °F; else give `temperature_unit`."
        )
        return "F"
    if middle < 45:
        return "C"
    raise ambiguous("temperature_unit", f"{name!r} is around {middle:g}: give `temperature_unit`.")


def to_celsius(values: Floats, unit: Unit) -> Floats:
    """A sentinel such as −9999 stays as it was sent."""
    converted = {"C": values, "F": (values - 32) / 1.8, "K": values - 273.15}[unit]
    impossible = [(each < COLDEST) | (each > HOTTEST) for each in (values, converted)]
    return (
        values if unit == "C" else np.where(np.all(impossible, axis=0), values, converted.round(6))
    )
