"""A row for each day and a column for each time of day, turned into a row for each reading."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from plar.files.tables import vocabulary as says
from plar.files.tables.cells import has_date
from plar.files.tables.options import FileOptions
from plar.files.tables.table import Table, check_size
from plar.files.times.columns import has_times_of_day

# How many columns a day usually fills, by how many there are: some allow for a 25-hour day.
USUAL_COUNTS = {usual + extra: usual for usual in (24, 48, 96) for extra in (0, usual // 24)}
_CLOCK_TIME = re.compile(r"(\d\d?:\d\d(?::00)?(?: ?[AP]M)?(?: ?[-–].*?)?)(?: \(\d+\))?")
_NUMBERED = re.compile(r"(\D*)(\d{1,3})")


def lengthened(table: Table, options: FileOptions, notes: list[str]) -> Table:
    """Any other table comes back as it is."""
    labels = _clock_times(table.header) or _numbered_periods(table.header)
    if len(labels) not in USUAL_COUNTS or set(options.load_column) & set(table.header):
        return table
    dates = [name for name in table.header if table.mostly(name, has_date)]
    if any(has_times_of_day(table, name) for name in dates):
        return table
    names = list(labels)
    notes.append(
        f"The columns {names[0]!r} to {names[-1]!r} were read as each day's load readings."
    )
    return _stacked(table, labels)


def _clock_times(header: list[str]) -> dict[str, str]:
    labels = {name: found[1] for name in header if (found := _CLOCK_TIME.fullmatch(name))}
    if labels and re.fullmatch("[0:]+|12:00(:00)? ?AM", labels[last := list(labels)[-1]]):
        labels[last] = "24:00"  # a midnight that comes last ends the day
    return labels


def _numbered_periods(header: list[str]) -> dict[str, str]:
    labels = {
        name: found[2]
        for name in header
        if (found := _NUMBERED.fullmatch(name)) and _names_a_period(found[1])
    }
    in_sequence = (np.diff([int(label) for label in labels.values()]) == 1).all()
    return labels if in_sequence else {}


def _names_a_period(prefix: str) -> bool:
    return says.words(prefix) in ("", "p", "q") or prefix in says.HOUR or prefix in says.PERIOD


def _make_room(name: str) -> str:
    return f"{name} of the day" if name in ("time", "load") else name


def _stacked(table: Table, labels: dict[str, str]) -> Table:
    count = len(labels)
    others = table.cells.drop(list(labels)).rename(_make_room)
    check_size(len(table.rows) * count, others.width + 2)
    day, place = np.divmod(np.arange(len(table.rows) * count), count)
    by_column = pl.concat([table.cells[name] for name in labels])
    loads = by_column.gather(place * len(table.rows) + day)
    times = pl.Series(list(labels.values())).gather(place)
    cells = pl.DataFrame({"time": times, "load": loads}).hstack(others[day])
    # A day's periods are placed by how many it has, so those that it leaves empty must not count.
    spare = place >= USUAL_COUNTS[count] * 23 // 24
    unused = spare & loads.str.to_lowercase().is_in(says.MISSING).to_numpy()
    return replace(table, cells=cells, rows=table.rows[day]).only(~unused)
