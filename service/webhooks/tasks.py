"""The job that makes one attempt at a delivery, and queues the next if it fails."""

import json
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import httpx
from sqlalchemy import Connection
from standardwebhooks import Webhook

from service import clock
from service.clock import HOUR
from service.errors import Invalid
from service.jobs import store as jobs
from service.jobs.store import Job
from service.jobs.task import Progress, Task
from service.publishing import store as publications
from service.series.store import Series
from service.settings import Settings
from service.webhooks import store
from service.webhooks.hosts import check_url
from service.webhooks.schemas import Attempt

PAUSES = (1, 5, 20, 60, 300, 1800, 2 * HOUR, 6 * HOUR, 15 * HOUR)
TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class Message:
    id: str
    body: str
    url: str = field(repr=False)
    secret: str = field(repr=False)


def _load(connection: Connection, series: Series, job: Job) -> Message | None:
    if (row := store.delivery(connection, job.arguments["delivery"])) is None:
        return None
    data = json.loads(publications.body(connection, series, row.publication))
    event = {"type": "forecast.published", "timestamp": data["published_at"], "data": data}
    return Message(row.id, json.dumps(event), row.url, row.secret)


def _send(message: Message | None, _: Progress) -> Attempt | None:
    if message is None:
        return None
    now = int(time.time())
    signature = Webhook(message.secret).sign(
        message.id, datetime.fromtimestamp(now, UTC), message.body
    )
    headers = {
        "webhook-id": message.id,
        "webhook-timestamp": str(now),
        "webhook-signature": signature,
    }
    headers["content-type"] = "application/json"
    try:
        url = check_url(message.url, Settings().webhook_hosts)  # the list may have changed
        with httpx.stream(
            "POST",
            url,
            content=message.body,
            headers=headers,
            timeout=TIMEOUT_SECONDS,
            follow_redirects=False,
        ) as reply:
            error = None if reply.is_success else f"It answered {reply.status_code}."
            return Attempt(at=clock.stamp(now), status=reply.status_code, error=error)
    except Invalid as refusal:
        return Attempt(at=clock.stamp(now), error=refusal.detail)
    except httpx.HTTPError as failure:  # its own message may hold the URL, and so a token
        return Attempt(at=clock.stamp(now), error=f"No answer: {type(failure).__name__}.")


def _store(
    connection: Connection, series: Series, job: Job, attempt: Attempt | None
) -> dict[str, Any]:
    row = store.delivery(connection, job.arguments["delivery"])
    if attempt is None or row is None:
        return {}
    again = attempt.error is not None and len(row.attempts) < len(PAUSES)
    store.record(
        connection, row, attempt, "pending" if again else "failed" if attempt.error else "delivered"
    )
    if again:
        jobs.add(connection, series.key, "deliver", job.arguments, PAUSES[len(row.attempts)])
    return job.arguments | attempt.model_dump()


def _count_failure(connection: Connection, series: Series, job: Job, error: str) -> None:
    _store(connection, series, job, Attempt(at=clock.stamp(time.time()), error=error))


DELIVER = Task(_load, _send, _store, _count_failure, lane="network")
