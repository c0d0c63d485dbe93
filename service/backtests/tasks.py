"""The backtest job."""

from typing import Any

from sqlalchemy import Connection

from service.backtests import actions
from service.backtests.actions import Backtest
from service.backtests.schemas import BacktestRequest
from service.errors import Conflict
from service.jobs.store import Job
from service.jobs.task import Progress, Task
from service.observations.frames import read_tracks
from service.series.store import Series
from service.weather import store as weather


def check(series: Series, request: BacktestRequest) -> None:
    if series.first_load is None or series.last_load is None or series.settings.step is None:
        raise Conflict("not_enough_data", "The series has too few loads to replay: post more.")
    actions.check_span(series.settings, request, (series.first_load, series.last_load))


def _load(connection: Connection, series: Series, job: Job) -> Backtest:
    request = BacktestRequest.model_validate(job.arguments)
    check(series, request)
    issues = weather.issues(connection, series)
    return Backtest(
        series.settings, read_tracks(connection, series), request, series.exclusions, issues
    )


def _compute(backtest: Backtest, progress: Progress) -> dict[str, Any]:
    return actions.run(backtest, progress).report().model_dump(mode="json", by_alias=True)


BACKTEST = Task(
    _load, _compute, lambda _connection, _series, _job, report: report, lane="backtests"
)
