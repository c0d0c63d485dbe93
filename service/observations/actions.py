import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from sqlalchemy import Connection

from plar.api.observations import Batch, Receipt
from plar.base.errors import Conflict
from plar.base.fields import or_null
from plar.models.refits import rewrites_history
from plar.readings import batches
from plar.readings.admission import admit, with_step
from plar.readings.arrivals import with_arrival
from plar.readings.habits import Habits
from plar.readings.pieces import Pieces, completed
from plar.readings.timeseries import Column, TimeSeries, distinct
from plar.settings.series import SeriesSettings
from plar_core.arrays import Ints
from service.base.caches import Cache
from service.history import pieces
from service.history import readings as store
from service.history.screening import rescreen
from service.history.stored import StoredHistory
from service.series import store as series_store
from service.series import trees
from service.series.reactions import Reactions
from service.series.store import Series

if TYPE_CHECKING:
    from plar.files.reader import File

NOTHING: Ints = np.zeros(0, dtype=np.int64)
KEPT_WHOLE = (
    "This file covers only part of a step that is already stored in full, so that part was not "
    "used. To replace the step, send all of its readings."
)
MADE_UP = "A step that lacked some readings was completed with those of an earlier request."
NULLS_IGNORED = "This series' load is the sum of its parts, so the null load values were ignored."
SUM_REPLACED = (
    "These load readings have replaced the sum of the series' parts, which had {:,} readings. To "
    "go back to the sum, delete all of the series' own load readings."
)


def ingest(
    connection: Connection,
    series: Series,
    columns: dict[str, Column],
    reactions: Reactions,
    dry_run: bool = False,
    file: "File | None" = None,
    warm: Cache[Any] | None = None,
) -> Receipt:
    """Check a batch and store it. The caller holds the series' lock, and commits."""
    series.check_clock()
    if dry_run:
        with connection.begin_nested() as trial:
            receipt = ingest(connection, series, columns, reactions, file=file)
            trial.rollback()
        return receipt.model_copy(update={"job": None})
    settings = with_step(
        StoredHistory(connection, series), columns, file.report.step if file else None
    )
    if settings.step != series.settings.step:
        series = series_store.change(connection, series, settings=settings)
        trees.check_step(connection, series)
    columns, of_the_sum = dict(columns), list[str]()
    if series.summed and "load" in columns:
        series, of_the_sum = _with_loads_of_its_own(connection, series, columns)
    kept, edges = {}, file.edges if file and settings.step else {}
    edges = {name: each for name, each in edges.items() if name in columns}
    for name, sent in edges.items():
        columns[name], kept[name] = _made_up(connection, series, name, columns[name], sent)
    batch, warnings = admit(StoredHistory(connection, series), columns)
    _, receipt = save(connection, series, batch, reactions, warm)
    for name, each in kept.items():
        for span in _steps_of(series, each):
            pieces.drop(connection, series.key, name, *span)
        pieces.add(connection, series.key, name, each)
        warnings += [MADE_UP] * (len(each.times) > len(edges[name].times))
        warnings += [KEPT_WHOLE] * (len(each.times) < len(edges[name].times))
    if file:
        habits = Habits(**series.habits).after(file.report.header, file.options)
        series_store.note(connection, series, habits=habits.model_dump())
    if file and file.spacing:
        finer = file.spacing if file.spacing < series.timeline.step else None
        series_store.note(connection, series, file_spacing=finer)
    return receipt.model_copy(update={"warnings": of_the_sum + warnings + receipt.warnings})


def _with_loads_of_its_own(
    connection: Connection, total: Series, columns: dict[str, Column]
) -> tuple[Series, list[str]]:
    """They take the place of its parts' sum. Nulls alone do not, and are taken out of `columns`."""
    if np.isnan(columns["load"].values).all():
        del columns["load"]
        return total, [NULLS_IGNORED]
    store.forget(connection, total.key, "load")
    warnings = [SUM_REPLACED.format(total.loads)] if total.loads else []
    none = dict.fromkeys(("first_load", "last_load", "refit_through"))
    return series_store.change(
        connection, total, summed=False, sum_notes=[], loads=0, **none
    ), warnings


def _made_up(
    connection: Connection, series: Series, name: str, column: Column, sent: Pieces
) -> tuple[Column, Pieces]:
    spans = _steps_of(series, sent)
    earlier = pieces.read(connection, series.key, name, spans)
    stored = store.read(connection, series.key, name, spans[0][0], spans[-1][1])
    summed = name == "load" and series.settings.quantity == "energy"
    return completed(column, sent, earlier, stored, series.timeline, summed)


def _steps_of(series: Series, each: Pieces) -> list[tuple[int, int]]:
    timeline = series.timeline
    return [
        (timeline.start(k), timeline.start(k + 1)) for k in distinct(timeline.indices(each.times))
    ]


def delete(
    connection: Connection,
    series: Series,
    span: tuple[int, int],
    names: list[str],
    reactions: Reactions,
) -> Receipt:
    stored = {
        n: store.read(connection, series.key, n, *span)
        for n in names or store.names(connection, series.key)
    }
    cleared = {n: TimeSeries(t.times, t.values * np.nan) for n, t in stored.items() if len(t.times)}
    if series.summed and "load" in cleared:
        detail = (
            "This series' load is the sum of its parts. Delete the parts' readings instead, or "
            "give `name` to delete only this series' weather."
        )
        raise Conflict("summed_loads", detail)
    return save(connection, series, cleared, reactions)[1]


def save(
    connection: Connection,
    series: Series,
    tracks: dict[str, TimeSeries],
    reactions: Reactions,
    warm: Cache[Any] | None = None,
) -> tuple[Series, Receipt]:
    sent = _union([track.times for track in tracks.values()])
    names = {*series.settings.names, *tracks} if len(sent) else ()
    stored = {name: store.days_around(connection, series.key, name, sent) for name in names}
    changes = {
        name: store.write(connection, series.key, name, track, stored[name], series.revision + 1)
        for name, track in tracks.items()
    }
    for name, track in tracks.items():  # a step's new value outdates the pieces of its old one
        pieces.drop(connection, series.key, name, int(track.times[0]), _end_of_step(series, track))
    changed = _union([change.times for change in changes.values()])
    known = _union([each.times for each in stored.values()])
    updated = len(changed) + len(known) - len(_union([changed, known]))
    receipt = Receipt(
        inserted=len(changed) - updated,
        updated=updated,
        unchanged=len(sent) - len(changed),
        warnings=[],
        job=None,
    )
    if len(changed):
        before, series = series, _with_changes(connection, series, changes, int(changed[0]))
        if "load" in changes:
            reactions.loads_changed(connection, before, series)
        receipt.warnings = rescreen(connection, series, warm)
        times, through = {name: each.times for name, each in changes.items()}, series.refit_through
        stale = through is not None and rewrites_history(series, through, times)
        receipt.job = reactions.inputs_changed(connection, series, stale)
    return series, receipt


def _with_changes(
    connection: Connection, series: Series, changes: Mapping[str, store.Change], earliest: int
) -> Series:
    """Bring the series' row in line with its readings."""
    values: dict[str, Any] = {}
    if load := changes.get("load"):
        values["loads"] = series.loads + len(load.added) - len(load.cleared)
        if series.first_load is None or len(load.cleared):
            values["first_load"], values["last_load"] = store.ends(connection, series.key, "load")
        else:
            values["first_load"] = int(load.added.min(initial=series.first_load))
            values["last_load"] = int(load.added.max(initial=series.last_load or 0))
        if (values["last_load"] or 0) > (series.last_load or 0):
            load_end = values["last_load"] + series.timeline.step
            values["arrivals"] = with_arrival(series.arrivals, load_end, time.time())
        if series.settings.parts and not values["loads"] and not series.summed:
            values |= {"summed": True, "summed_from": None}
    altered = any(len(each.replaced) + len(each.cleared) for each in changes.values())
    if series.loads and not altered and earliest >= series.timeline.start(series.origin):
        values["appends"] = series.appends + 1
    return series_store.change(connection, series, **values)


def table(connection: Connection, series: Series, span: tuple[int, int], limit: int) -> list[Any]:
    """The first `limit` timestamps in a span, each with all its values."""
    names = dict.fromkeys([*series.settings.names, *store.names(connection, series.key)])
    tracks = [store.read(connection, series.key, name, *span) for name in names]
    times = _union([track.times[:limit] for track in tracks])[:limit]
    columns = [or_null(track.at(times)) for track in tracks]
    rows = zip(map(series.stamp, times.tolist()), *columns, strict=True)
    return [dict(zip(["timestamp", *names], row, strict=True)) for row in rows]


def _end_of_step(series: Series, track: TimeSeries) -> int:
    return series.timeline.start(series.timeline.index(track.times[-1]) + 1)


def _union(times: list[Ints]) -> Ints:
    return distinct(np.concatenate([NOTHING, *times]))


def from_json(body: bytes, settings: SeriesSettings) -> dict[str, Column]:
    return columns_of(batches.parse(Batch, body).observations, settings)


def columns_of(items: Sequence[Mapping[str, Any]], settings: SeriesSettings) -> dict[str, Column]:
    return batches.columns_of(items, settings.timezone, settings.names)
