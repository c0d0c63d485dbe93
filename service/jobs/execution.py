"""Run one job from its claim to its end. Every runner goes through here."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

from sqlalchemy.exc import SQLAlchemyError

from plar.base.errors import Problem
from plar.base.progress import Progress
from service.base.database import Database
from service.base.process import Compute, Interrupted
from service.jobs import queues, store
from service.jobs.store import Job
from service.jobs.task import Lane, Task, Tasks, in_this_process, kinds_in
from service.series import store as series_store

MOST_ATTEMPTS = 3
HEARTBEAT_SECONDS = 0.5
STINT_SECONDS = 0.5  # short jobs share a message for this long; then other lanes get a turn
Executor: TypeAlias = Callable[[Compute, Any, Progress], Any]

log = logging.getLogger(__name__)


def run(
    db: Database,
    tasks: Tasks,
    job_id: str,
    execute: Executor,
    stopping: threading.Event,
) -> bool:
    """False if another runner has the job. After a database error its lease lapses."""
    with db.write() as connection:
        job = store.claim(connection, job_id)
    if job:
        _attempt(db, tasks[job.kind], job, execute, stopping, math.inf)
    return job is not None


def run_stint(db: Database, tasks: Tasks, lane: Lane, most_seconds: float) -> None:
    """In this process, work for a moment at the lane's most pressing queue."""
    with db.read() as connection:
        ready = queues.ready(connection, kinds_in(tasks, lane))
    deadline, never = time.monotonic() + STINT_SECONDS, threading.Event()
    for queue in ready:
        while job := _claim_next(db, queue):
            _attempt(db, tasks[job.kind], job, in_this_process, never, most_seconds)
            if time.monotonic() >= deadline:
                return


def _claim_next(db: Database, queue: queues.Queue) -> Job | None:
    with db.write() as connection:
        return queues.claim_next(connection, queue)


def _attempt(
    db: Database,
    task: Task[Any, Any],
    job: Job,
    execute: Executor,
    stopping: threading.Event,
    most_seconds: float,
) -> None:
    log.info(
        "job started", extra={"fields": {"job": job.id, "kind": job.kind, "attempt": job.attempts}}
    )
    if job.attempts > MOST_ATTEMPTS:
        reason = (
            f"The job's worker died {MOST_ATTEMPTS} times, perhaps for lack of memory. See the "
            "service's log."
        )
        return _finish(db, task, job, None, reason)
    try:
        with _lease(db, task, job, most_seconds) as progress:
            task.prepare(db, job)
            with db.read() as connection:
                loaded = task.load(connection, series_store.get(connection, job.series_key), job)
            computed = execute(task.compute, loaded, progress)
    except SQLAlchemyError:
        raise
    except Interrupted:
        log.warning("job %s was interrupted, and will be tried again", job.id)
        with db.write() as connection:
            store.release(connection, job, counted=not stopping.is_set())
    except Problem as error:
        _finish(db, task, job, None, str(error))
    except Exception as error:
        log.exception("job %s failed", job.id)
        _finish(db, task, job, None, f"{type(error).__name__}: {error}")
    else:
        _finish(db, task, job, computed, None)


def _finish(db: Database, task: Task[Any, Any], job: Job, computed: Any, error: str | None) -> None:
    with db.write() as connection:
        series = series_store.find(connection, job.series_key, lock=True)
        if series is None or not store.renew(connection, job, job.progress):
            return  # deleted, or taken over by another attempt
        result = None
        if error is None:
            result = task.store(connection, series, job, computed)
            error = task.partial_failure(computed)
        elif task.record_failure:
            task.record_failure(connection, series, job, error)
        store.end(connection, job, result, error)
    if error:
        log.warning(
            "job failed", extra={"fields": {"job": job.id, "kind": job.kind, "error": error}}
        )


@contextmanager
def _lease(db: Database, task: Task[Any, Any], job: Job, most_seconds: float) -> Iterator[Progress]:
    ended, progress = threading.Event(), [0.0]
    deadline = time.monotonic() + most_seconds

    def beat() -> None:
        while not ended.wait(HEARTBEAT_SECONDS):
            with suppress(SQLAlchemyError):
                if time.monotonic() > deadline:  # said now, as the process is about to be killed
                    reason = f"The job exceeded the time limit of {most_seconds:g} seconds"
                    _finish(
                        db, task, job, None, f"{reason}: ask for less, or raise PLAR_JOB_SECONDS."
                    )
                    return
                with db.write() as connection:
                    store.renew(connection, job, progress[0])

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield lambda share: progress.__setitem__(0, share)
    finally:
        ended.set()
        heart.join()
