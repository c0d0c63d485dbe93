"""From a table of text to times and numbers, with a report of how they were read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plar.base.fields import or_null
from plar.files import rows, steps
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import FileOptions, FileReport
from plar.files.tables.table import Table
from plar.files.times import clocks
from plar.files.times.columns import TimeColumns, find_time_columns
from plar.files.times.ends import marks_ends, shortfall
from plar.files.times.instants import locate
from plar.files.times.stamps import read_stamps
from plar.files.values.columns import find_value_columns
from plar.files.values.numbers import read_numbers
from plar.files.values.temperatures import in_celsius
from plar.readings.timeseries import Column, TimeSeries, distinct
from plar.settings.series import SeriesSettings
from plar.time import clock
from plar.time.timeline import STEP_NAMES, STEPS, usual_spacing
from plar_core.arrays import Bools, Floats, Ints

PREVIEW_ROWS = 5
NOT_A_NUMBER = "is not a number like the others in its column"


@dataclass(frozen=True)
class Timing:
    """Each row's time, and how it was read."""

    times: Ints
    usable: Bools
    clock: str
    ends: bool
    date_order: str | None
    spacing: int | None


@dataclass(frozen=True)
class Parsed:
    """A table's values at its rows' times, which may repeat and need not be on any grid."""

    table: Table
    when: TimeColumns
    headers: dict[str, str]
    timing: Timing
    columns: dict[str, Column]
    temperature_unit: str | None

    @property
    def lag(self) -> int | None:
        """How far the stamps are from their intervals' starts; None if that is unknown."""
        return self.timing.spacing if self.timing.ends else 0

    def report(
        self, found: dict[str, Column], settings: SeriesSettings, ledger: Ledger
    ) -> FileReport:
        timing, zone = self.timing, settings.timezone
        stamped = distinct(np.concatenate([column.times for column in found.values()]))
        return FileReport(
            format=self.table.format,
            header=self.table.header,
            time_columns=self.when.names,
            columns=self.headers,
            temperature_unit=self.temperature_unit,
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


def parse_table(
    table: Table,
    options: FileOptions,
    settings: SeriesSettings,
    wanted: Sequence[str],
    ledger: Ledger,
) -> Parsed:
    when = find_time_columns(table, options.time_column)
    headers = find_value_columns(table, options, when.names, wanted, ledger.notes)
    numbers = {
        name: read_numbers(table, header, options.decimal, ledger.notes)
        for name, header in headers.items()
    }
    has_values = np.any([np.isfinite(values) for values, _ in numbers.values()], axis=0)
    timing = _timing(table, when, has_values, options, settings, ledger)

    columns, unit = {}, None
    for name, (values, bad) in numbers.items():
        rows.refuse_cells(
            table, table.cells[headers[name]], bad & timing.usable, NOT_A_NUMBER, ledger
        )
        if name == "temperature":
            values, unit = in_celsius(table, headers[name], values, options, ledger.notes)
        if (kept := timing.usable & np.isfinite(values)).any():
            columns[name] = Column(table.rows, timing.times, values).only(kept)
    return Parsed(table, when, headers, timing, columns, unit)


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
