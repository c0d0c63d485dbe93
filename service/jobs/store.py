"""The job table is the truth: a runner holds a job only while it keeps renewing its lease."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, exists, func, insert, or_, select, update

from plar.api.jobs import JobReply, State
from plar.time import clock
from service.base.errors import NotFound
from service.jobs.tables import jobs

LEASE_SECONDS = 6.0
KEPT_PER_KIND = 50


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

    def reply(self) -> JobReply:
        ended_at = clock.stamp(self.ended_at) if self.ended_at else None
        due_at = clock.stamp(self.due_at or 0) if self.state == "queued" else None
        stamps = {
            "due_at": due_at,
            "created_at": clock.stamp(self.created_at),
            "ended_at": ended_at,
        }
        return JobReply.model_validate(vars(self) | stamps)


class Due(NamedTuple):
    id: str
    kind: str
    series_key: int
    subject: str

    @property
    def turn(self) -> tuple[str, int, str]:
        """Jobs that share this run one at a time."""
        return self.kind, self.series_key, self.subject


def add(
    connection: Connection,
    series_key: int,
    kind: str,
    arguments: dict[str, Any],
    delay: float = 0,
    subject: str = "",
) -> Job:
    now = time.time()
    values = {"id": uuid.uuid4().hex, "series_key": series_key, "kind": kind, "state": "queued"}
    values |= {"arguments": arguments, "created_at": now, "due_at": now + delay, "subject": subject}
    return Job(**connection.execute(insert(jobs).returning(jobs), values).one()._asdict())


def get(connection: Connection, job_id: str) -> Job:
    if found := _select(connection, jobs.c.id == job_id):
        return found[0]
    raise no_such_job()


def no_such_job() -> NotFound:
    detail = f"There is no such job. A series keeps its last {KEPT_PER_KIND} of each kind."
    return NotFound("job_not_found", detail)


def of_series(connection: Connection, series_key: int, offset: int, limit: int) -> list[Job]:
    return _select(connection, jobs.c.series_key == series_key, offset=offset, limit=limit)


def unfinished(connection: Connection, series_key: int, kind: str) -> list[Job]:
    ours = jobs.c.series_key == series_key, jobs.c.kind == kind
    return _select(connection, *ours, jobs.c.due_at.is_not(None))


def due(connection: Connection, kinds: Sequence[str], limit: int) -> list[Due]:
    """Jobs to start or to take over. Those whose turn another has are left out."""
    now, other = time.time(), jobs.alias()
    busy = exists().where(
        other.c.series_key == jobs.c.series_key,
        other.c.kind == jobs.c.kind,
        other.c.subject == jobs.c.subject,
        other.c.state == "running",
    )
    query = select(*jobs.c[Due._fields]).where(
        jobs.c.due_at <= now, jobs.c.kind.in_(kinds), or_(jobs.c.state == "running", ~busy)
    )
    return [Due(*row) for row in connection.execute(query.order_by(jobs.c.due_at).limit(limit))]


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
        if reschedule(connection, job, min(job.due_at or 0, time.time() + delay)):
            return
    add(connection, series_key, kind, arguments or {}, delay)


def cancel(connection: Connection, job: Job) -> None:
    connection.execute(delete(jobs).where(jobs.c.id == job.id, jobs.c.state == "queued"))


def reschedule(connection: Connection, job: Job, due_at: float) -> Job | None:
    """Move a queued job; None if a runner has taken it meanwhile."""
    return _update(connection, jobs.c.id == job.id, jobs.c.state == "queued", due_at=due_at)


def claim(connection: Connection, job_id: str) -> Job | None:
    now = time.time()
    taken = {"state": "running", "attempts": jobs.c.attempts + 1, "due_at": now + LEASE_SECONDS}
    return _update(connection, jobs.c.id == job_id, jobs.c.due_at <= now, **taken)


def renew(connection: Connection, job: Job, progress: float) -> bool:
    """False once the job is no longer this attempt's."""
    lease = time.time() + LEASE_SECONDS
    return _update(connection, *_held(job), due_at=lease, progress=progress) is not None


def release(connection: Connection, job: Job, counted: bool) -> None:
    """Give a job up, so that it is tried again at once."""
    _update(connection, *_held(job), due_at=time.time(), attempts=job.attempts - (not counted))


def end(connection: Connection, job: Job, result: dict[str, Any] | None, error: str | None) -> None:
    outcome = {"state": "failed"} if error else {"state": "done", "progress": 1.0}
    times = {"due_at": None, "ended_at": time.time()}
    _update(connection, *_held(job), result=result, error=error, **outcome, **times)
    ended = jobs.c.series_key == job.series_key, jobs.c.kind == job.kind, jobs.c.due_at.is_(None)
    kept = select(jobs.c.id).where(*ended).order_by(jobs.c.ended_at.desc()).limit(KEPT_PER_KIND)
    connection.execute(delete(jobs).where(*ended, jobs.c.id.not_in(kept)))


def _held(job: Job) -> tuple[ColumnElement[bool], ...]:
    return jobs.c.id == job.id, jobs.c.state == "running", jobs.c.attempts == job.attempts


def _update(connection: Connection, *where: ColumnElement[bool], **values: Any) -> Job | None:
    row = connection.execute(update(jobs).where(*where).values(values).returning(jobs)).first()
    return Job(**row._asdict()) if row else None


def _select(
    connection: Connection, *where: ColumnElement[bool], offset: int = 0, limit: int | None = None
) -> list[Job]:
    query = select(jobs).where(*where).order_by(jobs.c.created_at.desc())
    return [Job(**row._asdict()) for row in connection.execute(query.offset(offset).limit(limit))]
