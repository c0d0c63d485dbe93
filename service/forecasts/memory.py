"""Forecasts by way of what this process has kept of each series. They are the same without it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from plar.forecasts.next_step import NextStep, may_step
from plar.forecasts.schemas import Forecast, Parameters
from plar.forecasts.warm import Warm
from service.forecasts import actions
from service.history import readings
from service.history.stored import StoredHistory
from service.models import store as models
from service.series.store import Series
from service.web.runtime import Runtime

KEPT_BYTES = 1000
REST_STEPS = 6  # setting up a `NextStep` is wasted while readings are not ordinary


@dataclass(frozen=True)
class Kept:
    """Of one epoch of a series."""

    revision: int  # it may hold readings that an earlier one lacks
    warm: Warm
    next_step: NextStep | None = None
    rests_until: int = 0  # the origin from which a `NextStep` is worth another try


class Forecaster:
    """One query, for some series in one snapshot. Their latest readings are read together."""

    def __init__(
        self,
        service: Runtime,
        connection: Connection,
        fleet: Iterable[Series],
        query: Parameters,
        now: float,
    ) -> None:
        self._service, self._connection, self._query, self._now = service, connection, query, now
        self._kept: dict[int, Kept] = {}
        stepping = []
        for series in fleet:
            kept = service.kept.get(series.epoch)
            if kept is None or kept.revision > series.revision:
                kept = Kept(series.revision, Warm())
            self._kept[series.key] = kept
            if kept.next_step and _may_step(series, query, now):
                stepping.append((series, kept.next_step))
        self._blocks = self._recent(stepping)

    def forecast(self, series: Series) -> Forecast:
        kept = self._kept[series.key]
        return self._step(series, kept.next_step) or self._afresh(series, kept)

    def _recent(self, steps: Iterable[tuple[Series, NextStep]]) -> dict[int, readings.Blocks]:
        since, names = {}, set[str]()
        for series, next_step in steps:
            since[series.key] = next_step.since
            names.update(series.settings.names)
        return readings.recent(self._connection, since, names)

    def _step(self, series: Series, next_step: NextStep | None) -> Forecast | None:
        if next_step is None or series.key not in self._blocks:
            return None
        return _stepped(series, next_step, self._blocks[series.key], self._query)

    def _afresh(self, series: Series, kept: Kept) -> Forecast:
        connection, cache = self._connection, self._service.models
        history, found = StoredHistory(connection, series), None
        steps_next = _may_step(series, self._query, self._now) and series.origin >= kept.rests_until
        # A fleet's models would crowd out what its next steps need.
        model = models.in_use(connection, series, cache, keep=not steps_next)
        if steps_next:
            was_of_no_use = kept.next_step and kept.next_step.since == series.last_load
            next_step = None if was_of_no_use else NextStep.of(history, model, self._now)
            if next_step:
                self._blocks |= self._recent([(series, next_step)])
                found = self._step(series, next_step)
            if found:
                kept = replace(kept, next_step=next_step)
            else:
                _, tomorrow = series.timeline.day(series.timeline.local_day(series.last_load or 0))
                until = min(series.origin + REST_STEPS, tomorrow)
                kept = replace(kept, next_step=None, rests_until=until)
        found = found or actions.forecast_with(
            connection, series, model, self._query, self._now, kept.warm
        )
        size = kept.warm.size + (kept.next_step.size if kept.next_step else 0) + KEPT_BYTES
        self._service.kept.put(series.epoch, replace(kept, revision=series.revision), size)
        return found


async def step_on(
    service: Runtime, earlier: Series, query: Parameters, now: float
) -> tuple[Series, Forecast] | None:
    """If only ordinary readings have come since: in one statement, and on SQLite no thread."""
    kept = service.kept.get(earlier.epoch)
    if not (kept and kept.next_step and _may_step(earlier, query, now)):
        return None
    rows = await service.db.read_rows(readings.recent_with_counts(earlier, kept.next_step.since))
    if not rows:
        return None
    revision, appends, loads, last_load, *_ = rows[0]
    series = replace(earlier, revision=revision, appends=appends, loads=loads, last_load=last_load)
    if series.epoch != earlier.epoch:
        return None
    blocks = {(name, day): entries for *_, name, day, entries in rows}
    found = _stepped(series, kept.next_step, blocks, query)
    return (series, found) if found else None


def _may_step(series: Series, query: Parameters, now: float) -> bool:
    adjusted = (series.adjusted_until or 0) > series.timeline.start(series.origin)
    return not adjusted and may_step(series, query, now)


def _stepped(
    series: Series, next_step: NextStep, blocks: readings.Blocks, query: Parameters
) -> Forecast | None:
    if found := next_step.forecast(series, readings.entries_of(blocks, next_step.since), query):
        found.warnings[:0] = series.faults
    return found
