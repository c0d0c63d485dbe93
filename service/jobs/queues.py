"""Which jobs may start now, and in what order. Every runner asks here.

Each kind of job has an urgent queue and an ordinary one. Urgent are the publications of a gate,
first fits and requested refits. Ordinary refits, scores and backtests give way to publications,
even on a worker of their own, since they share the database and often the cores.
"""

import time
from collections.abc import Collection
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    and_,
    bindparam,
    exists,
    or_,
    select,
    update,
)

from service.jobs.store import CLAIMED, LEASE_SECONDS, Job
from service.jobs.tables import jobs

PUBLISH, GIVE_WAY = "publish", ("refit", "score", "backtest")
# For the fits under way to end before a gate opens. It must cover a lease: see `_survey`.
BEFORE_GATE_SECONDS = LEASE_SECONDS
LONGEST_GATE_SECONDS = 1800  # past this, it may be that no worker publishes
PATIENCE_SECONDS = 30  # with the publications after readings, as those may never pause


class Queue(NamedTuple):
    kind: str
    urgent: bool
    due_by: float  # its jobs that were due by then may start


class Due(NamedTuple):
    id: str
    kind: str
    series_key: int
    subject: str

    @property
    def turn(self) -> tuple[str, int, str]:
        """Jobs that share this run one at a time."""
        return self.kind, self.series_key, self.subject


def ready(connection: Connection, kinds: Collection[str]) -> list[Queue]:
    """The queues of these kinds that have a job to start, the most pressing first."""
    now, queues = time.time(), tuple(product(sorted({PUBLISH, *kinds}), (True, False)))
    window = {"since": now - LONGEST_GATE_SECONDS, "until": now + BEFORE_GATE_SECONDS}
    at_a_gate, *times = list(connection.execute(_survey(queues), window).one())
    oldest = {
        queue: due_at
        for queue, due_at in zip(queues, times, strict=True)
        if due_at is not None and due_at <= now
    }
    patience = PATIENCE_SECONDS if (PUBLISH, False) in oldest else 0
    ranked = []
    for (kind, urgent), due_at in oldest.items():
        gives_way = kind in GIVE_WAY and not urgent
        due_by = now - patience if gives_way else now
        held = due_at > due_by or (gives_way and at_a_gate)
        if kind in kinds and not held:
            rank = (not urgent, gives_way, due_at)
            ranked.append((rank, Queue(kind, urgent, due_by)))
    return [queue for _, queue in sorted(ranked)]


def due(connection: Connection, queue: Queue, limit: int) -> list[Due]:
    """Its oldest jobs to start or to take over. Those whose turn another has are left out."""
    return [
        Due(**row._asdict()) for row in connection.execute(_DUE, _naming(queue) | {"most": limit})
    ]


def claim_next(connection: Connection, queue: Queue) -> Job | None:
    """The first that `due` would give, but for those that other workers are reaching for."""
    row = connection.execute(_CLAIM_NEXT, _naming(queue) | {"now": time.time()}).first()
    return Job(**row._asdict()) if row else None


def _naming(queue: Queue) -> dict[str, Any]:
    return {"of_kind": queue.kind, "is_urgent": queue.urgent, "due_by": queue.due_by}


def _in_queue(kind: object, urgent: object) -> ColumnElement[bool]:
    return and_(jobs.c.kind == kind, jobs.c.urgent == urgent, jobs.c.due_at.is_not(None))


@cache
def _survey(queues: tuple[tuple[str, bool], ...]) -> Select[Any]:
    """Whether a gate is on, and when each queue's oldest job is due: an index look-up for each."""
    first = select(jobs.c.due_at).order_by(jobs.c.due_at).limit(1)
    # A running job's `due_at` is its lease, so even an older gate is on while it is worked at.
    on = jobs.c.due_at.between(bindparam("since"), bindparam("until"))
    gate = first.where(_in_queue(PUBLISH, True), on).scalar_subquery()
    oldest = (first.where(_in_queue(*queue)).scalar_subquery() for queue in queues)
    return select(gate.is_not(None), *oldest)


def _startable() -> Select[Any]:
    other = jobs.alias()
    # An earlier job counts as well as a running one, as its claim may not be committed yet.
    earlier = and_(other.c.urgent == jobs.c.urgent, other.c.due_at < jobs.c.due_at)
    behind_another = exists().where(
        other.c.series_key == jobs.c.series_key,
        other.c.kind == jobs.c.kind,
        other.c.subject == jobs.c.subject,
        other.c.ended_at.is_(None),
        or_(other.c.state == "running", earlier),
    )
    query = select(*jobs.c[Due._fields]).where(
        _in_queue(bindparam("of_kind"), bindparam("is_urgent")),
        jobs.c.due_at <= bindparam("due_by"),
        or_(jobs.c.state == "running", ~behind_another),
    )
    return query.order_by(jobs.c.due_at)


_DUE = _startable().limit(bindparam("most"))
_NEXT = _startable().with_only_columns(jobs.c.id).limit(1).with_for_update(skip_locked=True)
_CLAIM_NEXT = (
    update(jobs)
    .where(jobs.c.id == _NEXT.correlate(None).scalar_subquery())
    .values(CLAIMED)
    .returning(jobs)
)
