"""AM and PM in a column of their own."""

import re
from dataclasses import replace

import polars as pl

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import same_name
from plar.files.tables.options import FileOptions
from plar.files.tables.table import Table

MORNING, AFTERNOON = r"(?i)^(a\.? ?m\.?|午前|上午|오전)$", r"(?i)^(p\.? ?m\.?|午後|下午|오후)$"
HOUR = r"^(?P<before>.*[\sT]|)(?P<hour>1[0-2]|0?\d)(?P<after>[:.]\d\d(?::\d\d(?:\.\d+)?)?|)$"


def on_a_24_hour_clock(table: Table, options: FileOptions) -> tuple[Table, FileOptions]:
    """The hours are rewritten, and the column is dropped, from `time_column` too."""
    halves = next((name for name in table.header if _holds_halves(table, name)), None)
    if halves is None:
        return table, options
    place = table.header.index(halves)
    nearest = [*table.header[:place][::-1], *table.header[place + 1 :]]
    if (name := next((each for each in nearest if _holds_hours(table, each)), None)) is None:
        return table, options
    parts = pl.col(name).str.extract_groups(HOUR).struct
    afternoon, morning = (pl.col(halves).str.contains(each) for each in (AFTERNOON, MORNING))
    hour = (parts["hour"].cast(pl.Int32) % 12 + 12 * afternoon).cast(pl.String).str.zfill(2)
    after = parts["after"] if name in says.HOUR else parts["after"].replace("", ":00")
    rewritten = (parts["before"] + hour + after).fill_null(pl.col(name))
    # Without its half of the day, a time is a bad row.
    hours = pl.when(afternoon | morning).then(rewritten).otherwise(pl.col(name) + " ?")
    cells = table.cells.with_columns(hours.alias(name)).drop(halves)
    times = [each for each in options.time_column if not same_name(each, halves)]
    return replace(table, cells=cells), options.model_copy(update={"time_column": times})


def _holds_halves(table: Table, name: str) -> bool:
    def is_half(cell: str) -> bool:
        return bool(re.match(MORNING, cell) or re.match(AFTERNOON, cell))

    return any(map(is_half, table.cells[name].head(5))) and table.mostly(name, is_half)


def _holds_hours(table: Table, name: str) -> bool:
    bare = name in says.HOUR or name in says.TIME
    return table.mostly(name, lambda cell: (bare or ":" in cell) and re.match(HOUR, cell))
