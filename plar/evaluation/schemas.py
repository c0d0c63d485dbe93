from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from plar.base.fields import Day, Strict
from plar.settings.model import ModelSettings
from plar.time.durations import Delay, Horizon
from plar_core.forecasting.kinds.spec import Kind
from plar_core.forecasting.scores import Scores

MOST_REPLAYED_DAYS, MOST_FITS = 3660, 400


def _days(every: Any) -> Any:
    """Also takes the command's `never`, and a series' spelling, such as P28D."""
    if every == "never":
        return None
    if isinstance(every, timedelta):
        return every / timedelta(days=1)
    return every.removeprefix("P").removesuffix("D") if isinstance(every, str) else every


class BacktestRequest(Strict):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"from": "2014-01-02", "to": "2014-12-31"}]}
    )

    first: Day = Field(alias="from", description="The first local day scored")
    last: Day = Field(alias="to", description="The last local day scored")
    task: Literal["next", "day-ahead"] = Field(
        "day-ahead", description="Each day from the gate before it, or each step from the last"
    )
    gate: str = Field(
        "12:00",
        pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$",
        description="Local time on the day before",
    )
    delay: Delay = Field(timedelta(0), description="How late load readings arrive; up to 60 days")
    horizon: Horizon | None = Field(
        None,
        description="Steps or a duration, instead of `task`. From the first gate, forecasts of "
        "this length follow one another",
    )
    refit_every: Annotated[
        Annotated[int, Field(ge=1, le=MOST_REPLAYED_DAYS)] | None, BeforeValidator(_days)
    ] = Field(28, description="Days; null or `never` for one fit")
    model: Kind | ModelSettings | None = Field(None, description="Default: the series' own")
    temperatures: Literal["observed", "forecast"] = Field(
        "observed", description="`forecast`: those issued by each gate"
    )
    level: float = Field(0.9, gt=0, lt=1, description="The interval's coverage")

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        days = (self.last - self.first).days + 1
        if not 1 <= days <= MOST_REPLAYED_DAYS:
            raise ValueError(f"give `to` from 0 to {MOST_REPLAYED_DAYS - 1} days after `from`")
        if self.horizon and self.task == "next":
            raise ValueError("give `horizon`, or the `task` next, but not both")
        if days > MOST_FITS * (self.refit_every or days):
            raise ValueError(f"that takes over {MOST_FITS} fits: raise `refit_every`")
        return self


class Report(BaseModel):
    task: str = Field(description="`next`, `day-ahead`, or `horizon` where that was given")
    first: date = Field(serialization_alias="from")
    last: date = Field(serialization_alias="to")
    level: float
    temperatures: str
    fits: int
    scores: Scores
    by_lead: dict[str, Scores] = Field(description="By steps after the origin, from 1")
    by_time_of_day: dict[str, Scores]
    notes: list[str]
