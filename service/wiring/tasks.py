"""Every kind of job, as the runners are handed them."""

from dataclasses import replace
from typing import Any

from service.accuracy.tasks import SCORE
from service.backtests.tasks import BACKTEST
from service.jobs.task import Task, Tasks
from service.models.tasks import refit_task
from service.publishing.tasks import publish_task
from service.totals import sums
from service.weather.tasks import fetch_task
from service.webhooks.tasks import DELIVER
from service.wiring import reactions


def _on_fresh_sums(task: Task[Any, Any]) -> Task[Any, Any]:
    return replace(task, prepare=lambda db, job: sums.update(db, job.series_key, reactions))


TASKS: Tasks = {
    "refit": _on_fresh_sums(refit_task(reactions)),
    "backtest": _on_fresh_sums(BACKTEST),
    "publish": publish_task(reactions),
    "score": SCORE,
    "deliver": DELIVER,
    "weather": fetch_task(reactions),
}
