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

    first: Day = Field(alias="from", description="The first local day to score")
    last: Day = Field(alias="to", description="The last local day to score")
    task: Literal["next", "day-ahead"] = Field(
        "day-ahead",
        description="`day-ahead` forecasts each day at gate closure on the day before. `next` "
        "forecasts each step from the step before it",
    )
    gate: str = Field(
        "12:00",
        pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$",
        description="Gate closure: the local time on the day before at which the forecast is made",
    )
    delay: Delay = Field(timedelta(0), description="How late load readings arrive, up to 60 days")
    horizon: Horizon | None = Field(
        None,
        description="A number of steps or a duration, to use instead of `task`. Forecasts of this "
        "length follow one another, starting at the first gate closure",
    )
    refit_every: Annotated[
        Annotated[int, Field(ge=1, le=MOST_REPLAYED_DAYS)] | None, BeforeValidator(_days)
    ] = Field(
        28, description="The number of days between refits. Use null or `never` to fit only once"
    )
    model: Kind | ModelSettings | None = Field(None, description="Default: the series' own")
    temperatures: Literal["observed", "forecast"] = Field(
        "observed",
        description="Use the `observed` temperatures, or the `forecast` ones issued by each "
        "gate closure",
    )
    level: float = Field(
        0.9,
        gt=0,
        lt=1,
        description="The share of readings that the prediction interval should cover",
    )

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        days = (self.last - self.first).days + 1
        if not 1 <= days <= MOST_REPLAYED_DAYS:
            raise ValueError(f"give `to` from 0 to {MOST_REPLAYED_DAYS - 1} days after `from`")
        if self.horizon and self.task == "next":
            raise ValueError("give either `horizon` or the `task` next, but not both")
        if days > MOST_FITS * (self.refit_every or days):
            raise ValueError(f"this backtest would need over {MOST_FITS} fits: raise `refit_every`")
        return self


class Report(BaseModel):
    task: str = Field(
        description="`next` or `day-ahead`, or `horizon` if the request gave a horizon"
    )
    first: date = Field(serialization_alias="from")
    last: date = Field(serialization_alias="to")
    level: float
    temperatures: str
    fits: int
    scores: Scores
    by_lead: dict[str, Scores] = Field(
        description="The scores by lead time, in steps ahead, counted from 1"
    )
    by_time_of_day: dict[str, Scores]
    notes: list[str]
