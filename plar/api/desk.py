from typing import Annotated, Literal

from pydantic import BaseModel, Field

from plar.api.pages import Page
from plar.base.fields import Stamp, Strict
from plar.readings.desk import Filled

MOST_ADJUSTMENTS, MOST_KEYS = 500, 10_000
Access = Literal["read", "write"]


class EventReply(BaseModel):
    id: str
    name: str
    start: Stamp
    end: Stamp


class Events(Page):
    events: list[EventReply]


class AdjustmentReply(BaseModel):
    id: str
    start: Stamp
    end: Stamp
    reason: str
    add: float | None = None
    scale: float | None = None
    set: float | None = None
    author: str | None = Field(
        description="The name of the key that made it; null where there are no keys"
    )
    created_at: Stamp
    withdrawn_at: Stamp | None
    withdrawn_by: str | None
    warnings: list[str] = Field(
        [], description="Says so if it made the forecast implausible when it was added"
    )


class Adjustments(Page):
    adjustments: list[AdjustmentReply]


class NewKey(Strict):
    name: Filled
    series: list[Annotated[str, Field(pattern=r"^[A-Za-z0-9._*-]{1,64}$")]] = Field(
        min_length=1, max_length=100, description="Ids, in which * stands for any text"
    )
    access: Access


class Key(BaseModel):
    id: str
    name: str
    series: list[str]
    access: Access
    created_at: Stamp


class CreatedKey(Key):
    key: str = Field(description="Shown once: only its hash is stored")


class KeyPage(Page):
    keys: list[Key]
