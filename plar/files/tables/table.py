"""The table of text that every format becomes, and the limits on its size."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from plar.base.errors import Fault, Invalid, TooLarge
from plar.base.fields import MEGABYTE
from plar.files.tables.cells import is_number, same_name
from plar.files.tables.layout import Row
from plar.files.tables.options import (
    LONGEST_LINE,
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_UNPACKED,
    ambiguous,
    unreadable,
)
from plar.files.tables.vocabulary import MISSING
from plar_core.arrays import Bools, Ints

SURPLUS = "\0surplus"  # a column for cells beyond the header's last
NO_TABLE = (
    "No table of readings was found. Use CSV, a workbook, Parquet, JSON or a meter's standard "
    "export, with a row for each timestamp and columns such as timestamp,load,temperature. If the "
    "file is already like that, set `separator` and `header_row`."
)


@dataclass(frozen=True)
class Table:
    format: str
    cells: pl.DataFrame  # trimmed text; empty where there is none
    rows: Ints  # as the user counts them
    preamble: list[Row] = field(default_factory=list)
    separator: str = ","
    # What its format says of it:
    defaults: Mapping[str, Any] = field(default_factory=dict)  # options, under the user's own
    keys: tuple[str, ...] = ()  # columns that tell series apart, so that each must have one value
    interval: int | None = None  # the longest that a reading covers, in seconds
    notes: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()  # rows that could not be made part of it
    members: tuple[tuple[int, str], ...] = ()  # a zip's files, each after so many rows
    used: frozenset[str] = frozenset()  # the options that made it

    @property
    def header(self) -> list[str]:
        return [name for name in self.cells.columns if name != SURPLUS]

    def only(self, kept: Bools) -> "Table":
        if kept.all():
            return self
        return replace(self, cells=self.cells.filter(pl.Series(kept)), rows=self.rows[kept])

    def sample(self, name: str) -> list[str]:
        """Cells that are not empty, from all along a column."""
        column = self.cells[name].gather_every(max(len(self.rows) // 5000, 1))
        column = column.filter(column != "")
        return column.gather_every(max(len(column) // 60, 1)).to_list()

    def mostly(self, name: str, test: Callable[[str], object]) -> bool:
        sample = self.sample(name)
        return 2 * sum(bool(test(cell)) for cell in sample) >= len(sample) > 0

    def is_numeric(self, name: str) -> bool:
        sample = [cell for cell in self.sample(name) if cell.lower() not in MISSING]
        return 2 * sum(map(is_number, sample)) >= len(sample) > 0

    def legend(self, name: str) -> str:
        """What the lines above the header say of a column, as in "T: temperature in °C"."""
        entries = (" ".join(row).replace("=", ":", 1).partition(":") for row in self.preamble)
        return " ".join(text for term, _, text in entries if same_name(term, name))

    def named(self, name: str, option: str) -> str:
        """The header that an option refers to."""
        if name in self.header:
            return name
        alike = [each for each in self.header if same_name(each, name)]
        alike = alike or [each for each in self.header if same_name(without_unit(each), name)]
        if len(alike) != 1:
            raise self.ask_for(option, f"There is no column {name!r}")
        return alike[0]

    def ask_for(self, option: str, cause: str) -> Invalid:
        return ambiguous(
            option, f"{cause}. Set `{option}` to one of {self.header[:50]}.", self.header
        )

    def has(self, *names: str) -> bool:
        counts = (sum(same_name(name, each) for each in self.header) for name in names)
        return all(
            count == 1 or name in self.header for name, count in zip(names, counts, strict=True)
        )

    def spelt(self, *names: str) -> "Table":
        """With those headers as a format spells them, whatever case they have since been given."""
        renamed = {self.named(name, "where"): name for name in names if self.has(name)}
        return replace(self, cells=self.cells.rename(renamed))

    def with_cells(self, **columns: pl.Series) -> "Table":
        return replace(self, cells=self.cells.with_columns(**columns))

    def first_at_each_time(self, keys: list[str], usable: pl.Expr) -> "Table":
        """Of the usable rows, one for each value of those of the `keys` that it has."""
        table = self.only(self.cells.select(usable).to_series().to_numpy())
        if len(table.rows) == 0:
            raise unreadable(
                "Every reading in the file is marked as missing. Export a different period."
            )
        both = pl.struct(*(key for key in keys if key in self.header))
        return table.only(table.cells.select(both.is_first_distinct()).to_series().to_numpy())

    def read_as(self, kind: str, *keys: str, **defaults: Any) -> "Table":
        """As a format that is known by its header. Of `keys`, it keeps those that it has."""
        ours = tuple(self.named(key, "where") for key in keys if self.has(key))
        return replace(self, format=f"{kind}, as {self.format}", keys=ours, defaults=defaults)


def without_unit(header: str) -> str:
    return re.sub(r"[(\[].*", "", header)


def table_of(
    kind: str,
    cells: pl.DataFrame,
    first: int,
    preamble: list[Row] | None = None,
    separator: str = ",",
) -> Table:
    if cells.is_empty():
        raise unreadable(NO_TABLE)
    cells.columns = list(map(_literal, cells.columns))
    check_cell(max(each or 0 for each in cells.select(pl.all().str.len_bytes().max()).row(0)))
    cells = cells.select(pl.all().fill_null("").str.strip_chars(" \t\xa0\u202f\ufeff\x1a"))
    table = Table(kind, cells, first + np.arange(len(cells)), preamble or [], separator)
    filled = cells.select(pl.any_horizontal(pl.all() != "")).to_series().to_numpy()
    if not filled.any():
        raise unreadable(NO_TABLE)
    return table.only(filled)


def _literal(name: str) -> str:
    """Polars takes * and ^…$ for patterns that select columns."""
    return f"({name})" if name == "*" or name.startswith("^") else name


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED:
        limit = MOST_UNPACKED // MEGABYTE
        raise TooLarge(
            "file_too_large", f"The file unpacks to over {limit} MB. Split it into smaller files."
        )


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise TooLarge(
            "file_too_large",
            f"A file may have at most {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and "
            f"{MOST_CELLS:,} cells. Split it into smaller files, or drop columns.",
        )


def check_lines(content: bytes, *breaks: bytes) -> None:
    """Quick, and in no memory: it looks for one break in each stretch of the longest length."""
    start = 0
    while (end := start + LONGEST_LINE) < len(content):
        start = max(content.rfind(each, start, end + 1) for each in breaks) + 1
        if start == 0:
            check_cell(len(content))


def check_cell(length: int) -> None:
    if length > LONGEST_LINE:
        detail = f"A line or a cell may be at most {LONGEST_LINE // MEGABYTE} MB"
        raise TooLarge("file_too_large", f"{detail}: remove the long one, or check the format.")
