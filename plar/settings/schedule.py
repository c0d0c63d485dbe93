from typing import Literal, Self

from pydantic import Field, model_validator

from plar.base.fields import Share, Strict, TimeOfDay
from plar.time.durations import Horizon


class Schedule(Strict):
    """`{"at": "11:30", "day": "tomorrow"}`, or `{"after": "reading", "horizon": 4}`."""

    at: TimeOfDay | None = Field(None, description="Every day, by the series' clock")
    after: Literal["reading"] | None = Field(None, description="Whenever the last load moves on")
    day: Literal["today", "tomorrow"] | None = None
    horizon: Horizon | None = Field(None, description="Steps, or a duration such as P30D")
    start: Literal["now"] | None = Field(None, description="Count `horizon` from the present step")
    reconciled: bool = Field(False, description="As it adds up within its tree")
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
