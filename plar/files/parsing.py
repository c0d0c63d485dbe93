"""From a table of text to times and numbers, with a report of how they were read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from plar.base.errors import Invalid
from plar.base.fields import or_null
from plar.files import rows, steps
from plar.files.tables import vocabulary as says
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import FileOptions, FileReport, ambiguous
from plar.files.tables.selection import stacked
from plar.files.tables.table import Table
from plar.files.times import clocks
from plar.files.times.columns import TimeColumns, find_time_columns
from plar.files.times.ends import marks_ends, says_ends, shortfall
from plar.files.times.fixed_clocks import fixed_clock
from plar.files.times.instants import locate
from plar.files.times.stamps import Stamps, fractions, read_stamps
from plar.files.values.columns import find_value_columns
from plar.files.values.logs import Log
from plar.files.values.numbers import read_numbers
from plar.files.values.temperatures import in_celsius
from plar.files.values.units import stated_unit
from plar.files.values.wind import in_metres_a_second
from plar.readings.timeseries import Column, TimeSeries, distinct
from plar.settings.series import SeriesSettings
from plar.settings.units import Unit
from plar.settings.weather_source import WIND
from plar.time import clock
from plar.time.clock import DAY
from plar.time.timeline import STEP_NAMES, STEPS, usual_spacing
from plar_core.arrays import Bools, Floats, Ints

PREVIEW_ROWS = 5
AS_STAMPED = "as stamped"
NEVER_CHANGES = (
    "The timestamps run on through the changes of the clocks, so they are read as UTC. "
    "If that is wrong, give `timezone`."
)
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
    period: int | None  # the length of a numbered period
    exact: Floats  # the times as they were stamped, to a fraction of a second
    says_interval: bool  # an option or a header says that the stamps end intervals


@dataclass(frozen=True)
class Parsed:
    """A table's values at its rows' times, which may repeat and need not be on any grid."""

    table: Table
    when: TimeColumns
    headers: dict[str, str]
    timing: Timing
    columns: dict[str, Column]
    temperature_unit: str | None
    how_it_is_known: str | None  # that unit
    logs: list[Log]  # each column of the load on its own
    load_unit: Unit | None  # as the file states it

    def lag_of(self, name: str) -> int | None:
        """How far a weather input's stamps are from the times it belongs at; None if unknown.

        A spot value belongs at its stamp. One that is of an interval, as sunshine is, or that
        shares a row with the interval's load, belongs at the start.
        """
        about = f"{self.headers[name]} {self.table.legend(self.headers[name])}"
        of_a_row = self.timing.says_interval or "load" in self.headers
        spot = about in says.SPOT or not (
            of_a_row or about in says.MEAN or about in says.ACCUMULATED
        )
        return self.timing.spacing if self.timing.ends and not spot else 0

    @property
    def unlabelled(self) -> Column | None:
        """Its temperatures, if nothing but their size says that they are in °C."""
        guessed = (self.temperature_unit, self.how_it_is_known) == ("C", "guessed")
        return self.columns.get("temperature") if guessed else None

    def habits(self, options: FileOptions, zone: str) -> dict[str, Any]:
        """The options under which a shorter file of its kind would be read alike."""
        timing, found = self.timing, options.model_dump(include={"load_unit", "values"})
        found["values"] = found["values"] != "interval" and found["values"]
        found["stamp"] = timing.ends and "end"
        found["date_order"] = timing.date_order in ("dmy", "mdy") and timing.date_order
        if timing.clock not in (AS_STAMPED, zone):
            found["timezone"] = timing.clock.removeprefix("UTC") or "UTC"
        found["temperature_unit"] = self.how_it_is_known != "stated" and self.temperature_unit
        return {
            name: each for name, each in found.items() if each and name not in self.table.defaults
        }

    def stacked(self) -> Invalid:
        (places,) = self.timing.usable.nonzero()
        taken = [*self.when.names, *self.headers.values()]
        return stacked(self.table, places, self.timing.times[places], taken)

    def unused(self, given: FileOptions) -> list[str]:
        """A warning for each option that this file gave nothing to do."""
        timing, has_loads = self.timing, "load" in self.headers
        applied = dict.fromkeys(("sheet", "encoding", "separator", "header_row"), False)
        applied |= {"load_column": has_loads or not any(given.load_column), "load_unit": has_loads}
        applied |= {"values": has_loads, "temperature_unit": "temperature" in self.headers}
        applied["timezone"] = timing.clock != AS_STAMPED
        applied["stamp"] = timing.ends == (given.stamp == "end") and given.values in (
            None,
            "interval",
        )
        return [
            f"`{name}` has no effect on this file, which says so itself or has no use for it."
            for name in given.given
            if not (applied.get(name, True) or name in self.table.used)
        ]

    def report(
        self, found: dict[str, Column], settings: SeriesSettings, ledger: Ledger
    ) -> FileReport:
        timing, zone = self.timing, settings.timezone
        found = {name: column for name, column in found.items() if len(column.rows)}
        stamped = distinct(
            np.concatenate(
                [column.times for column in found.values()] or [timing.times[timing.usable]]
            )
        )
        return FileReport(
            format=self.table.format,
            header=self.table.header,
            time_columns=self.when.names,
            columns=self.headers,
            load_unit=self.load_unit.name if self.load_unit else None,
            temperature_unit=self.temperature_unit,
            clock=timing.clock,
            stamp="end" if timing.ends else "start",
            date_order=timing.date_order,
            file_step=_duration(timing.spacing),
            step=settings.step,
            rows=int(timing.usable.sum()),
            start=clock.stamp(stamped[0], zone),
            end=clock.stamp(stamped[-1], zone),
            gaps=_gaps(next((column.times for column in found.values()), stamped)),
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
        header: read_numbers(table, header, options.decimal, ledger.notes, name in settings.inputs)
        for name, each in headers.items()
        for header in each
    }
    values = np.column_stack([each for each, _ in numbers.values()])
    timing = _timing(table, when, values, options, settings, ledger)
    for header, (_, bad) in numbers.items():
        rows.refuse_cells(table, table.cells[header], bad & timing.usable, NOT_A_NUMBER, ledger)

    columns, unit, how = {}, None, None
    for name, each in headers.items():
        of_each = np.column_stack([numbers[header][0] for header in each])
        if options.values in ("total", "held"):  # their columns are added up once they are steps
            found = np.fmax.reduce(of_each, axis=1)
        else:
            found = _summed(of_each, ledger.notes)
        if name == "temperature":
            usual = settings.file_options.temperature_unit
            found, unit, how = in_celsius(table, each[0], found, options, usual, ledger.notes)
        if name in WIND:
            found = in_metres_a_second(each[0], found, ledger.notes)
        if (kept := timing.usable & np.isfinite(found)).any():
            columns[name] = Column(table.rows, timing.times, found).only(kept)
    # An empty cell is no news, but a word such as "unavailable" ends what held.
    logs = [
        Log(table.rows, timing.exact, numbers[header][0]).only(
            timing.usable & (table.cells[header] != "").to_numpy()
        )
        for header in headers.get("load", ())
    ]
    named = {name: " + ".join(each) for name, each in headers.items()}
    logs = [log for log in logs if len(log.rows)]
    return Parsed(table, when, named, timing, columns, unit, how, logs, _load_unit(table, headers))


def _summed(values: Floats, notes: list[str]) -> Floats:
    """Of columns. Where they take turns, as tariffs do, an empty cell is zero."""
    counts = np.isfinite(values).sum(axis=1)
    filled = np.isfinite(values).any(axis=0)
    if values.shape[1] == 1:
        return values[:, 0]
    if counts.max() <= 1 or (filled.sum() > 1 and np.mean(counts > 1) < 0.01):
        return np.where(counts > 0, np.nansum(values, axis=1), np.nan)
    if partial := np.count_nonzero((counts > 0) & (counts < filled.sum())):
        notes.append(f"{partial} rows lack one of the values to be added up, and were left out.")
    return np.asarray(values[:, filled].sum(axis=1).round(9))


def _load_unit(table: Table, headers: dict[str, list[str]]) -> Unit | None:
    stated = [unit for name in headers.get("load", ()) if (unit := stated_unit(table, name))]
    if len({unit[1:] for unit in stated}) > 1:
        detail = (
            "The columns to be added up differ in their units: choose others with `load_column`."
        )
        raise ambiguous("load_column", detail, headers["load"])
    return next(iter(stated), None)


def _timing(
    table: Table,
    when: TimeColumns,
    values: Floats,
    options: FileOptions,
    settings: SeriesSettings,
    ledger: Ledger,
) -> Timing:
    zone, has_values = settings.timezone, np.isfinite(values).sum(axis=1) > 0
    stamps = read_stamps(table, when, zone, STEPS.get(settings.step or ""))
    stated = clocks.find_clock(options.timezone, table, when.names, zone)
    if stated is None and settings.file_options.timezone:
        stated = clocks.from_option(settings.file_options.timezone, zone)
    its_clock = zone if stated is None else stated
    ends = marks_ends(stamps, when, options.stamp, spot=options.values in ("total", "held"))
    instants, date_order = locate(stamps, options.date_order, its_clock, ends, has_values)
    if stated is None and instants.skipped.any():
        walls = stamps.days[date_order] * DAY + stamps.seconds - ends
        local = instants.readable & has_values & np.isnan(stamps.offsets)
        if (
            fixed := fixed_clock(
                walls[local].astype(np.int64), values[local], zone, bool(stamps.period)
            )
        ) is not None:
            its_clock = fixed
            instants, _ = locate(stamps, date_order, fixed, ends, has_values)
            ledger.notes.append(NEVER_CHANGES)
    ledger.notes += instants.notes[:10]
    usable = rows.usable_rows(table, when, instants, has_values, ledger)
    times = steps.without_jitter(instants.times + (shortfall(stamps) if ends else 0))
    by_the_clock = usable & np.isnan(stamps.offsets)
    if settings.day_start and _are_dates(table, when, stamps, usable):
        times = settings.timeline.starts(stamps.days[date_order].astype(np.int64))
        ledger.notes.append(f"Each date is taken as the day that begins at {settings.day_start}.")
    if not options.timezone:
        ledger.notes += clocks.doubts(its_clock, when.names, times[by_the_clock])
    return Timing(
        times=times,
        usable=usable,
        clock=clocks.describe(its_clock) if by_the_clock.any() else AS_STAMPED,
        ends=ends,
        date_order=date_order,
        spacing=stamps.period or usual_spacing(times[usable]),
        period=stamps.period,
        exact=instants.times + fractions(table, when),
        says_interval=options.stamp == "end" or says_ends(when) or bool(shortfall(stamps)),
    )


def _are_dates(table: Table, when: TimeColumns, stamps: Stamps, usable: Bools) -> bool:
    """A lone midnight may be one of a day's hours, so it counts only if it has no time at all."""
    plain = not stamps.seconds[usable].any() and np.isnan(stamps.offsets[usable]).all()
    has_time = bool(when.time) or table.cells[when.names[0]].str.contains(":").any()
    return bool(plain and not stamps.period and (usable.sum() > 1 or not has_time))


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
