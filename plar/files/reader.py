"""The one reader behind the API, the commands and the library."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plar.files import rows, steps
from plar.files.formats.detection import read_table
from plar.files.parsing import parse_table
from plar.files.tables import vocabulary as says
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import FileOptions, FileReport, unreadable
from plar.files.tables.table import Table
from plar.files.times import wide
from plar.readings.timeseries import Column, TimeSeries
from plar.settings.series import SeriesSettings
from plar_core.arrays import Floats

RUNNING_TOTAL = "The loads never fall. If they are a running total, send its differences instead."


@dataclass(frozen=True)
class File:
    columns: dict[str, Column]
    report: FileReport
    warnings: list[str]

    @property
    def tracks(self) -> dict[str, TimeSeries]:
        return {
            name: TimeSeries(column.times, column.values) for name, column in self.columns.items()
        }


def read(content: bytes, options: FileOptions, settings: SeriesSettings) -> File:
    return readings_of(read_table(content, options.sheet), options, settings, settings.names)


def readings_of(
    table: Table, options: FileOptions, settings: SeriesSettings, wanted: Sequence[str]
) -> File:
    ledger = Ledger()
    for condition in options.where:
        table = table.where(condition)
    parsed = parse_table(
        wide.lengthened(table, options, ledger.notes), options, settings, wanted, ledger
    )
    found = {
        name: rows.without_repeats(name, column, parsed.table, settings.timezone, ledger)
        for name, column in parsed.columns.items()
    }
    found = {name: column for name, column in found.items() if len(column.rows)}
    if "load" in found and _is_running_total(parsed.headers["load"], found["load"].values):
        ledger.notes.append(RUNNING_TOTAL)
    found, settings = steps.on_the_grid(found, settings, parsed.lag, ledger)
    ledger.settle(skip=options.on_error == "skip")
    if not found:
        raise unreadable(
            f"The columns {list(parsed.headers.values())} hold no readings that can be used."
        )
    return File(found, parsed.report(found, settings, ledger), ledger.notes)


def _is_running_total(header: str, loads: Floats) -> bool:
    if header not in says.REGISTER or len(loads) < 24:
        return False
    return bool((np.diff(loads) >= 0).all() and loads[-1] > loads[0])
