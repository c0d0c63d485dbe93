from pydantic import Field

from plar.base.fields import ID_PATTERN
from plar.forecasts.schemas import ForecastParameters, Format


class ForecastQuery(ForecastParameters):
    format: Format | None = Field(None, description="Default: JSON, or CSV if `Accept` asks")


class NamedForecastQuery(ForecastQuery):
    series: str = Field(pattern=ID_PATTERN, examples=["demo"])
