"""What each process of a Celery worker imports."""

import threading
from functools import cache

from celery import shared_task, signals
from threadpoolctl import threadpool_limits

from service.base import logs
from service.base.database import Database
from service.base.settings import Settings
from service.jobs import cluster, execution, store
from service.jobs.task import Lane, in_this_process, kinds_in
from service.wiring.tasks import TASKS

CONTENDERS = 20  # due jobs to try, as other workers reach for the same ones


@cache
def _connected() -> tuple[Settings, Database]:
    settings = Settings()
    return settings, Database(settings.database_url)


def run_next(lane: Lane) -> None:
    settings, db = _connected()
    with db.read() as connection:
        due = store.due(connection, kinds_in(TASKS, lane), CONTENDERS)
    oldest = {job.turn: job for job in reversed(due)}.values()
    with threadpool_limits(1):
        for job in (each for each in due if each in oldest):
            if execution.run(
                db, TASKS, job.id, in_this_process, threading.Event(), settings.job_seconds
            ):
                return


def _configure_logs(**_: object) -> None:
    """While this listens, Celery leaves the loggers alone."""
    logs.configure(Settings().log_level)


shared_task(name=cluster.TASK)(run_next)
signals.setup_logging.connect(_configure_logs)
