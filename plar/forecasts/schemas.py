from typing import Annotated, Literal, NotRequired, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator, with_config
from typing_extensions import TypedDict

from plar.base.errors import TooLarge
from plar.base.fields import MOST_STEPS, Day, Moment, Number, Share, Stamp, Strict, Text
from plar.base.values import Celsius
from plar.settings.limits import Side
from plar.settings.series import Step
from plar.time.durations import Horizon
from plar_core.result import IntervalKind

OneOrMany = BeforeValidator(lambda given: [given] if isinstance(given, int | float) else given)
Format = Literal["json", "csv", "entsoe"]
Source = Literal["request", "observed", "forecast", "estimated"]

PROBABILITIES: dict[Side, Literal["probability_above", "probability_below"]] = {
    "upper": "probability_above",
    "lower": "probability_below",
}
MOST_VALUES, POINT_VALUES, COMPONENT_VALUES = 1_000_000, 5, 6


class Parameters(Strict):
    level: Share = Field(0.9, description="The interval's coverage")
    horizon: Horizon | None = Field(
        None,
        description="Steps after the last reading, or a duration such as P30D; up to 366 days",
    )
    day: Day | Literal["today", "tomorrow"] | None = Field(
        None, description="Forecast every step of this local day"
    )
    start: Literal["now"] | Moment | None = Field(
        None, description="Count `horizon` from the step that holds this time"
    )
    temperature: Annotated[list[Celsius], OneOrMany] = Field(
        [],
        max_length=MOST_STEPS,
        description="The temperature in °C: one value, or one for each step",
    )
    quantile: Annotated[list[Share], OneOrMany] = Field(
        [], max_length=99, description="Adds `quantiles` to each point"
    )
    interval: IntervalKind = Field(
        "calibrated",
        description="`calibrated` rests on past errors; `asymptotic` is the paper's formula",
    )
    as_of: Moment | None = Field(None, description="Use the weather forecasts issued by then")
    temperature_shift: float = Field(
        0, ge=-30, le=30, description="Forecast as if it were so many °C warmer"
    )
    components: bool = Field(False, description="Adds the parts that each point is the sum of")

    @model_validator(mode="after")
    def _one_span(self) -> Self:
        if self.day and (self.horizon or self.start):
            raise ValueError("give `day`, or `horizon` and `start`, but not both")
        return self

    def values_in(self, points: int) -> int:
        return points * (POINT_VALUES + len(self.quantile) + COMPONENT_VALUES * self.components)

    def check_size(self, points: int) -> None:
        """Of a reply that has so many, in all its forecasts."""
        if self.values_in(points) > MOST_VALUES:
            raise TooLarge(
                "too_many_points",
                f"That is {points:,} points of {self.values_in(1)} values, and a reply may have "
                f"{MOST_VALUES:,} values: ask for fewer series, steps or quantiles.",
            )


class ForecastParameters(Parameters):
    unit: Text | None = Field(None, description="Give the forecast in this unit, from W to GWh")
    step: Step | None = Field(
        None, description="Give it at this coarser step, up to P1D. `horizon` then counts those"
    )


@with_config(ConfigDict(extra="allow"))
class Components(TypedDict):
    """`weather` is the temperature's part. Each further input has its own, under its name."""

    base: float | None
    weather: float
    recent: float
    events: NotRequired[float]  # where the series has any
    adjustments: NotRequired[float]  # where the forecast has any
    reconciliation: NotRequired[float]


class Point(TypedDict):
    """The values are null only for a step before the origin that has no reading.

    `period` counts the steps of the local day from 1. `forecast` has the least absolute error, and
    `mean` is the expected load: on a skewed load the two differ.
    """

    start: Stamp
    end: Stamp
    period: int
    forecast: float | None
    lower: float | None
    upper: float | None
    temperature: float | None
    temperature_source: Source | None
    flags: list[str]
    mean: NotRequired[float | None]  # absent from what version 0.1.0 published
    unadjusted: NotRequired[float | None]  # where any step of the forecast is adjusted
    probability_above: NotRequired[float | None]  # where the series has that limit
    probability_below: NotRequired[float | None]
    quantiles: NotRequired[dict[str, float | None]]
    components: NotRequired[Components]


class DayTotals(TypedDict):
    """A local day's peak and energy, over those of its steps that the forecast holds."""

    date: str
    complete: bool
    peak: float
    peak_at: Stamp
    energy: float


class ModelUsed(BaseModel):
    version: int | None = Field(description="Null where no stored model was used")
    kind: str


class Forecast(BaseModel):
    series: str
    unit: str
    level: float
    origin: Stamp = Field(description="The end of the last load reading")
    model: ModelUsed
    points: list[Point]
    days: list[DayTotals]
    warnings: list[str]


class Columns(BaseModel):
    """A forecast in little space: a list for each value, to six significant figures."""

    series: str
    unit: str
    level: float
    origin: Stamp
    step: str
    start: list[Stamp]
    forecast: list[float | None]
    mean: list[float | None]
    lower: list[float | None]
    upper: list[float | None]
    warnings: list[str]

    @classmethod
    def of(cls, found: Forecast, step: str) -> Self:
        values = {
            name: [v and float(f"{v:.6g}") for v in (point.get(name) for point in found.points)]
            for name in ("forecast", "mean", "lower", "upper")
        }
        starts = [point["start"] for point in found.points]
        return cls.model_validate(dict(found) | values | {"step": step, "start": starts})


class Reconciled(BaseModel):
    forecasts: dict[str, Forecast] = Field(description="For the total and all its parts")


class ScenarioParameters(Parameters):
    count: int = Field(100, ge=1, le=10_000, description="How many paths to give")
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same paths")
    above: Number | None = Field(
        None, description="Adds each day's probability of exceeding this load"
    )


class Interval(TypedDict):
    median: float
    lower: float
    upper: float


class DayRisk(TypedDict):
    """The energy and peak of a local day or a month, over those of its steps that are drawn."""

    date: str
    complete: bool
    energy: Interval
    peak: Interval
    chance_above: NotRequired[float]


class Scenarios(BaseModel):
    series: str
    unit: str
    level: float
    origin: Stamp
    model: ModelUsed
    seed: int
    starts: list[Stamp]
    paths: list[list[float | None]] = Field(description="Each has a load for each of `starts`")
    days: list[DayRisk]
    months: list[DayRisk] = Field([], description="As `days`; each one's `date` is YYYY-MM")
    warnings: list[str]
