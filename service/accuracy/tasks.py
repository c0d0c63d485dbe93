"""The job that keeps a series' live scores on its row, for lists and metrics."""

import time
from typing import Any

from sqlalchemy import Connection

from plar.api.series import LiveScores
from plar.evaluation.accuracy import AccuracyQuery
from service.accuracy.actions import accuracy
from service.jobs.store import Job
from service.jobs.task import Task, as_loaded
from service.series import store as series_store
from service.series.store import Series


def live_scores(connection: Connection, series: Series, _: Job | None = None) -> dict[str, Any]:
    found = accuracy(connection, series, AccuracyQuery())
    return LiveScores(
        mae_percent=found.scores.mae_percent,
        coverage=found.scores.coverage,
        warnings=found.warnings,
        limits=found.limits,
        scored_at=series.stamp(time.time()),
    ).model_dump()


def _store(connection: Connection, series: Series, _: Job, live: dict[str, Any]) -> dict[str, Any]:
    series_store.note(connection, series, live=live)
    return live


SCORE = Task(live_scores, as_loaded, _store, lane="publishing")
