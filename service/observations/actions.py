from typing import Any

import numpy as np
from sqlalchemy import Connection

from plar_core.arrays import Ints
from plar_core.forecasting.inputs.screening import is_impossible
from service.clock import DAY
from service.errors import Invalid
from service.jobs import store as jobs
from service.models import refits
from service.observations import checks, store
from service.observations.readings import Column, TimeSeries, distinct
from service.observations.schemas import Receipt
from service.publishing import schedules
from service.schemas import or_null
from service.series import store as series_store
from service.series.store import Series

RESCORE_SECONDS = 600
NOTHING: Ints = np.zeros(0, dtype=np.int64)


def ingest(
    connection: Connection, series: Series, columns: dict[str, Column], dry_run: bool = False
) -> Receipt:
    """Check a batch and store it. The caller holds the series' lock, and commits."""
    series.check_clock()
    if dry_run:
        with connection.begin_nested() as trial:
            receipt = ingest(connection, series, columns)
            trial.rollback()
        return receipt.model_copy(update={"job": None})
    if series.settings.step is None and "load" in columns:
        series = _with_step(connection, series, columns["load"])
    tracks, warnings = checks.tracks(columns, series), []
    if "load" in tracks:
        warnings += checks.odd_origin(tracks["load"], series)
    if "load" in tracks and series.last_load:
        last_week = store.read(connection, series.key, "load", series.last_load - 7 * DAY)
        warnings += checks.unit_slip(tracks["load"].values, last_week.values, series.settings.unit)
    if "temperature" in tracks:
        count = is_impossible(tracks["temperature"].values).sum()
        if count:
            warnings.append(f"{count} temperatures are impossible: they are flagged, and not used.")
    return save(connection, series, tracks).model_copy(update={"warnings": warnings})


def delete(
    connection: Connection, series: Series, span: tuple[int, int], names: list[str]
) -> Receipt:
    stored = {
        n: store.read(connection, series.key, n, *span)
        for n in names or store.names(connection, series.key)
    }
    cleared = {n: TimeSeries(t.times, t.values * np.nan) for n, t in stored.items() if len(t.times)}
    return save(connection, series, cleared)


def save(connection: Connection, series: Series, tracks: dict[str, TimeSeries]) -> Receipt:
    sent = _union([track.times for track in tracks.values()])
    known = NOTHING
    if len(sent):
        span = int(sent[0]), int(sent[-1]) + 1
        names = store.names(connection, series.key)
        known = _union([store.read(connection, series.key, name, *span).times for name in names])
    changes = {
        name: store.write(connection, series.key, name, track, series.revision + 1)
        for name, track in tracks.items()
    }
    changed = _union([change.times for change in changes.values()])
    job = None
    if len(changed):
        extent: dict[str, Any] = {}
        if load := changes.get("load"):
            extent["first_load"], extent["last_load"] = store.ends(connection, series.key, "load")
            extent["loads"] = series.loads + len(load.added) - len(load.cleared)
        before, series = series, series_store.change(connection, series, **extent)
        if load:
            _after_loads(connection, before, series)
        job = refits.queue_if_due(connection, series, stale=_rewrites_history(series, changes))
    updated = int(np.isin(changed, known, assume_unique=True).sum())
    return Receipt(
        inserted=len(changed) - updated,
        updated=updated,
        unchanged=len(sent) - len(changed),
        warnings=[],
        job=job.reply() if job else None,
    )


def table(connection: Connection, series: Series, span: tuple[int, int], limit: int) -> list[Any]:
    """The first `limit` timestamps in a span, each with all its values."""
    names = dict.fromkeys([*series.settings.names, *store.names(connection, series.key)])
    tracks = [store.read(connection, series.key, name, *span) for name in names]
    times = _union([track.times[:limit] for track in tracks])[:limit]
    columns = [or_null(track.at(times)) for track in tracks]
    rows = zip(map(series.stamp, times.tolist()), *columns, strict=True)
    return [dict(zip(["timestamp", *names], row, strict=True)) for row in rows]


def _with_step(connection: Connection, series: Series, loads: Column) -> Series:
    stored = store.read(connection, series.key, "load").times
    if (
        step := checks.infer_step(np.concatenate([stored, loads.times[np.isfinite(loads.values)]]))
    ) is None:
        return series
    settings = series.settings.model_copy(update={"step": step})
    series = series_store.change(connection, series, settings=settings)
    if not series.timeline.on_grid(stored).all():
        detail = f"The stored load at {series.stamp(stored[0])} is off the grid of {step} steps."
        raise Invalid("unknown_step", f"{detail} Set the series' `step`, or clear it with null.")
    return series


def _after_loads(connection: Connection, before: Series, series: Series) -> None:
    if (series.last_load or 0) > (before.last_load or 0):
        schedules.after_reading(connection, series)
    if series.last_publication:
        scored = series.live and series.live["coverage"] is not None
        jobs.ensure(connection, series.key, "score", RESCORE_SECONDS if scored else 0)
    if series.settings.weather_source and series.first_load != before.first_load:
        jobs.ensure(connection, series.key, "weather")


def _rewrites_history(series: Series, changes: dict[str, store.Change]) -> bool:
    """Weather gets a day's grace, or a feed that trails the meter would refit at every step."""
    if (through := series.refit_through) is None:
        return False
    a_day_earlier = series.timeline.days_before(through, 1)
    return any(
        (change.times <= (through if name == "load" else a_day_earlier)).any()
        for name, change in changes.items()
    )


def _union(times: list[Ints]) -> Ints:
    return distinct(np.concatenate([NOTHING, *times]))
