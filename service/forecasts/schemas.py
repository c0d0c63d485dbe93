from typing import Literal

from pydantic import BaseModel, Field

from plar_core.result import IntervalKind
from service.observations.schemas import Celsius
from service.schemas import Stamp, Strict
from service.series.schemas import ID_PATTERN


class ForecastQuery(Strict):
    level: float = Field(0.9, gt=0, lt=1, description="The interval's coverage")
    horizon: int = Field(1, ge=1, le=1, description="Steps after the last load reading")
    temperature: list[Celsius] = Field([], max_length=1, description="°C")
    interval: IntervalKind = Field("calibrated", description="`asymptotic` is the paper's formula")


class NamedForecastQuery(ForecastQuery):
    series: str = Field(pattern=ID_PATTERN, examples=["demo"])


class Point(BaseModel):
    start: Stamp
    end: Stamp
    forecast: float
    lower: float
    upper: float
    temperature: float | None
    temperature_source: Literal["request", "observed", "estimated"] | None
    flags: list[str]


class ModelUsed(BaseModel):
    version: int
    kind: str


class Forecast(BaseModel):
    series: str
    unit: str
    level: float
    origin: Stamp = Field(description="The end of the last load reading")
    model: ModelUsed
    points: list[Point]
    warnings: list[str]
