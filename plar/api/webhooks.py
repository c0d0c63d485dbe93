from typing import Literal

from pydantic import BaseModel, Field

from plar.api.pages import Page
from plar.base.fields import Stamp, Strict

MOST_WEBHOOKS, MOST_PENDING = 20, 500
Event = Literal["forecast.published", "limit.expected"]
PUBLISHED: Event = "forecast.published"


class NewWebhook(Strict):
    url: str = Field(max_length=2000, examples=["https://scheduler.example/forecasts"])
    events: list[Event] = Field(
        [PUBLISHED],
        min_length=1,
        max_length=2,
        description="When to call it: by default, for every publication",
    )


class Webhook(BaseModel):
    id: str
    url: str = Field(description="A read key sees only its host, as the rest may hold a token")
    events: list[Event] = [PUBLISHED]
    disabled: bool = Field(
        False, description="True once it has answered 410. Delete it and add it again"
    )


class CreatedWebhook(Webhook):
    secret: str = Field(description="For Standard Webhooks signatures. It is shown only now")


class WebhookPage(Page):
    webhooks: list[Webhook]


class Attempt(BaseModel):
    at: Stamp
    status: int | None = None
    error: str | None = None


class Delivery(BaseModel):
    id: str = Field(description="The `webhook-id` header, the same in every attempt")
    publication: str
    event: Event = PUBLISHED
    state: Literal["pending", "delivered", "failed"]
    attempts: list[Attempt]


class DeliveryPage(Page):
    deliveries: list[Delivery]
