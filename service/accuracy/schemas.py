from pydantic import BaseModel, Field

from plar_core.forecasting.scores import Scores
from service.schemas import Span, Stamp

MOST_DAYS = 366


class AccuracyQuery(Span):
    days: int = Field(30, ge=1, le=MOST_DAYS, description="Back from `end`, or from the last load")
    points: bool = Field(False, description="Adds each step's last published forecast and its load")


class Outcome(BaseModel):
    start: Stamp
    actual: float | None
    forecast: float
    lower: float
    upper: float


class Accuracy(BaseModel):
    start: Stamp
    end: Stamp
    level: float | None = Field(description="The coverage that the publications promised")
    scores: Scores
    by_lead: dict[str, Scores] = Field(description="By steps after the origin, from 1")
    warnings: list[str]
    points: list[Outcome] | None = Field(None, exclude_if=lambda points: points is None)
