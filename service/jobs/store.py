"""The job table is the truth: a runner holds a job only while it keeps renewing its lease."""

import time
import uuid
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Executable, bindparam, delete, func, insert, select, update

from plar.api.jobs import JobReply, State
from plar.time import clock
from service.base.errors import NotFound
from service.jobs.tables import jobs

LEASE_SECONDS = 6.0
KEPT_PER_KIND = 50
COMMIT_SECONDS = 30  # a job that is due later than this starts after the caller has committed
CLAIMED = {
    "state": "running",
    "attempts": jobs.c.attempts + 1,
    "due_at": bindparam("now", type_=jobs.c.due_at.type) + LEASE_SECONDS,
}

# Built once, since building a statement costs more than running it.
_THE_JOB = jobs.c.id == bindparam("job")
_OURS = jobs.c.series_key == bindparam("key"), jobs.c.kind == bindparam("of_kind")
_ADD = insert(jobs).returning(jobs)
_GET = select(jobs).where(_THE_JOB)
_NEWEST = select(jobs).order_by(jobs.c.created_at.desc())
_UNFINISHED = select(jobs).where(*_OURS, jobs.c.ended_at.is_(None))
_CANCEL = delete(jobs).where(_THE_JOB, jobs.c.state == "queued")
_UPDATE = update(jobs).where(_THE_JOB)
_UPDATE_QUEUED = _UPDATE.where(jobs.c.state == "queued").returning(jobs)
_UPDATE_HELD = _UPDATE.where(jobs.c.state == "running", jobs.c.attempts == bindparam("attempt"))
_CLAIM = _UPDATE.where(jobs.c.due_at <= bindparam("now")).values(CLAIMED).returning(jobs)
_ENDED = select(jobs.c.id).where(*_OURS, jobs.c.due_at.is_(None)).order_by(jobs.c.ended_at.desc())
_PRUNE = delete(jobs).where(jobs.c.id.in_(_ENDED.offset(KEPT_PER_KIND).correlate(None)))


@dataclass(frozen=True)
class Job:
    id: str
    series_key: int
    kind: str
    state: State
    arguments: dict[str, Any]
    progress: float
    attempts: int
    error: str | None
    result: dict[str, Any] | None
    created_at: float
    due_at: float | None
    subject: str
    ended_at: float | None
    urgent: bool

    def reply(self) -> JobReply:
        ended_at = clock.stamp(self.ended_at) if self.ended_at else None
        due_at = clock.stamp(self.due_at or 0) if self.state == "queued" else None
        stamps = {
            "due_at": due_at,
            "created_at": clock.stamp(self.created_at),
            "ended_at": ended_at,
        }
        return JobReply.model_validate(vars(self) | stamps)


def add(
    connection: Connection,
    series_key: int,
    kind: str,
    arguments: dict[str, Any],
    delay: float = 0,
    subject: str = "",
    urgent: bool = False,
) -> Job:
    now = time.time()
    values = {"id": uuid.uuid4().hex, "series_key": series_key, "kind": kind, "state": "queued"}
    values |= {"arguments": arguments, "created_at": now, "due_at": now + delay, "subject": subject}
    return Job(**connection.execute(_ADD, values | {"urgent": urgent}).one()._asdict())


def get(connection: Connection, job_id: str) -> Job:
    if found := _one(connection, _GET, job=job_id):
        return found
    raise no_such_job()


def no_such_job() -> NotFound:
    detail = (
        f"There is no such job. A series keeps only its last {KEPT_PER_KIND} jobs of each kind."
    )
    return NotFound("job_not_found", detail)


def of_series(connection: Connection, series_key: int, offset: int, limit: int) -> list[Job]:
    query = _NEWEST.where(jobs.c.series_key == series_key).offset(offset).limit(limit)
    return [Job(**row._asdict()) for row in connection.execute(query)]


def unfinished(connection: Connection, series_key: int, kind: str) -> list[Job]:
    rows = connection.execute(_UNFINISHED, {"key": series_key, "of_kind": kind})
    return [Job(**row._asdict()) for row in rows]


def count_unfinished(connection: Connection, kind: str) -> int:
    query = select(func.count()).where(jobs.c.kind == kind, jobs.c.due_at.is_not(None))
    return connection.scalar(query) or 0


def queued(connection: Connection, series_key: int, kind: str) -> list[Job]:
    return [job for job in unfinished(connection, series_key, kind) if job.state == "queued"]


def ensure(
    connection: Connection,
    series_key: int,
    kind: str,
    delay: float = 0,
    arguments: dict[str, Any] | None = None,
) -> None:
    """Have one such job queued, due within `delay`. The caller holds the series' lock."""
    for job in queued(connection, series_key, kind):
        now, due_at = time.time(), job.due_at or 0
        if now + COMMIT_SECONDS < due_at <= now + delay:
            return
        # Even if it does not move, this keeps runners off it until the caller's change is there.
        if reschedule(connection, job, min(due_at, now + delay)):
            return
    add(connection, series_key, kind, arguments or {}, delay)


def cancel(connection: Connection, job: Job) -> None:
    connection.execute(_CANCEL, {"job": job.id})


def reschedule(connection: Connection, job: Job, due_at: float, urgent: bool = False) -> Job | None:
    """Move a queued job; None if a runner has taken it meanwhile. An urgent one stays so."""
    return _one(connection, _UPDATE_QUEUED, job=job.id, due_at=due_at, urgent=urgent or job.urgent)


def claim(connection: Connection, job_id: str) -> Job | None:
    return _one(connection, _CLAIM, job=job_id, now=time.time())


def renew(connection: Connection, job: Job, progress: float) -> bool:
    """False once the job is no longer this attempt's."""
    return _update_held(connection, job, due_at=time.time() + LEASE_SECONDS, progress=progress)


def release(connection: Connection, job: Job, counted: bool) -> None:
    """Give a job up, so that it is tried again at once."""
    _update_held(connection, job, due_at=time.time(), attempts=job.attempts - (not counted))


def end(connection: Connection, job: Job, result: dict[str, Any] | None, error: str | None) -> None:
    outcome = {"state": "failed"} if error else {"state": "done", "progress": 1.0}
    times = {"due_at": None, "ended_at": time.time()}
    _update_held(connection, job, result=result, error=error, **outcome, **times)
    connection.execute(_PRUNE, {"key": job.series_key, "of_kind": job.kind})


def _update_held(connection: Connection, job: Job, **values: Any) -> bool:
    held = {"job": job.id, "attempt": job.attempts}
    return connection.execute(_UPDATE_HELD, held | values).rowcount > 0


def _one(connection: Connection, statement: Executable, **values: Any) -> Job | None:
    row = connection.execute(statement, values).first()
    return Job(**row._asdict()) if row else None
