"""A live meter's samples, which become steps by the same rules as a file of them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np

from plar.base.errors import Fault, Invalid, bad_rows
from plar.files import steps
from plar.files.loads import LEAST_HELD_SHARE, converted, on_the_minute
from plar.files.times.clocks import from_option
from plar.files.values import logs, units
from plar.files.values.logs import Log
from plar.files.values.temperatures import converted as in_celsius
from plar.readings.batches import columns_of
from plar.readings.timeseries import Column, TimeSeries
from plar.settings.series import SeriesSettings
from plar.time.clock import DAY, HOUR

A_REGISTER = (
    "The load readings only rise. If they are a meter's running total, set the series' `source` "
    'to {"values": "total"}, and delete the readings that were already stored.'
)
TOO_SPARSE = (
    "The meter's running total is read less often than once a step, so the steps in between are "
    "gaps."
)


def logs_of(
    sent: Sequence[Mapping[str, Any]], settings: SeriesSettings, now: float
) -> dict[str, Log]:
    """By name, in time order. Of two at one instant, the later in the list holds."""
    zone, moments = settings.timezone, [each.get("timestamp") for each in sent]
    if settings.file_options.timezone:
        its_clock = from_option(settings.file_options.timezone, zone)
        if isinstance(its_clock, str):
            zone = its_clock
        else:
            fixed = timezone(timedelta(seconds=its_clock))
            moments = [each and each.replace(tzinfo=each.tzinfo or fixed) for each in moments]
    if moments.count(None) > 1:
        raise Invalid("invalid_request", "In a list, give each sample its `timestamp`.")
    exact = [each or datetime.fromtimestamp(now, UTC) for each in moments]
    items = [
        {**each, "timestamp": at.replace(microsecond=0)}
        for each, at in zip(sent, exact, strict=True)
    ]
    fractions, found = np.array([at.microsecond / 1e6 for at in exact]), {}
    for name, column in columns_of(items, zone, settings.names).items():
        if ahead := column.rows[column.times > now + DAY].tolist():
            detail = "is over a day in the future. Check the meter's clock."
            raise bad_rows([Fault(row=row, field="timestamp", detail=detail) for row in ahead])
        times = column.times + fractions[column.rows - 1]
        found[name] = Log(column.rows, times, column.values).in_order()
    if not found:
        raise Invalid("invalid_request", f"Give a value for at least one of {settings.names}.")
    return found


def loads_of(log: Log, settings: SeriesSettings, notes: list[str]) -> TimeSeries:
    """The steps that its last sample has closed."""
    source, timeline = settings.file_options, settings.timeline
    if is_total := source.values == "total":
        log = on_the_minute(log)
        pieces = logs.differenced(log, timeline, notes)
        notes += [TOO_SPARSE] * (len(log.times) > 2 and (log.spacing or 0) > 1.1 * timeline.step)
    else:
        known = log.only(np.isfinite(log.values))
        notes += [A_REGISTER] * (logs.looks_like_a_total(known.times, known.values) is not False)
        pieces = logs.held(log, timeline, longest=max(HOUR, timeline.step))
    assumed = settings.measure._replace(is_energy=is_total)
    pieces = converted(pieces, units.read_in(source.load_unit, assumed, settings), settings)
    if len(pieces.times) == 0:
        return TimeSeries.empty()
    summed = settings.quantity == "energy"
    column, shares = pieces.by_step(timeline, summed)
    column = column.only(shares >= (1 if summed else LEAST_HELD_SHARE))
    return _closed(column, log.times[-1], settings)


def weather_of(name: str, log: Log, newest: float, settings: SeriesSettings) -> TimeSeries:
    """The mean of each step that has ended by `newest`, the last sample of any kind."""
    log, unit = (
        log.only(np.isfinite(log.values)),
        settings.file_options.temperature_unit,
    )
    if len(log.times) == 0:
        return TimeSeries.empty()
    values = in_celsius(log.values, unit) if name == "temperature" and unit else log.values
    pieces = steps.weather_pieces(
        Column(log.rows, log.times.astype(np.int64), values), settings.timeline
    )
    return _closed(pieces.by_step(settings.timeline, False)[0], newest, settings)


def _closed(column: Column, newest: float, settings: SeriesSettings) -> TimeSeries:
    timeline = settings.timeline
    return TimeSeries(column.times, column.values).between(
        0, timeline.start(timeline.index(newest))
    )
