import base64
import secrets
import time
import uuid
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select, update

from plar.api.publications import Publication
from plar.api.webhooks import (
    MOST_PENDING,
    MOST_WEBHOOKS,
    PUBLISHED,
    Attempt,
    CreatedWebhook,
    Delivery,
    Event,
    Webhook,
)
from plar.base.errors import Conflict
from plar.forecasts.alerts import Told, remembered
from plar.time.clock import instant_of
from service.base.errors import NotFound
from service.jobs import store as jobs
from service.series.store import Series
from service.webhooks.tables import deliveries, webhooks


def add(connection: Connection, series: Series, url: str, events: list[Event]) -> CreatedWebhook:
    if len(of_series(connection, series)) >= MOST_WEBHOOKS:
        raise Conflict("too_many_webhooks", f"A series may have {MOST_WEBHOOKS}: delete one first.")
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    created = CreatedWebhook(id=uuid.uuid4().hex, url=url, events=events, secret=secret)
    place = {"series_key": series.key, "created_at": time.time()}
    connection.execute(insert(webhooks), dict(created) | place)
    return created


def of_series(connection: Connection, series: Series) -> list[Webhook]:
    return [Webhook.model_validate(row._asdict()) for row in _rows_of(connection, series)]


def _rows_of(connection: Connection, series: Series) -> Sequence[Row[Any]]:
    query = select(webhooks).filter_by(series_key=series.key).order_by(webhooks.c.created_at)
    return connection.execute(query).all()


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


def queue_deliveries(connection: Connection, series: Series, publication: Publication) -> None:
    for webhook in (each for each in _rows_of(connection, series) if not each.disabled):
        if PUBLISHED in webhook.events:
            _queue(connection, series, webhook.id, publication.id, PUBLISHED)
        if "limit.expected" in webhook.events and publication.alerts and not publication.what_if:
            earlier = [Told(*each) for each in webhook.told]
            told, is_new = remembered(earlier, publication.alerts, instant_of(publication.origin))
            connection.execute(update(webhooks).filter_by(id=webhook.id), {"told": told})
            if is_new:
                _queue(connection, series, webhook.id, publication.id, "limit.expected")


def _queue(
    connection: Connection, series: Series, webhook_id: str, publication_id: str, event: Event
) -> None:
    pending = (
        select(func.count()).select_from(deliveries).filter_by(webhook=webhook_id, state="pending")
    )
    row = {"id": uuid.uuid4().hex, "webhook": webhook_id, "publication": publication_id}
    if (connection.scalar(pending) or 0) < MOST_PENDING:
        state, attempts = "pending", []
        queue_attempt(connection, series, webhook_id, row["id"])
    else:
        refusal = f"Not tried: {MOST_PENDING} deliveries to this webhook are already waiting."
        state, attempts = "failed", [{"at": series.stamp(time.time()), "error": refusal}]
    outcome = {"event": event, "state": state, "attempts": attempts, "created_at": time.time()}
    connection.execute(insert(deliveries), row | outcome)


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
