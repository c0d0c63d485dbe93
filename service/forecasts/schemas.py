from pydantic import Field

from plar.base.fields import ID_PATTERN
from plar.forecasts.schemas import ForecastParameters, Format


class ForecastQuery(ForecastParameters):
    format: Format | None = Field(
        None,
        description="The format of the reply. The default is JSON, or CSV if the `Accept` header "
        "asks for it",
    )


class NamedForecastQuery(ForecastQuery):
    series: str = Field(pattern=ID_PATTERN, examples=["demo"])
