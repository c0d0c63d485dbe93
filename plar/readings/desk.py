"""What a person knows and a model cannot: events, and adjustments of the forecast."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator
from typing_extensions import TypedDict

from plar.base.errors import Conflict
from plar.base.fields import Number
from plar.time.spans import NewSpan
from plar_core.arrays import Floats

MOST_EVENTS, MOST_EVENT_NAMES = 1000, 50
Filled = Annotated[
    str,
    StringConstraints(strip_whitespace=True, pattern=r"^[^\x00-\x1f\x7f]+$", max_length=200),
]


class Event(TypedDict):
    id: str
    name: str
    start: int
    end: int


class NewEvent(NewSpan):
    name: Filled = Field(
        description="Events with the same name are taken to have the same effect on the load"
    )

    def added_to(self, events: list[Event], event_id: str, zone: str) -> list[Event]:
        start, end = self.instants(zone)
        events = [*events, Event(id=event_id, name=self.name, start=start, end=end)]
        if len(events) > MOST_EVENTS or len({each["name"] for each in events}) > MOST_EVENT_NAMES:
            limit = f"{MOST_EVENTS:,} events, with {MOST_EVENT_NAMES} different names"
            raise Conflict(
                "too_many_events", f"A series may have at most {limit}. Delete old ones."
            )
        return events


@dataclass(frozen=True)
class Adjustment:
    start: int
    end: int
    how: Literal["add", "scale", "set"]
    value: float

    def applied(self, forecast: Floats, others: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """To those shares of each step's forecast, and to its bounds, which move with it."""
        if self.how == "scale":
            factors = 1 - shares + shares * self.value
            return forecast * factors, others * factors
        moved = (1 - shares * (self.how == "set")) * forecast + shares * self.value
        return moved, others - forecast + moved


class NewAdjustment(NewSpan):
    reason: Filled
    add: Number | None = Field(
        None, description="An amount to add to each step, in the series' unit"
    )
    scale: float | None = Field(None, ge=0, le=1000, description="1.1 adds a tenth")
    set: Number | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.add, self.scale, self.set].count(None) != 2:
            raise ValueError("give exactly one of `add`, `scale` and `set`")
        return self

    def on_the_clock_of(self, zone: str) -> Adjustment:
        if self.add is not None:
            return Adjustment(*self.instants(zone), "add", self.add)
        if self.scale is not None:
            return Adjustment(*self.instants(zone), "scale", self.scale)
        return Adjustment(*self.instants(zone), "set", self.set or 0)
