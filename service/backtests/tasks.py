"""The backtest job."""

from typing import Any, TypeAlias

from sqlalchemy import Connection

from plar.base.progress import Progress
from plar.evaluation import backtest
from plar.evaluation.schemas import BacktestRequest
from plar.readings.history import History
from service.history.stored import StoredHistory
from service.jobs.store import Job
from service.jobs.task import Task
from service.series.store import Series

Replay: TypeAlias = tuple[History, BacktestRequest]


def _load(connection: Connection, series: Series, job: Job) -> Replay:
    return StoredHistory(connection, series).loaded(), BacktestRequest.model_validate(job.arguments)


def _compute(replay: Replay, progress: Progress) -> dict[str, Any]:
    return backtest.run(*replay, progress).report().model_dump(mode="json", by_alias=True)


BACKTEST = Task(
    _load, _compute, lambda _connection, _series, _job, report: report, lane="backtests"
)
