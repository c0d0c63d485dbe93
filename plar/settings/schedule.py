from typing import Literal, Self

from pydantic import Field, model_validator

from plar.base.fields import Share, Strict, TimeOfDay
from plar.time.durations import Horizon


class Schedule(Strict):
    """When to publish a forecast, and what it covers.

    For example, `{"at": "11:30", "day": "tomorrow"}` or `{"after": "reading", "horizon": 4}`.
    """

    at: TimeOfDay | None = Field(
        None, description="Publish every day at this time, in the series' time zone"
    )
    after: Literal["reading"] | None = Field(
        None, description="Publish whenever a newer load reading arrives"
    )
    day: Literal["today", "tomorrow"] | None = None
    horizon: Horizon | None = Field(
        None, description="How far ahead to forecast: a number of steps, or a duration such as P30D"
    )
    start: Literal["now"] | None = Field(
        None, description="Count `horizon` from the current step, not from the last load reading"
    )
    reconciled: bool = Field(
        False,
        description="Publish the reconciled forecast, which adds up with the other totals and "
        "parts in the series' tree",
    )
    level: Share = 0.9
    quantile: list[Share] = Field([], max_length=99)
    components: bool = False

    @property
    def stated(self) -> str:
        """The same for two that are equal, in this release and in later ones."""
        return self.model_dump_json(exclude_defaults=True)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.at is None) == (self.after is None) or (self.day is None) == (
            self.horizon is None
        ):
            raise ValueError("give one of `at` and `after`, and one of `day` and `horizon`")
        if self.start and self.day:
            raise ValueError("give `start` with `horizon`, not with `day`")
        return self
