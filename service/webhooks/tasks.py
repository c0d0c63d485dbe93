"""The job that makes one attempt at a delivery, and queues the next if it fails."""

import json
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

import httpx
from sqlalchemy import Connection
from standardwebhooks import Webhook

from plar.api.webhooks import Attempt
from plar.base.errors import Invalid
from plar.base.progress import Progress
from plar.base.retries import retry_after
from plar.time import clock
from plar.time.clock import HOUR
from service.base import outbound
from service.base.settings import Settings
from service.jobs.store import Job
from service.jobs.task import Task
from service.publishing import store as publications
from service.series.store import Series
from service.webhooks import store
from service.webhooks.hosts import check_url

PAUSES = (1, 5, 20, 60, 300, 1800, 2 * HOUR, 6 * HOUR, 15 * HOUR)
TIMEOUT_SECONDS = 15  # the least that Standard Webhooks recommends
LONGEST_PAUSE = 24 * HOUR


@dataclass(frozen=True)
class Message:
    id: str
    body: str
    url: str = field(repr=False)
    secret: str = field(repr=False)


@dataclass(frozen=True)
class Answer:
    attempt: Attempt
    retry_after: float = 0


def _load(connection: Connection, series: Series, job: Job) -> Message | None:
    if (row := store.delivery(connection, job.arguments["delivery"])) is None:
        return None
    if row.state != "pending" or row.paused_until > time.time():
        return None
    data = json.loads(publications.body(connection, series, row.publication))
    event = {"type": row.event, "timestamp": data["published_at"], "data": data}
    return Message(row.id, json.dumps(event), row.url, row.secret)


def _send(message: Message | None, _: Progress) -> Answer | None:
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
        reply = outbound.call(
            "POST", url, TIMEOUT_SECONDS, read=False, content=message.body, headers=headers
        )
    except Invalid as refusal:
        return Answer(Attempt(at=clock.stamp(now), error=refusal.detail))
    except httpx.HTTPError as failure:  # its own message may hold the URL, and so a token
        return Answer(Attempt(at=clock.stamp(now), error=f"No answer: {type(failure).__name__}."))
    error = None if reply.is_success else f"It answered {reply.status_code}."
    attempt = Attempt(at=clock.stamp(now), status=reply.status_code, error=error)
    return Answer(attempt, min(retry_after(reply) or 0, LONGEST_PAUSE))


def _store(
    connection: Connection, series: Series, job: Job, answer: Answer | None
) -> dict[str, Any]:
    row = store.delivery(connection, job.arguments["delivery"])
    if row is None or row.state != "pending":
        return {}
    if answer is None:  # the receiver has asked, in its answer to another, to be left alone
        store.queue_attempt(connection, series, row.webhook, row.id, row.paused_until - time.time())
        return {}
    attempt = answer.attempt
    if attempt.error is None:
        store.record(connection, row, attempt, "delivered")
    elif attempt.status == HTTPStatus.GONE:
        store.record(connection, row, attempt, "failed")
        store.disable(connection, row.webhook)
    elif len(row.attempts) < len(PAUSES):
        store.record(connection, row, attempt, "pending")
        store.pause(connection, row.webhook, answer.retry_after)
        pause = max(PAUSES[len(row.attempts)], answer.retry_after)
        store.queue_attempt(connection, series, row.webhook, row.id, pause)
    else:
        store.record(connection, row, attempt, "failed")
    return job.arguments | attempt.model_dump()


def _count_failure(connection: Connection, series: Series, job: Job, error: str) -> None:
    _store(connection, series, job, Answer(Attempt(at=clock.stamp(time.time()), error=error)))


DELIVER = Task(_load, _send, _store, _count_failure, lane="network")
