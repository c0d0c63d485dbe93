"""Lengths of time as users give them, and how far a forecast reaches."""

import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, TypeAdapter

from plar.base.errors import Invalid
from plar.base.fields import MOST_DAYS, MOST_STEPS
from plar.time.timeline import Timeline

MOST_DELAY = timedelta(days=60)
SECONDS = {"min": 60, "t": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
_DURATION = TypeAdapter[timedelta](
    Annotated[timedelta, Field(ge=timedelta(seconds=1), le=timedelta(days=MOST_DAYS))]
)
_STEPS = TypeAdapter[int](Annotated[int, Field(ge=1, le=MOST_STEPS)])


def spelt_out(given: Any) -> Any:
    """A duration that is written as pandas does, such as 30D or 15min. Anything else stays."""
    short = isinstance(given, str) and re.fullmatch(r"(\d{0,6}) ?(min|t|h|d|w)", given.lower())
    return timedelta(seconds=int(short[1] or 1) * SECONDS[short[2]]) if short else given


def _horizon(given: Any) -> int | timedelta:
    given = spelt_out(given)
    is_duration = isinstance(given, timedelta) or (isinstance(given, str) and given.startswith("P"))
    try:
        return _DURATION.validate_python(given) if is_duration else _STEPS.validate_python(given)
    except ValueError:
        detail = f"give a number of steps, or a duration such as P30D, of up to {MOST_DAYS} days"
        raise ValueError(detail) from None


def _written(horizon: int | timedelta) -> int | str:
    """In whole days where it can be, as ISO's years and months have no fixed length."""
    if isinstance(horizon, int):
        return horizon
    return f"PT{horizon.total_seconds():.0f}S" if horizon.seconds else f"P{horizon.days}D"


Horizon = Annotated[
    int | timedelta,
    PlainValidator(_horizon, json_schema_input_type=int | str),
    PlainSerializer(_written, when_used="json"),
]
Delay = Annotated[timedelta, Field(ge=timedelta(0), le=MOST_DELAY), BeforeValidator(spelt_out)]


def steps_in(horizon: int | timedelta, timeline: Timeline) -> int:
    """A duration gets as many as it takes to cover it."""
    return horizon if isinstance(horizon, int) else -(-horizon // timedelta(seconds=timeline.step))


def checked_steps(horizon: int | timedelta, timeline: Timeline) -> int:
    if (steps := steps_in(horizon, timeline)) > (most := MOST_DAYS * timeline.per_day):
        raise Invalid(
            "horizon_too_long",
            f"Give a horizon of {most} steps at most, which is {MOST_DAYS} days.",
        )
    return steps
