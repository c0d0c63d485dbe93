"""Store samples, and the steps that they close or revise. The caller holds the series' lock."""

import time
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Connection

from plar.api.observations import Receipt
from plar.base.errors import Conflict, Invalid
from plar.files import samples as rules
from plar.files.values.logs import Log
from plar.readings.timeseries import Column, TimeSeries
from plar.time import clock
from plar.time.clock import DAY, HOUR
from plar_core.arrays import Floats
from service.base.caches import Cache
from service.base.errors import QueueFull
from service.history import readings
from service.observations import actions as observations
from service.samples import store
from service.series.reactions import Reactions
from service.series.store import Series

KEPT_DAYS, MOST_AN_HOUR = 7, 4000
CONTEXT = 100  # samples either side, by which a register's habits and glitches are judged
TOO_LATE = (
    f"Samples are kept for {KEPT_DAYS} days, and some of these are older. The older ones only "
    "filled steps that had no value. To replace stored values, upload a file."
)


def ingest(
    connection: Connection,
    series: Series,
    sent: dict[str, Log],
    reactions: Reactions,
    warm: Cache[Any],
) -> Receipt:
    if series.settings.step is None:
        detail = (
            "The series needs a step before it can take samples. Set the series' `step`, such as "
            "PT15M."
        )
        raise Conflict("unknown_step", detail)
    channels = {name: _channel(series, name) for name in series.settings.names}
    ends = (store.neighbour(connection, series.key, c, clock.LATEST, -1) for c in channels.values())
    earlier = max((each for each in ends if each < clock.LATEST), default=0)
    newest = max([earlier, *(log.times[-1] for log in sent.values())])
    notes, columns = list[str](), {}
    for name, channel in channels.items():
        if name in sent or (name != "load" and 0 < earlier < newest):
            times, values = _steps(
                connection, series, name, channel, sent.get(name), earlier, newest, notes
            )
            if len(times):
                columns[name] = Column(np.ones(len(times), dtype=np.int64), times, values)
    if newest // HOUR > earlier // HOUR or TOO_LATE in notes:
        store.forget(connection, series.key, list(channels.values()), _kept_from(newest))
    receipt = observations.ingest(connection, series, columns, reactions, warm=warm)
    return receipt.model_copy(update={"warnings": list(dict.fromkeys(notes + receipt.warnings))})


def _channel(series: Series, name: str) -> str:
    source = series.settings.file_options
    if name == "load":
        return f"load {source.values == 'total'} {source.load_unit or series.settings.unit}"[:128]
    return f"temperature {source.temperature_unit or 'C'}" if name == "temperature" else name


def _kept_from(newest: float) -> float:
    return min(newest, time.time()) - KEPT_DAYS * DAY


def _steps(
    connection: Connection,
    series: Series,
    name: str,
    channel: str,
    sent: Log | None,
    earlier: float,
    newest: float,
    notes: list[str],
) -> TimeSeries:
    """Those that the new samples change, with NaN for one that they turn into a gap."""
    timeline, key = series.timeline, series.key

    def steps_of(samples: Floats, closed_by: float, notes: list[str]) -> TimeSeries:
        log = Log(np.ones(samples.shape[1], dtype=np.int64), *samples)
        if name != "load":
            return rules.weather_of(name, log, closed_by, series.settings)
        return rules.loads_of(log, series.settings, notes) if len(log.times) else TimeSeries.empty()

    # Any sample closes the weather's open step, so that one is always looked at.
    touched = [
        *(sent.times[[0, -1]].tolist() if sent else []),
        *[earlier] * (name != "load" and earlier > 0),
    ]
    first = timeline.index(store.neighbour(connection, key, channel, min(touched), -CONTEXT))
    last = timeline.index(store.neighbour(connection, key, channel, max(touched), CONTEXT))
    start, end = timeline.start(first), timeline.start(last + 1)
    span = (
        store.neighbour(connection, key, channel, at, side) for at, side in ((start, -1), (end, 1))
    )
    window = partial(store.read, connection, key, channel, *span)

    old = TimeSeries.empty()
    with suppress(Invalid):
        old = steps_of(window(), earlier, [])
    if sent:
        _add(connection, series, channel, sent)
    new = steps_of(window(), newest, notes)
    new = TimeSeries(old.times, old.values * np.nan).merged(new).between(start, end)
    changed = new.only(~np.isclose(new.values, old.at(new.times), rtol=1e-9, atol=0))
    if sent and sent.times[0] < (kept_from := _kept_from(earlier)):
        notes.append(TOO_LATE)
        stored = readings.read(connection, key, name, start, end).at(changed.times)
        changed = changed.only((changed.times >= kept_from) | np.isnan(stored))
    return changed


def _add(connection: Connection, series: Series, channel: str, sent: Log) -> None:
    store.add(connection, series.key, channel, sent.times, sent.values)
    for hour in np.unique(sent.times // HOUR * HOUR).tolist():
        if store.count(connection, series.key, channel, hour, hour + HOUR) > MOST_AN_HOUR:
            raise QueueFull(
                "too_many_samples",
                f"Nothing was stored. The hour from {series.stamp(hour)} would have over "
                f"{MOST_AN_HOUR:,} samples of one quantity. Send at most one sample a second.",
            )
