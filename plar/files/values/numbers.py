"""Columns of numbers, however they are spelt."""

import numpy as np
import polars as pl

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import is_number
from plar.files.tables.options import ambiguous
from plar.files.tables.table import Table
from plar_core.arrays import Bools, Floats

LARGEST = 1e15
UNIT = r"([kMG]?Wh?|°\s?[CF]?)$"
PADDING = r"[\s'’\u202f]|" + UNIT
EITHER_WAY = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$"  # 38.857 is a fraction, or thousands
AS_ACCOUNTANTS_DO = r"^\(([\d.,]+)(?:[kMG]?Wh?)?\)$|^([\d.,]+)-$"  # (12.5) and 12.5-
OTHER_SPELLINGS = list("−－．，０１２３４５６７８９"), list("--.,0123456789")
SWITCHED = dict.fromkeys(["true", "yes", "on"], "1") | dict.fromkeys(["false", "no", "off"], "0")
OTHER = {".": ",", ",": "."}


def read_numbers(
    table: Table, name: str, decimal: str | None, notes: list[str], may_switch: bool = False
) -> tuple[Floats, Bools]:
    """The values, NaN where missing; and which cells are neither a number nor missing.

    In a column that `may_switch`, words such as true and off stand for 1 and 0.
    """
    cells = table.cells[name]
    if may_switch:
        cells = cells.str.to_lowercase().replace_strict(SWITCHED, default=cells)
    values = cells.cast(pl.Float64, strict=False)
    all_cast = values.null_count() == (cells == "").sum()
    dot_is_decimal = decimal == "." if decimal else table.separator == ","
    if not (all_cast and dot_is_decimal):
        text = cells.str.replace_many(*OTHER_SPELLINGS).str.replace_all(PADDING, "")
        text = text.str.replace(AS_ACCOUNTANTS_DO, "-${1}${2}")
        values = _parse(text, decimal or _decimal_mark(table, name, text, notes))
        if not all_cast:
            values = values.set(_in_another_unit(cells), None)
    numbers = values.to_numpy(writable=True)
    bad = ~(np.abs(numbers) <= LARGEST)
    numbers[bad] = np.nan
    bad[bad] = ~cells.filter(pl.Series(bad)).str.to_lowercase().is_in(says.MISSING).to_numpy()
    return numbers, bad


def _parse(text: pl.Series, mark: str) -> pl.Series:
    """Null where the thousands marks are out of place, as in 1.5 beside a decimal comma."""
    group = f"[{OTHER[mark]}]"
    grouped = text.str.contains(rf"^[-+]?\d{{1,3}}({group}\d{{2,3}})*{group}\d{{3}}([{mark}]\d*)?$")
    misplaced = text.str.contains(group) & ~grouped
    plain = text.str.replace_all(group, "").str.replace(",", ".", literal=True)
    return plain.cast(pl.Float64, strict=False).set(misplaced, None)


def _in_another_unit(cells: pl.Series) -> pl.Series:
    units = cells.str.extract(UNIT)
    usual = units.drop_nulls().mode().sort().first()
    return units.is_not_null() & units.ne_missing(usual)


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
    if table.separator == ",":
        mark = "."
    elif seen == ("," if table.separator == ";" else "."):
        mark = seen
    else:
        doubt = (
            f"The mark in {unclear[0]}, in the column {name!r}, could be a decimal mark or a "
            "thousands separator"
        )
        raise ambiguous(
            "decimal", f"{doubt}. Set `decimal` to the file's decimal mark: '.' or ','."
        )
    if seen == ",":
        notes.append(
            f"The decimal mark of {unclear[0]} was taken to be '{mark}'. If that is wrong, set "
            "`decimal`."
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
