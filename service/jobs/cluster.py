"""Run jobs on Celery. A message is only a nudge: the job table says what is to be done.

API replicas send one for each due job, and send it again if nobody has taken the job. A lost
message, a restarted broker and a dead worker are therefore all the same case.
"""

import logging
import threading
import time
from collections.abc import Sequence
from typing import Any, get_args

from threadpoolctl import threadpool_limits

from service.database import Database
from service.errors import Invalid
from service.jobs import execution, store
from service.jobs.runner import Poller
from service.jobs.task import Lane, in_this_process
from service.runtime import Runtime
from service.settings import Settings

TASK = "plar.run"
LANES: tuple[Lane, ...] = get_args(Lane)
RESEND_SECONDS, AT_ONCE = 5, 200
TIME_LIMIT = 3600

log = logging.getLogger(__name__)


def celery_app(settings: Settings) -> Any:
    try:
        from celery import Celery
    except ImportError:
        detail = "PLAR_BROKER_URL needs Celery: install plar-forecast with the `cluster` extra."
        raise Invalid("missing_extra", detail) from None
    if not settings.broker_url or settings.database_url.startswith("sqlite"):
        detail = (
            "Set PLAR_BROKER_URL to Redis, and PLAR_DATABASE_URL to PostgreSQL: workers need both."
        )
        raise Invalid("cluster_settings", detail)
    app = Celery("plar", broker=settings.broker_url)
    app.conf.update(
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        task_time_limit=TIME_LIMIT,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_hijack_root_logger=False,
        worker_enable_remote_control=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "visibility_timeout": 2 * TIME_LIMIT,
            "socket_connect_timeout": 5,
            "socket_timeout": 10,
            "max_retries": 0,
        },
    )
    return app


class Dispatcher(Poller):
    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._celery = celery_app(runtime.settings)

    def hand_out(self) -> None:
        for lane in LANES:
            with self.runtime.db.write() as connection:
                due = store.due(connection, execution.kinds_in(lane), AT_ONCE)
                unsent = store.mark_sent(
                    connection, [job.id for job in due], time.time() - RESEND_SECONDS
                )
            for job_id in unsent:
                self._celery.send_task(
                    TASK, [job_id], queue=f"plar.{lane}", expires=6 * RESEND_SECONDS
                )


def work(settings: Settings, lanes: Sequence[str], concurrency: int) -> None:
    app, db = celery_app(settings), Database(settings.database_url)
    db.migrate()
    db.close()  # each forked child opens connections of its own

    def run(job_id: str) -> None:
        with threadpool_limits(1):
            execution.run(db, job_id, in_this_process, threading.Event())

    app.task(name=TASK)(run)
    app.conf.broker_transport_options.pop("max_retries")  # a worker waits for the broker
    queues = ",".join(f"plar.{lane}" for lane in lanes)
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(
        ["--quiet", "worker", f"--queues={queues}", f"--concurrency={concurrency}", *alone]
    )
