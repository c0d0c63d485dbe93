"""The one reader behind the API, `plar import` and `plar backtest`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from service import clock
from service.files import clocks, rows, steps, wide
from service.files import vocabulary as says
from service.files.ends import marks_ends, shortfall
from service.files.formats import read_table
from service.files.instants import locate
from service.files.ledger import Ledger
from service.files.numbers import read_numbers
from service.files.schemas import FileOptions, FileReport, unreadable
from service.files.stamps import read_stamps
from service.files.tables import Table
from service.files.temperatures import in_celsius
from service.files.time_columns import TimeColumns, find_time_columns
from service.files.value_columns import find_value_columns
from service.observations.readings import Column, TimeSeries, distinct
from service.schemas import or_null
from service.series.schemas import SeriesSettings
from service.timeline import STEP_NAMES, STEPS, usual_spacing

PREVIEW_ROWS = 5
RUNNING_TOTAL = "The loads never fall. If they are a running total, send its differences instead."
NOT_A_NUMBER = "is not a number like the others in its column"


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


@dataclass(frozen=True)
class Timing:
    """Each row's time, and how it was read."""

    times: Ints
    usable: Bools
    clock: str
    ends: bool
    date_order: str | None
    spacing: int | None


def read(
    content: bytes, options: FileOptions, settings: SeriesSettings, wanted: Sequence[str] = ()
) -> File:
    table, ledger, zone = read_table(content, options.sheet), Ledger(), settings.timezone
    for condition in options.where:
        table = table.where(condition)
    table = wide.lengthened(table, options, ledger.notes)
    when = find_time_columns(table, options.time_column)
    headers = find_value_columns(table, options, when.names, wanted or settings.names, ledger.notes)
    parsed = {
        name: read_numbers(table, header, options.decimal, ledger.notes)
        for name, header in headers.items()
    }
    has_values = np.any([np.isfinite(values) for values, _ in parsed.values()], axis=0)
    timing = _timing(table, when, has_values, options, settings, ledger)

    found, unit = {}, None
    for name, (values, bad) in parsed.items():
        cells = table.cells[headers[name]]
        rows.refuse_cells(table, cells, bad & timing.usable, NOT_A_NUMBER, ledger)
        if name == "temperature":
            values, unit = in_celsius(table, headers[name], values, options, ledger.notes)
        column = Column(table.rows, timing.times, values).only(timing.usable & np.isfinite(values))
        column = rows.without_repeats(name, column, table, zone, ledger)
        if len(column.rows):
            found[name] = column
    if "load" in found and _is_running_total(headers["load"], found["load"].values):
        ledger.notes.append(RUNNING_TOTAL)
    lag = timing.spacing if timing.ends else 0
    found, settings = steps.on_the_grid(found, settings, lag, ledger)
    ledger.settle(skip=options.on_error == "skip")
    if not found:
        raise unreadable(f"The columns {list(headers.values())} hold no readings that can be used.")

    stamped = distinct(np.concatenate([column.times for column in found.values()]))
    report = FileReport(
        format=table.format,
        header=table.header,
        time_columns=when.names,
        columns=headers,
        temperature_unit=unit,
        clock=timing.clock,
        stamp="end" if timing.ends else "start",
        date_order=timing.date_order,
        file_step=_duration(timing.spacing),
        step=settings.step,
        rows=int(timing.usable.sum()),
        start=clock.stamp(stamped[0], zone),
        end=clock.stamp(stamped[-1], zone),
        gaps=_gaps(next(iter(found.values())).times),
        preview=_preview(found, stamped[:PREVIEW_ROWS], zone),
        left_out=ledger.left_out,
        left_out_count=ledger.left_out_count,
    )
    return File(found, report, ledger.notes)


def _timing(
    table: Table,
    when: TimeColumns,
    has_values: Bools,
    options: FileOptions,
    settings: SeriesSettings,
    ledger: Ledger,
) -> Timing:
    stamps = read_stamps(table, when, settings.timezone, STEPS.get(settings.step or ""))
    its_clock = clocks.find_clock(options.timezone, table, when.names, settings.timezone)
    ends = marks_ends(stamps, when, options.stamp)
    instants, date_order = locate(stamps, options.date_order, its_clock, ends, has_values)
    ledger.notes += instants.notes[:10]
    usable = rows.usable_rows(table, when, instants, has_values, ledger)
    times = steps.without_jitter(instants.times + (shortfall(stamps) if ends else 0))
    by_the_clock = usable & np.isnan(stamps.offsets)
    if not options.timezone:
        ledger.notes += clocks.doubts(its_clock, when.names, times[by_the_clock])
    described = clocks.describe(its_clock) if by_the_clock.any() else "as stamped"
    spacing = stamps.period or usual_spacing(times[usable])
    return Timing(times, usable, described, ends, date_order, spacing)


def _is_running_total(header: str, loads: Floats) -> bool:
    if header not in says.REGISTER or len(loads) < 24:
        return False
    return bool((np.diff(loads) >= 0).all() and loads[-1] > loads[0])


def _duration(seconds: int | None) -> str | None:
    return STEP_NAMES.get(seconds, f"PT{seconds}S") if seconds else None


def _gaps(times: Ints) -> int:
    spacing = usual_spacing(times)
    return int(np.maximum(np.round(np.diff(times) / spacing) - 1, 0).sum()) if spacing else 0


def _preview(
    found: dict[str, Column], times: Ints, zone: str
) -> list[dict[str, str | float | None]]:
    values: dict[str, Floats] = {
        n: TimeSeries(c.times, c.values).at(times) for n, c in found.items()
    }
    return [
        {"timestamp": clock.stamp(time, zone)}
        | {name: or_null(each)[k] for name, each in values.items()}
        for k, time in enumerate(times)
    ]
