"""The one reader behind the API, `plar import` and `plar backtest`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from plar_core.arrays import Bools, Floats, Ints
from service import clock
from service.files import clocks, columns, numbers, steps
from service.files import vocabulary as says
from service.files.columns import TimeColumns
from service.files.ledger import Ledger
from service.files.schemas import FileOptions, FileReport, ambiguous, unreadable
from service.files.stamps import Stamps, read_stamps
from service.files.tables import SURPLUS, Table, read_table, unpack
from service.observations import checks
from service.observations.readings import Column, Track, distinct
from service.schemas import or_null
from service.series.schemas import SeriesSettings
from service.timeline import STEP_NAMES, STEPS, usual_spacing

PREVIEW_ROWS = 5


@dataclass(frozen=True)
class File:
    columns: dict[str, Column]
    report: FileReport
    warnings: list[str]

    @property
    def tracks(self) -> dict[str, Track]:
        return {name: Track(column.times, column.values) for name, column in self.columns.items()}


def read(
    content: bytes, options: FileOptions, settings: SeriesSettings, wanted: Sequence[str] = ()
) -> File:
    table, ledger, zone = read_table(unpack(content), options.sheet), Ledger(), settings.timezone
    table = _selected(table, options)
    when = columns.time_columns(table, options)
    headers = columns.value_columns(table, options, when.names, wanted or settings.names)
    parsed = {
        n: numbers.read_numbers(table, h, options.decimal, ledger.notes) for n, h in headers.items()
    }
    has_values = np.any([np.isfinite(values) for values, _ in parsed.values()], axis=0)

    stamps = read_stamps(table, when, zone, STEPS.get(settings.step or ""))
    its_clock = clocks.find_clock(options.timezone, when.names, table.preamble, zone)
    ends = _marks_ends(stamps, when, options)
    instants, date_order = clocks.locate(stamps, options.date_order, its_clock, ends, has_values)
    ledger.notes += instants.notes[:10]
    usable = _account_for_rows(table, when, instants, has_values, ledger)
    times = steps.without_jitter(instants.times)
    spacing = stamps.period or usual_spacing(times[usable])

    found, unit = {}, None
    for name, (values, bad) in parsed.items():
        _refuse_cells(table, headers[name], bad & usable, "is not a number", ledger)
        if name == "temperature":
            unit = options.temperature_unit or numbers.temperature_unit(
                table, headers[name], values, ledger.notes
            )
            values = numbers.to_celsius(values, unit)
        column = Column(table.rows, times, values).only(usable & np.isfinite(values))
        if len(column.rows):
            found[name] = _without_repeats(name, column, table, zone, ledger)
    found, settings = _on_the_grid(found, settings, spacing if ends else 0, ledger)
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
        clock=clocks.describe(its_clock)
        if np.isnan(stamps.offsets[usable]).any()
        else "as stamped",
        stamp="end" if ends else "start",
        date_order=date_order,
        file_step=STEP_NAMES.get(spacing, f"PT{spacing}S") if spacing else None,
        step=settings.step,
        rows=int(usable.sum()),
        start=clock.stamp(stamped[0], zone),
        end=clock.stamp(stamped[-1], zone),
        gaps=_gaps(next(iter(found.values())).times),
        preview=_preview(found, stamped[:PREVIEW_ROWS], zone),
        left_out=ledger.left_out,
        left_out_count=ledger.left_out_count,
    )
    return File(found, report, ledger.notes)


def _selected(table: Table, options: FileOptions) -> Table:
    for condition in options.where:
        name, colon, value = condition.partition(":")
        if not colon:
            raise ambiguous("where", f"Give `where` as Column:value, not {condition!r}.")
        cells = table.cells[columns.named(table, name, "where")]
        if not (kept := (cells == value.strip()).to_numpy()).any():
            known = cells.unique(maintain_order=True).head(30).to_list()
            raise ambiguous("where", f"No row has {condition!r}: give `where` with one of {known}.")
        table = table.only(kept)
    return table


def _marks_ends(stamps: Stamps, when: TimeColumns, options: FileOptions) -> bool:
    if stamps.period or stamps.is_range:  # these leave no doubt
        return bool(stamps.period)
    if options.stamp:
        return options.stamp == "end"
    header = (when.time or when.date)[0]
    to_midnight = (stamps.seconds == clock.DAY).any() and not (stamps.seconds == 0).any()
    timed = bool(np.nan_to_num(stamps.seconds).any())
    if to_midnight or (timed and header in says.END and header not in says.START):
        return True
    # Whole days that open a step after midnight, and close on it, are usually stamped at the end.
    known = stamps.seconds[np.isfinite(stamps.seconds)]
    first, second, last = known[[0, 1, -1]] if len(known) > 2 else (0, 0, 0)
    if last == 0 < first == second - first and header != "timestamp" and header not in says.START:
        raise ambiguous("stamp", "The stamps seem to mark ends: give `stamp`, end or start.")
    return False


def _account_for_rows(
    table: Table, when: TimeColumns, instants: clocks.Instants, has_values: Bools, ledger: Ledger
) -> Bools:
    """Rows without a time are footers and remarks, unless they look like readings."""
    cells, unread = table.cells[when.date[0]], ~instants.readable
    if unread.any():
        last = np.flatnonzero(instants.readable).max(initial=-1)
        inside = np.arange(len(unread)) < last if last >= 0 else unread
        broken = unread & (cells.str.contains(r"^\d[^ ]*\d").to_numpy() | (inside & has_values))
        ledger.leave_out(
            table.rows[unread & ~broken], "It has no time, so it is taken for a remark."
        )
        shown = table.cells.select(pl.concat_str(when.names, separator=" ")).to_series()
        _refuse_cells(table, when.date[0], broken, "is not a time from 1970 to 2199", ledger, shown)
    ledger.leave_out(table.rows[instants.skipped & has_values], "Its hour does not exist.")
    usable = instants.usable
    if SURPLUS in table.cells.columns:
        long = usable & (table.cells[SURPLUS] != "").to_numpy()
        why = "It has more cells than the header: quote any value that holds the separator."
        ledger.refuse(table.rows[long], None, lambda _: why)
        usable &= ~long
    return usable


def _refuse_cells(
    table: Table, name: str, bad: Bools, why: str, ledger: Ledger, shown: pl.Series | None = None
) -> None:
    cells, places = table.cells[name] if shown is None else shown, np.flatnonzero(bad)
    ledger.refuse(table.rows[places], name, lambda k: f"{cells[int(places[k])][:60]!r} {why}.")


def _without_repeats(name: str, column: Column, table: Table, zone: str, ledger: Ledger) -> Column:
    column = column.in_order()
    clashing = checks.clashing(column)
    if clashing.mean() > 0.5 and len(clashing) > 4:
        raise ambiguous("where", f"Most times come more than once. {_stacking(table)}")
    ledger.add(checks.contradictions(name, column, zone), int(clashing.sum()))
    return column.only(~clashing & (np.diff(column.times, prepend=-1) != 0))


def _stacking(table: Table) -> str:
    head = table.cells.head(2000)
    for name in table.header:
        values = head[name].unique(maintain_order=True)
        if 1 < len(values) <= min(100, len(head) / 2) and not values[0][:1].isdigit():
            return f"To pick one series, give `where={name}:VALUE`, of {values.to_list()}."
    return "Give `where=Column:value` to pick a series, or `time_column` for date and hour."


def _on_the_grid(
    found: dict[str, Column], settings: SeriesSettings, lag: int | None, ledger: Ledger
) -> tuple[dict[str, Column], SeriesSettings]:
    """`lag` is how far the stamps are from their intervals' starts; None if that is unknown."""
    found = {name: column for name, column in found.items() if len(column.rows)}
    spacing = usual_spacing(found["load"].times) if "load" in found else None
    if settings.step is None and spacing:
        settings = settings.model_copy(update={"step": steps.step_for(spacing)})
    if lag is None and (lag := STEPS.get(settings.step or "")) is None:
        raise ambiguous(
            "step", "One end stamp does not tell when it starts: set the series' `step`."
        )
    placed: dict[str, Column] = {}
    for name, column in found.items():
        if lag:
            length = (
                spacing
                if name == "load" and spacing and len(column.rows) > steps.SURE_OF_SPACING
                else lag
            )
            column = Column(
                column.rows, steps.to_starts(column.times, length, settings.timezone), column.values
            )
        far = checks.strays(column.times)
        ledger.add(checks.stray_faults(column.only(far), settings.timezone), int(far.sum()))
        column = column.only(~far)
        if settings.step:
            column = steps.to_step(name, column, settings, ledger.notes)
            off = ~settings.timeline.on_grid(column.times)
            ledger.add(checks.off_grid(column.only(off), settings.timeline), int(off.sum()))
            column = column.only(~off)
        placed |= {name: column} if len(column.rows) else {}
    return placed, settings


def _gaps(times: Ints) -> int:
    spacing = usual_spacing(times)
    return int(np.maximum(np.round(np.diff(times) / spacing) - 1, 0).sum()) if spacing else 0


def _preview(
    found: dict[str, Column], times: Ints, zone: str
) -> list[dict[str, str | float | None]]:
    values: dict[str, Floats] = {n: Track(c.times, c.values).at(times) for n, c in found.items()}
    return [
        {"timestamp": clock.stamp(time, zone)}
        | {name: or_null(each)[k] for name, each in values.items()}
        for k, time in enumerate(times)
    ]
