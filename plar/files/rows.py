"""Which rows can be used, with a reason in the ledger for each that cannot."""

from collections.abc import Callable

import numpy as np
import polars as pl

from plar.base.errors import Invalid
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import unreadable
from plar.files.tables.table import SURPLUS, Table
from plar.files.tables.vocabulary import words
from plar.files.times.columns import TimeColumns
from plar.files.times.instants import Instants
from plar.readings import checks
from plar.readings.timeseries import Column
from plar_core.arrays import Bools

_LIKE_A_STAMP = r"^\d+[-./:]\w|^\d{4}"


def usable_rows(
    table: Table, when: TimeColumns, instants: Instants, has_values: Bools, ledger: Ledger
) -> Bools:
    if not instants.readable.all():
        _account_for_untimed(table, when, instants.readable, has_values, ledger)
    ledger.leave_out(
        table.rows[instants.skipped & has_values],
        "This row's hour does not exist, because the clocks went forward.",
    )
    if SURPLUS not in table.cells.columns:
        return instants.usable
    long = instants.usable & (table.cells[SURPLUS] != "").to_numpy()
    why = "This row has more cells than the header. Quote any value that contains the separator."
    ledger.refuse(table.rows[long], None, lambda _: why)
    usable: Bools = instants.usable & ~long
    return usable


def _account_for_untimed(
    table: Table, when: TimeColumns, timed: Bools, has_values: Bools, ledger: Ledger
) -> None:
    """Rows without a time are footers and remarks, unless they look like readings."""
    end = np.flatnonzero(timed)[-1] if timed.any() else len(timed)
    _check_one_table(table, when.date[0], ~timed)
    among_readings = (np.arange(len(timed)) < end) & has_values
    like_a_stamp = table.cells[when.date[0]].str.contains(_LIKE_A_STAMP).to_numpy()
    broken = ~timed & (like_a_stamp | among_readings)
    ledger.leave_out(
        table.rows[~timed & ~broken], "This row has no timestamp, so it was treated as a comment."
    )
    parts = [table.cells[name] for name in when.names]
    shown = pl.select(pl.concat_str(parts, separator=" ").alias(when.date[0])).to_series()
    refuse_cells(table, shown, broken, "is not a time from 1970 to 2199", ledger)


def _check_one_table(table: Table, time_column: str, untimed: Bools) -> None:
    """A header may come again, as in files joined together, but not with other names."""
    headers = table.only(untimed & (table.cells[time_column] == time_column).to_numpy())
    for line, row in zip(headers.rows[:100], headers.cells.iter_rows(), strict=False):
        pairs = zip(table.header, row, strict=False)
        if not all(words(name).startswith(words(cell)) for name, cell in pairs):
            raise unreadable(
                f"Another table starts at line {line}. Put each table in its own file."
            )


def refuse_cells(table: Table, cells: pl.Series, bad: Bools, why: str, ledger: Ledger) -> None:
    places = np.flatnonzero(bad)
    ledger.refuse(
        table.rows[places], cells.name, lambda k: f"{cells[int(places[k])][:60]!r} {why}."
    )


def without_repeats(
    name: str, column: Column, zone: str, ledger: Ledger, stacked: Callable[[], Invalid]
) -> Column:
    column = column.in_order()
    clashing = checks.clashing(column)
    if len(clashing) > 4 and clashing.mean() > 0.5:
        raise stacked()
    ledger.add(checks.contradictions(name, column, zone), int(clashing.sum()))
    return column.only(~clashing & column.firsts())
