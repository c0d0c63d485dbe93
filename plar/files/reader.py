"""The one reader behind the API, the commands and the library."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from plar.base.errors import Invalid
from plar.files import rows, steps
from plar.files.formats.detection import read_table
from plar.files.loads import LEAST_HELD_SHARE, Loads
from plar.files.parsing import Parsed, parse_table
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import FileOptions, FileReport, ambiguous, unreadable
from plar.files.tables.selection import conditions_of, selected
from plar.files.tables.table import Table
from plar.files.times import wide
from plar.files.times.halves import on_a_24_hour_clock
from plar.readings.pieces import Pieces
from plar.readings.timeseries import Column, TimeSeries
from plar.settings.series import SeriesSettings
from plar.time.timeline import STEPS

OF_LOADS = {"load_column", "load_unit", "values", "where"}


@dataclass(frozen=True)
class File:
    columns: dict[str, Column]
    report: FileReport
    warnings: list[str]
    edges: dict[str, Pieces]  # of its first and last steps, where another file may have the rest
    spacing: int | None  # of its last loads, if they are several and each is of an interval
    options: dict[str, Any]  # under which a shorter file of its kind would be read alike
    unlabelled: Column | None  # its temperatures, if only their size says that they are in °C

    @property
    def tracks(self) -> dict[str, TimeSeries]:
        return {
            name: TimeSeries(column.times, column.values) for name, column in self.columns.items()
        }


def read(
    content: bytes,
    options: FileOptions,
    settings: SeriesSettings,
    earlier_spacing: int | None = None,
) -> File:
    table = table_in(content, options, settings)
    return readings_of(table, options, settings, settings.names, earlier_spacing)


def table_in(content: bytes, given: FileOptions, settings: SeriesSettings) -> Table:
    source = {} if given.ignore_source else settings.file_options.given
    return read_table(content, given.model_copy(update=source | given.given), settings.timezone)


def readings_of(
    table: Table,
    given: FileOptions,
    settings: SeriesSettings,
    wanted: Sequence[str],
    earlier_spacing: int | None = None,
) -> File:
    ledger = Ledger.of(table)
    table, options, settings = prepared(table, given, settings, ledger)
    parsed = parse_table(
        wide.lengthened(table, options, ledger.notes), options, settings, wanted, ledger
    )
    found, edges, spacing = {}, {}, None
    if "load" in parsed.columns:
        loads = Loads(parsed, options, settings, ledger, earlier_spacing)
        kind = loads.kind(given.values or settings.file_options.values)
        if kind == "interval":
            pieces, settings = loads.from_intervals(_distinct("load", parsed, settings, ledger))
        else:
            pieces, settings = loads.from_a_log(kind)
        if len(pieces.rows):
            found["load"] = _loads_by_step(pieces, kind, settings, ledger.notes)
            edges["load"] = pieces
            spacing = (
                int(pieces.seconds[-1]) if kind == "interval" and len(pieces.rows) > 1 else None
            )
    for name in [name for name in parsed.columns if name != "load"]:
        if len((column := _weather(name, parsed, options, settings, ledger)).rows):
            edges[name] = each = steps.weather_pieces(column, settings.timeline)
            found[name] = each.by_step(settings.timeline, False)[0] if settings.step else column
    ledger.notes += parsed.unused(given)
    ledger.settle(skip=options.on_error == "skip")
    if not found:
        raise unreadable(f"The columns {list(parsed.headers.values())} hold no usable readings.")
    edges = {
        name: each.at_the_edges(settings.timeline) for name, each in edges.items() if settings.step
    }
    edges = {name: each for name, each in edges.items() if len(each.rows)}
    report = parsed.report(found, settings, ledger)
    notes, habits = list(dict.fromkeys(ledger.notes)), parsed.habits(options, settings.timezone)
    return File(found, report, notes, edges, spacing, habits, parsed.unlabelled)


def prepared(
    table: Table, given: FileOptions, settings: SeriesSettings, ledger: Ledger
) -> tuple[Table, FileOptions, SeriesSettings]:
    """The rows to be read, and the options: the request's, else the source's, else its format's."""
    if given.ignore_source:
        settings = settings.model_copy(update={"source": None})
    chosen = _of_the_source(table, settings, given, ledger.notes) | given.given
    options = given.model_copy(update={**table.defaults, **chosen})
    table = selected(table, chosen.get("where", ()), ledger.notes)
    return *on_a_24_hour_clock(table, options), settings


def _of_the_source(
    table: Table, settings: SeriesSettings, given: FileOptions, notes: list[str]
) -> dict[str, Any]:
    """Those that suit this file, which may be of another kind, such as one of weather."""
    source = settings.file_options.given
    # These two only count where the file does not say, so they are looked at then.
    unsuited = {"timezone", "temperature_unit", *given.given}
    unsuited |= table.defaults.keys() - OF_LOADS
    if table.defaults.get("load_column") == [""]:
        unsuited |= OF_LOADS
    for option in ("time_column", "load_column", "temperature_column", "where"):
        try:
            named = [] if option in unsuited else source.get(option, [])
            if option == "where":
                conditions_of(table, named)
            else:
                [table.named(each, option) for each in np.atleast_1d(named).tolist() if each]
        except Invalid:
            unsuited.add(option)
            notes.append(
                f"The file lacks the column that `{option}` names in the series' source settings."
            )
    return {name: value for name, value in source.items() if name not in unsuited}


def _distinct(name: str, parsed: Parsed, settings: SeriesSettings, ledger: Ledger) -> Column:
    return rows.without_repeats(
        name, parsed.columns[name], settings.timezone, ledger, parsed.stacked
    )


def _weather(
    name: str, parsed: Parsed, options: FileOptions, settings: SeriesSettings, ledger: Ledger
) -> Column:
    if options.values in ("held", "total"):
        column = parsed.columns[name].in_order()
        column = column.only(column.firsts())
    else:
        column = _distinct(name, parsed, settings, ledger)
    if (lag := parsed.lag_of(name)) is None and (lag := STEPS.get(settings.step or "")) is None:
        raise ambiguous(
            "step",
            "There is only one timestamp, and it marks the end of an interval, so the start "
            "is unknown. Set the series' `step`.",
        )
    column = steps.to_starts(column, lag, settings.timeline) if lag else column
    return column.only(steps.refuse_strays(column, settings.timezone, ledger))


def _loads_by_step(pieces: Pieces, kind: str, settings: SeriesSettings, notes: list[str]) -> Column:
    if not settings.step:
        return Column(pieces.rows, pieces.times, pieces.values)
    summed = settings.quantity == "energy"
    column, shares = pieces.by_step(settings.timeline, summed)
    if kind == "interval" and (len(column.rows) < len(pieces.rows) or (shares < 1).any()):
        notes.append(
            f"The load readings were {'summed' if summed else 'averaged'} into steps of "
            f"{settings.step}."
        )
    least = 1 if summed else LEAST_HELD_SHARE * (kind != "interval")
    if partial := ((shares < 1) & (shares >= least)).sum():
        notes.append(
            f"{partial} steps lack some of their readings, and were averaged over those present."
        )
    if short := (shares < least).sum():
        why = ", since their sums would be too low" * summed
        notes.append(f"{short} steps lack some of their readings, and were left out{why}.")
    return column.only(shares >= least)
