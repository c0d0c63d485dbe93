"""What each process of a Celery worker imports."""

from functools import cache

from celery import shared_task, signals
from threadpoolctl import threadpool_limits

from service.base import logs
from service.base.database import Database
from service.base.settings import Settings
from service.jobs import cluster, execution
from service.jobs.task import Lane
from service.wiring.tasks import TASKS


@cache
def _connected() -> tuple[Settings, Database]:
    threadpool_limits(1)
    settings = Settings()
    return settings, Database(settings.database_url)


def run_next(lane: Lane) -> None:
    settings, db = _connected()
    execution.run_stint(db, TASKS, lane, settings.job_seconds)


def _configure_logs(**_: object) -> None:
    """While this listens, Celery leaves the loggers alone."""
    logs.configure(Settings().log_level)


shared_task(name=cluster.TASK)(run_next)
signals.setup_logging.connect(_configure_logs)
