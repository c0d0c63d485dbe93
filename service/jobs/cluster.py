"""Run jobs on Celery. A message is only a nudge: the job table says what is to be done.

A message names a lane, and the worker that gets it runs that lane's most pressing jobs. API
replicas keep as many messages waiting as jobs may start, up to a bound. A lost message, a restarted
broker and a dead worker are therefore all the same case, and a lane with no worker takes no room.
"""

from collections.abc import Sequence
from contextlib import closing
from typing import Any, get_args

from plar.base.errors import Invalid
from service.base.database import Database
from service.base.settings import Settings
from service.jobs import queues
from service.jobs.runner import Poller
from service.jobs.task import Lane, Tasks
from service.web.runtime import Runtime

TASK = "plar.run"
LANES: tuple[Lane, ...] = get_args(Lane)
MOST_WAITING = 200
GRACE_SECONDS = 5  # for a job past its time to say so, before its process is killed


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
        task_time_limit=settings.job_seconds + GRACE_SECONDS,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_pool_start_method="spawn",  # as macOS must, so that all systems work alike
        worker_proc_alive_timeout=60,
        worker_enable_remote_control=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            # Else a worker whose acknowledgement finds Redis down never takes another message.
            "ack_emulation": False,
            "socket_connect_timeout": 5,
            "socket_timeout": 10,
            "max_retries": 0,
        },
    )
    return app


class Dispatcher(Poller):
    def __init__(self, runtime: Runtime, tasks: Tasks) -> None:
        super().__init__(runtime, tasks)
        self._celery = celery_app(runtime.settings)

    def hand_out(self) -> None:
        with self.runtime.db.read() as connection:
            ready = queues.ready(connection, self.tasks)
        for lane in LANES:
            if ours := [queue for queue in ready if self.tasks[queue.kind].lane == lane]:
                self._top_up(lane, ours)

    def _top_up(self, lane: Lane, ready: list[queues.Queue]) -> None:
        if (waiting := self._waiting(lane)) > MOST_WAITING // 2:
            return  # enough for now, so the jobs need not be counted
        with self.runtime.db.read() as connection:
            due = sum(len(queues.due(connection, queue, MOST_WAITING)) for queue in ready)
        for _ in range(min(due, MOST_WAITING) - waiting):
            self._celery.send_task(TASK, [lane], queue=_queue(lane))

    def _waiting(self, lane: Lane) -> int:
        with self._celery.pool.acquire(block=True) as broker:
            return int(broker.default_channel.queue_declare(_queue(lane)).message_count)


def work(settings: Settings, lanes: Sequence[str], concurrency: int, module: str) -> None:
    """Each of its processes imports `module`, which registers TASK."""
    app = celery_app(settings)
    with closing(Database(settings.database_url)) as db:
        db.migrate()
    app.conf.include = [module]
    app.conf.broker_transport_options.pop("max_retries")  # a worker waits for the broker
    queues = ",".join(map(_queue, lanes))
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(
        ["--quiet", "worker", f"--queues={queues}", f"--concurrency={concurrency}", *alone]
    )


def _queue(lane: str) -> str:
    return f"plar.{lane}"
