"""Frames go through the reader of files, so they are checked, and refused, as uploads are."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from plar.base.errors import Invalid
from plar.files.formats.parquet import typed_table
from plar.files.reader import readings_of
from plar.files.tables.options import FileOptions
from plar.files.tables.table import Table
from plar.files.weather import ISSUED_AT, by_input, forecasts_of
from plar.frames.convert import DataFrame, to_polars
from plar.readings.admission import admit, with_step
from plar.readings.desk import Event, NewAdjustment, NewEvent
from plar.readings.history import InMemory
from plar.readings.series import MarkedSpan
from plar.readings.weather import Issued
from plar.settings.series import SeriesSettings
from plar.time.spans import Span

TIMESTAMP = "timestamp"
Records = Sequence[Mapping[str, Any]]
Spans = Sequence[tuple[datetime | str, datetime | str]]


def history_of(
    frame: DataFrame,
    settings: SeriesSettings,
    weather: DataFrame | None = None,
    accept: Spans = (),
    events: Records = (),
    adjustments: Records = (),
) -> tuple[InMemory, list[str]]:
    """With the step that the loads show, if the settings have none. Also gives warnings."""
    table, options = _table(frame, ["load"], settings.names)
    file = readings_of(table, options, settings, settings.names)
    settings = with_step(InMemory.of(settings, {}), file.columns, file.report.step)
    readings, warnings = admit(InMemory.of(settings, {}), file.columns)
    forecasts = {} if weather is None else forecasts_in(weather, settings, warnings)
    accepted = [_accepted(each, settings.timezone) for each in accept]
    named: list[Event] = []
    for each in events:
        named = NewEvent.checked(each).added_to(named, "", settings.timezone)
    adjusted = [
        NewAdjustment.checked({"reason": "none given", **each}).on_the_clock_of(settings.timezone)
        for each in adjustments
    ]
    history = InMemory.of(settings, readings, forecasts, accepted, named, adjusted)
    return history, file.warnings + warnings


def _accepted(span: Sequence[datetime | str], zone: str) -> MarkedSpan:
    if isinstance(span, str) or not isinstance(span, Sequence) or len(span) != 2:
        raise Invalid("invalid_span", "Give `accept` as a list of (start, end) pairs.")
    start, end = Span.checked({"start": span[0], "end": span[1]}).instants(zone)
    return MarkedSpan(id="", start=start, end=end, reason="")


def forecasts_in(frame: DataFrame, settings: SeriesSettings, warnings: list[str]) -> Issued:
    table, options = _table(frame, [ISSUED_AT], settings.names[1:])
    return by_input(forecasts_of(table, options, settings), settings.timezone, warnings)


def unused_columns(frame: DataFrame, settings: SeriesSettings) -> list[str]:
    """A warning, since a further input is used only if it is named."""
    unused = [str(name) for name in frame.columns if name not in (TIMESTAMP, *settings.names)]
    return [f"The columns {unused} are not used: name further weather in `inputs`."] * bool(unused)


def as_upload(frame: DataFrame) -> tuple[bytes, dict[str, Any]]:
    """CSV, and the options under which the service reads it as the library would."""
    table, options = _table(frame, [], None)
    given = options.model_dump(exclude_defaults=True)
    return table.cells.write_csv().encode(), given


def _table(
    frame: DataFrame, needed: Sequence[str], names: Sequence[str] | None
) -> tuple[Table, FileOptions]:
    """Of the columns that are `needed`, and those of `names` that it has; with None, of all."""
    cells = to_polars(frame)
    for name in (TIMESTAMP, *needed):
        if name not in cells.columns:
            raise Invalid(
                "invalid_frame",
                f"The frame has no column {name!r}: rename one of {cells.columns[:50]}.",
            )
    if cells.is_empty():
        raise Invalid("invalid_frame", "The frame has no rows: give some readings.")
    kept = [name for name in cells.columns if names is None or name in (TIMESTAMP, *needed, *names)]
    options = FileOptions(
        time_column=[TIMESTAMP],
        load_column=["load" * ("load" in kept)],
        values="interval" if "load" in kept else None,
        temperature_column="temperature" * ("temperature" in kept),
        stamp="start",
        decimal=".",
    )
    return typed_table("frame", cells.lazy().select(kept)), options
