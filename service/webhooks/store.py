import base64
import secrets
import time
import uuid
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select, update

from plar.api.webhooks import (
    MOST_PENDING,
    MOST_WEBHOOKS,
    Attempt,
    CreatedWebhook,
    Delivery,
    Webhook,
)
from plar.base.errors import Conflict
from service.base.errors import NotFound
from service.jobs import store as jobs
from service.series.store import Series
from service.webhooks.tables import deliveries, webhooks


def add(connection: Connection, series: Series, url: str) -> CreatedWebhook:
    if len(of_series(connection, series)) >= MOST_WEBHOOKS:
        raise Conflict("too_many_webhooks", f"A series may have {MOST_WEBHOOKS}: delete one first.")
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    created = CreatedWebhook(id=uuid.uuid4().hex, url=url, secret=secret)
    place = {"series_key": series.key, "created_at": time.time()}
    connection.execute(insert(webhooks), dict(created) | place)
    return created


def of_series(connection: Connection, series: Series) -> list[Webhook]:
    query = select(webhooks).filter_by(series_key=series.key).order_by(webhooks.c.created_at)
    return [
        Webhook(id=row.id, url=row.url, disabled=row.disabled) for row in connection.execute(query)
    ]


def get(connection: Connection, series: Series, webhook_id: str) -> Webhook:
    for webhook in of_series(connection, series):
        if webhook.id == webhook_id:
            return webhook
    raise NotFound("webhook_not_found", "There is no such webhook: list them for their ids.")


def remove(connection: Connection, webhook: Webhook) -> None:
    connection.execute(delete(webhooks).filter_by(id=webhook.id))


def disable(connection: Connection, webhook_id: str) -> None:
    """Nothing more is sent to it, not even what is waiting."""
    connection.execute(update(webhooks).filter_by(id=webhook_id), {"disabled": True})
    waiting = update(deliveries).filter_by(webhook=webhook_id, state="pending")
    connection.execute(waiting.values(state="failed"))


def pause(connection: Connection, webhook_id: str, seconds: float) -> None:
    connection.execute(
        update(webhooks).filter_by(id=webhook_id), {"paused_until": time.time() + seconds}
    )


def queue_attempt(
    connection: Connection, series: Series, webhook_id: str, delivery_id: str, delay: float = 0
) -> None:
    jobs.add(
        connection, series.key, "deliver", {"delivery": delivery_id}, delay, subject=webhook_id
    )


def queue_deliveries(connection: Connection, series: Series, publication_id: str) -> None:
    for webhook in of_series(connection, series):
        if webhook.disabled:
            continue
        pending = (
            select(func.count())
            .select_from(deliveries)
            .filter_by(webhook=webhook.id, state="pending")
        )
        row = {"id": uuid.uuid4().hex, "webhook": webhook.id, "publication": publication_id}
        if (connection.scalar(pending) or 0) < MOST_PENDING:
            state, attempts = "pending", []
            queue_attempt(connection, series, webhook.id, row["id"])
        else:
            refusal = f"Not tried: {MOST_PENDING} deliveries to this webhook are already waiting."
            state, attempts = "failed", [{"at": series.stamp(time.time()), "error": refusal}]
        connection.execute(
            insert(deliveries),
            row | {"state": state, "attempts": attempts, "created_at": time.time()},
        )


def delivery(connection: Connection, delivery_id: str) -> Row[Any] | None:
    """With its webhook's URL and secret; None if that has been deleted."""
    query = select(deliveries, *webhooks.c["url", "secret", "paused_until"]).join(webhooks)
    return connection.execute(query.where(deliveries.c.id == delivery_id)).first()


def record(connection: Connection, row: Row[Any], attempt: Attempt, state: str) -> None:
    values = {"attempts": [*row.attempts, attempt.model_dump()], "state": state}
    connection.execute(update(deliveries).filter_by(id=row.id), values)


def history(connection: Connection, webhook: Webhook, offset: int, limit: int) -> list[Delivery]:
    query = (
        select(deliveries).filter_by(webhook=webhook.id).order_by(deliveries.c.created_at.desc())
    )
    found = connection.execute(query.offset(offset).limit(limit))
    return [Delivery.model_validate(row._asdict()) for row in found]
