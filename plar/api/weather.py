from datetime import datetime
from typing import Annotated, NotRequired

from pydantic import BaseModel, ConfigDict, Field, StrictBool, with_config
from typing_extensions import TypedDict

from plar.api.pages import Page
from plar.base.fields import Moment, Stamp, Strict
from plar.base.values import Celsius, Value
from plar.files.tables.options import FileOptions, FileReport
from plar.time.spans import Span

MOST_POINTS = 500_000


@with_config(ConfigDict(extra="allow"))
class WeatherPoint(TypedDict, extra_items=Value | StrictBool):  # type: ignore[call-arg]
    """The weather forecast for one time.

    Any other `inputs` of the series can be given as further fields. Points may be any distance
    apart.
    """

    timestamp: datetime
    temperature: NotRequired[Annotated[Celsius, Field(strict=True)] | None]


class WeatherForecast(Strict):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "issued_at": "2015-01-01T06:00:00+11:00",
                    "points": [{"timestamp": "2015-01-02T00:00:00+11:00", "temperature": 21.5}],
                }
            ]
        }
    )

    issued_at: Moment | None = Field(
        None, description="When the forecast was issued. The default is now"
    )
    points: list[WeatherPoint] = Field(min_length=1, max_length=MOST_POINTS)


class WeatherOptions(FileOptions):
    issued_at: Moment | None = Field(None, description="For a file. Default: now")


class WeatherReceipt(BaseModel):
    issued_at: Stamp = Field(
        description="When the forecast was issued. If several were sent, this is the latest issue "
        "time"
    )
    points: int
    warnings: list[str]
    file: FileReport | None = Field(None, exclude_if=lambda report: report is None)


class WeatherQuery(Span):
    as_of: Moment | None = Field(
        None,
        description="For each timestamp, return only the newest forecast that had been issued "
        "by this time",
    )
    limit: int = Field(10_000, ge=1, le=100_000)
    after_issue: int = Field(
        -(2**40),
        ge=-(2**40),
        lt=2**40,
        description="A paging position, which the `next` link sets for you",
    )


@with_config(ConfigDict(extra="allow"))
class StoredPoint(TypedDict):
    """A weather forecast point as it was sent.

    Any other `inputs` of the series appear as further fields.
    """

    issued_at: Stamp
    timestamp: Stamp
    temperature: float | None


class WeatherPage(Page):
    points: list[StoredPoint] = Field(
        description="The forecast points, sorted by timestamp and then by issue time"
    )
