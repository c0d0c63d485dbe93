"""The table of text that every format becomes, and the limits on its size."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from plar.base.errors import Invalid, TooLarge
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
    "No table of readings was found. Send CSV, TSV, xlsx, xls, Parquet or JSON Lines, gzipped or "
    "not, with a row for each time, such as: timestamp,load,temperature."
)


@dataclass(frozen=True)
class Table:
    format: str
    cells: pl.DataFrame  # trimmed text; empty where there is none
    rows: Ints  # as the user counts them
    preamble: list[Row] = field(default_factory=list)
    separator: str = ","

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
        if len(alike) != 1:
            raise self.ask_for(option, f"There is no column {name!r}")
        return alike[0]

    def ask_for(self, option: str, cause: str) -> Invalid:
        return ambiguous(
            option, f"{cause}: give `{option}`, one of {self.header[:50]}.", self.header
        )

    def where(self, condition: str) -> "Table":
        name, colon, value = condition.partition(":")
        if not colon:
            raise ambiguous("where", f"Give `where` as Column:value, not {condition!r}.")
        cells = self.cells[self.named(name, "where")]
        kept = (cells == value.strip()).to_numpy()
        if not kept.any():
            known = cells.unique(maintain_order=True).head(30).to_list()
            raise ambiguous("where", f"No row has {condition!r}: give `where` with one of {known}.")
        return self.only(kept)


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
    return table.only(cells.select(pl.any_horizontal(pl.all() != "")).to_series().to_numpy())


def _literal(name: str) -> str:
    """Polars takes * and ^…$ for patterns that select columns."""
    return f"({name})" if name == "*" or name.startswith("^") else name


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED:
        limit = MOST_UNPACKED // MEGABYTE
        raise TooLarge("file_too_large", f"The file unpacks to over {limit} MB: send it in parts.")


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise TooLarge(
            "file_too_large",
            f"A file may have {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and "
            f"{MOST_CELLS:,} cells: "
            "send it in parts, or drop columns.",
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
        detail = f"A line or a cell may have {LONGEST_LINE // MEGABYTE} MB"
        raise TooLarge("file_too_large", f"{detail}: remove the long one, or check the format.")
