"""A file of weather forecasts: one, or many with a column that says when each was issued."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from plar.files.parsing import parse_table
from plar.files.reader import prepared, readings_of, table_in
from plar.files.rows import refuse_cells
from plar.files.tables.cells import same_name
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import FileOptions, FileReport, unreadable
from plar.files.tables.table import Table
from plar.files.times.clocks import find_clock
from plar.files.times.columns import TimeColumns
from plar.files.times.instants import locate
from plar.files.times.stamps import read_stamps
from plar.readings.timeseries import Column, TimeSeries
from plar.readings.weather import Issued, checked_forecast
from plar.settings.series import SeriesSettings
from plar_core.arrays import Ints

ISSUED_AT = "issued_at"
UNDATED = -1


@dataclass(frozen=True)
class WeatherFile:
    by_issue: dict[int | None, dict[str, Column]]  # oldest first; None where the file does not say
    report: FileReport  # of the last
    warnings: list[str]
    unlabelled: Column | None  # as a `File`'s


def read_weather(content: bytes, options: FileOptions, settings: SeriesSettings) -> WeatherFile:
    return forecasts_of(table_in(content, options, settings), options, settings)


def forecasts_of(table: Table, options: FileOptions, settings: SeriesSettings) -> WeatherFile:
    if (
        settings.step == "P1D"
    ):  # its hours are merged with other forecasts' before they are averaged
        settings = settings.model_copy(update={"step": "PT1H"})
    if (header := issue_column(table)) is None:
        file = readings_of(table, options, settings, settings.names[1:])
        return WeatherFile({None: file.columns}, file.report, file.warnings, file.unlabelled)
    return _stacked(table, header, options, settings)


def issue_column(table: Table) -> str | None:
    return next((name for name in table.header if same_name(name, ISSUED_AT)), None)


def _stacked(
    table: Table, header: str, given: FileOptions, settings: SeriesSettings
) -> WeatherFile:
    ledger, zone = Ledger.of(table), settings.timezone
    table, options, settings = prepared(table, given, settings, ledger)
    clock = options.timezone or settings.file_options.timezone
    issued = _issue_times(
        table, header, options.model_copy(update={"timezone": clock}), zone, ledger
    )
    table = replace(table, cells=table.cells.drop(header))
    parsed = parse_table(table, options, settings, settings.names[1:], ledger)
    ledger.notes += parsed.unused(given)
    ledger.settle(skip=options.on_error == "skip")

    by_issue: dict[int | None, dict[str, Column]] = {at: {} for at in np.unique(issued).tolist()}
    for name, column in parsed.columns.items():
        ours = issued[np.searchsorted(table.rows, column.rows)]
        order = np.argsort(ours, kind="stable")
        times, starts = np.unique(ours[order], return_index=True)
        for at, rows in zip(times.tolist(), np.split(order, starts[1:]), strict=True):
            each = column.only(rows)
            by_issue[at][name] = Column(
                each.rows, each.times - (parsed.lag_of(name) or 0), each.values
            )
    by_issue = {at: columns for at, columns in by_issue.items() if columns and at != UNDATED}
    if not by_issue:
        raise unreadable(f"The columns {list(parsed.headers.values())} hold no usable forecasts.")
    last = {name: column.in_order() for name, column in list(by_issue.values())[-1].items()}
    return WeatherFile(
        by_issue, parsed.report(last, settings, ledger), ledger.notes, parsed.unlabelled
    )


def _issue_times(
    table: Table, header: str, options: FileOptions, zone: str, ledger: Ledger
) -> Ints:
    """Each row's. The distinct ones are read as a column of their own, in which none repeats."""
    cells = table.cells[header]
    firsts = table.only(cells.is_first_distinct().to_numpy())
    stamps = read_stamps(firsts, TimeColumns([header], [], None), zone, None)
    its_clock = find_clock(options.timezone, table, [header], zone)
    its_clock = zone if its_clock is None else its_clock
    found, _ = locate(stamps, options.date_order, its_clock, False, np.ones(len(firsts.rows), bool))
    places = cells.cast(pl.Enum(firsts.cells[header])).to_physical().to_numpy()
    refuse_cells(table, cells, ~found.readable[places], "is not a time from 1970 to 2199", ledger)
    issued: Ints = np.where(found.readable, found.times, UNDATED)[places]
    return issued


def by_input(file: WeatherFile, zone: str, warnings: list[str]) -> Issued:
    """Its checked forecasts, as a history holds them."""
    warnings += file.warnings
    issued: dict[str, dict[int, TimeSeries]] = {}
    for at, columns in file.by_issue.items():
        if at is None:
            raise unreadable(
                f"The weather forecasts have no column {ISSUED_AT!r}. Add one, with the time at "
                "which each forecast was issued."
            )
        for name, points in checked_forecast(columns, zone, warnings).items():
            issued.setdefault(name, {})[at] = points
    return issued
