from pydantic import Field

from plar.base.fields import ID_PATTERN
from plar.forecasts.schemas import Format, Parameters


class ForecastQuery(Parameters):
    format: Format | None = None


class NamedForecastQuery(ForecastQuery):
    series: str = Field(pattern=ID_PATTERN, examples=["demo"])
