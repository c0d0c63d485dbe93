from typing import Annotated

from pydantic import BaseModel, Field

from plar.api.observations import Receipt, SentObservation
from plar.api.pages import ProblemDetails
from plar.base.fields import ID_PATTERN, Strict
from plar.forecasts.schemas import Forecast, ForecastParameters

MOST_SERIES, MOST_ROWS = 1000, 100_000
Id = Annotated[str, Field(pattern=ID_PATTERN)]


class FleetBatch(Strict):
    series: dict[Id, list[SentObservation]] = Field(
        max_length=MOST_SERIES,
        description="Each series' observations",
        examples=[{"demo": [{"timestamp": "2014-12-31T23:30:00+11:00", "load": 3809.4}]}],
    )


class FleetReceipt(BaseModel):
    series: dict[str, Receipt]


class FleetQuery(ForecastParameters):
    series: list[Id] = Field(
        min_length=1, max_length=MOST_SERIES, description="A series id. Repeat it for each series"
    )


class FleetForecasts(BaseModel):
    forecasts: list[Forecast]
    errors: dict[str, ProblemDetails] = Field(
        description="The error for each series that could not be forecast"
    )
