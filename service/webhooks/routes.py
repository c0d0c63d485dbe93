from typing import Annotated

from fastapi import APIRouter, Query, Request

from plar.api.webhooks import CreatedWebhook, DeliveryPage, NewWebhook, WebhookPage
from service.series import store as series_store
from service.web.caller import Rights, caller
from service.web.parameters import Paging, RowId, SeriesId
from service.web.runtime import Service
from service.webhooks import store
from service.webhooks.hosts import check_url, without_secrets

router = APIRouter(prefix="/v1/series/{id}/webhooks", tags=["webhooks"])


@router.post("", status_code=201)
def add_webhook(service: Service, id: SeriesId, webhook: NewWebhook) -> CreatedWebhook:
    """Add an address to call for each of `events`. Its host must be in PLAR_WEBHOOK_HOSTS."""
    url = check_url(webhook.url, service.settings.webhook_hosts)
    with service.db.write() as connection:
        series = series_store.get(connection, id, lock=True)
        return store.add(connection, series, str(url), list(dict.fromkeys(webhook.events)))


@router.get("")
def list_webhooks(service: Service, id: SeriesId, request: Request) -> WebhookPage:
    with service.db.read() as connection:
        found = store.of_series(connection, series_store.get(connection, id))
    if caller.get().rights < Rights.WRITE:
        for webhook in found:
            webhook.url = without_secrets(webhook.url)
    return WebhookPage(webhooks=found, next=None)


@router.delete("/{webhook}", status_code=204)
def delete_webhook(service: Service, id: SeriesId, webhook: RowId) -> None:
    with service.db.write() as connection:
        store.remove(
            connection, store.get(connection, series_store.get(connection, id, lock=True), webhook)
        )


@router.get("/{webhook}/deliveries")
def list_deliveries(
    service: Service,
    id: SeriesId,
    webhook: RowId,
    request: Request,
    page: Annotated[Paging, Query()],
) -> DeliveryPage:
    """Newest first, each with its attempts."""
    with service.db.read() as connection:
        ours = store.get(connection, series_store.get(connection, id), webhook)
        found = store.history(connection, ours, page.offset, page.limit + 1)
    return DeliveryPage(deliveries=found[: page.limit], next=page.link(request, len(found)))
