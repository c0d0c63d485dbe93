from typing import Literal

from pydantic import Field
from typing_extensions import TypedDict

from service.schemas import Page, Span, Stamp


class NormalizedQuery(Span):
    by: Literal["step", "day", "month"] = "step"
    limit: int = Field(10_000, ge=1, le=100_000)


class NormalizedPoint(TypedDict):
    """Over the `steps` that have a load: a mean for power, and a sum for energy."""

    start: Stamp
    steps: int
    load: float
    normalized: float
    temperature: float
    normal_temperature: float


class Normalized(Page):
    unit: str
    points: list[NormalizedPoint]
    warnings: list[str]
