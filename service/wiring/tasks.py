"""Every kind of job, as the runners are handed them."""

from service.accuracy.tasks import SCORE
from service.backtests.tasks import BACKTEST
from service.jobs.task import Tasks
from service.models.tasks import refit_task
from service.publishing.tasks import publish_task
from service.weather.tasks import fetch_task
from service.webhooks.tasks import DELIVER
from service.wiring import reactions

TASKS: Tasks = {
    "refit": refit_task(reactions),
    "backtest": BACKTEST,
    "publish": publish_task(reactions),
    "score": SCORE,
    "deliver": DELIVER,
    "weather": fetch_task(reactions),
}
