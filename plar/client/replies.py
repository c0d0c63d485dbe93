"""Replies whose points can also be had as a frame."""

from pydantic import BaseModel

from plar.api import publications
from plar.api.pages import ProblemDetails
from plar.forecasts import schemas
from plar.frames.convert import Backend, DataFrame, to_backend
from plar.frames.writing import of_points


class Forecast(schemas.Forecast):
    def to_frame(self, backend: Backend = "polars", timezone: str = "UTC") -> DataFrame:
        """As `Model.forecast` gives it. Name the series' zone to see local times."""
        return to_backend(of_points(self.points, timezone), backend)


class Publication(Forecast, publications.Publication): ...


class Forecasts(BaseModel):
    forecasts: list[Forecast]
    errors: dict[str, ProblemDetails]


class Reconciled(BaseModel):
    forecasts: dict[str, Forecast]
