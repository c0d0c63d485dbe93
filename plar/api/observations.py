from datetime import datetime
from typing import Annotated, NotRequired

from pydantic import BaseModel, ConfigDict, Field, StrictBool, with_config
from typing_extensions import TypedDict

from plar.api.jobs import JobReply
from plar.api.pages import Page
from plar.base.fields import Moment, Stamp, Strict, Text
from plar.base.values import Celsius, Value
from plar.files.tables.options import FileReport
from plar.time.spans import Span

MOST_JSON_ROWS = 500_000


@with_config(ConfigDict(extra="allow"))
class SentObservation(TypedDict, extra_items=Value | StrictBool):  # type: ignore[call-arg]
    """One timestamp's readings.

    A value that is left out stays as stored, and null clears it. Any other `inputs` of the
    series can be given as further fields.
    """

    timestamp: datetime
    load: NotRequired[Value]
    temperature: NotRequired[Annotated[Celsius, Field(strict=True)] | None]


class Batch(Strict):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "observations": [
                        {
                            "timestamp": "2014-12-31T23:30:00+11:00",
                            "load": 3809.4,
                            "temperature": 17.1,
                        }
                    ]
                }
            ]
        }
    )

    observations: list[SentObservation] = Field(max_length=MOST_JSON_ROWS)


class Receipt(BaseModel):
    """What was stored. Each timestamp in the batch is counted once."""

    inserted: int
    updated: int
    unchanged: int
    warnings: list[str]
    job: JobReply | None = Field(
        description="The refit job that this batch queued, or the one that was already waiting"
    )
    file: FileReport | None = Field(None, exclude_if=lambda report: report is None)


class Deletion(Span):
    start: Moment
    end: Moment
    name: list[Text] = Field(
        [],
        max_length=20,
        description="Which values to include, such as load or temperature. The default is all of "
        "them",
    )


class ObservationQuery(Span):
    limit: int = Field(10_000, ge=1, le=100_000)


@with_config(ConfigDict(extra="allow"))
class Observation(TypedDict):
    timestamp: Stamp
    load: float | None
    temperature: float | None


class ObservationPage(Page):
    observations: list[Observation]


class CorrectionQuery(ObservationQuery):
    after_name: Text = Field(
        "", description="A paging position, which the `next` link sets for you"
    )
    after_revision: int = Field(
        0, ge=0, lt=2**63, description="A paging position, which the `next` link sets for you"
    )


class Correction(BaseModel):
    timestamp: Stamp
    name: str
    previous: float
    replacement: float | None
    replaced_at: Stamp
    revision: int


class CorrectionPage(Page):
    corrections: list[Correction]
