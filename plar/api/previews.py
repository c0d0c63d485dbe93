from typing import Literal

from pydantic import BaseModel, Field

from plar.api.pages import ProblemDetails
from plar.api.series import SeriesReply
from plar.base.fields import Text
from plar.files.tables.options import FileOptions, FileReport
from plar.readings.chart import Chart
from plar.settings.series import Step, Zone


class PreviewQuery(FileOptions):
    """The last four stand for the settings of a series that does not exist yet."""

    series_timezone: Zone = Field("UTC", description="The time zone of a new series")
    step: Step | None = Field(None, description="The step of a new series")
    unit: Text = Field("MW", description="The unit of a new series")
    quantity: Literal["power", "energy"] = Field("power", description="What a new series measures")


class Preview(BaseModel):
    series: SeriesReply | None = Field(description="Null if it does not exist yet")
    problem: ProblemDetails | None = Field(None, description="Why the file would be refused")
    first_rows: list[list[str]] = Field(
        [], description="With a `problem`: the header and first rows, if they could be found"
    )
    file: FileReport | None = None
    warnings: list[str] = []
    sent: Chart | None = Field(None, description="The file's readings")
    stored: Chart | None = Field(None, description="Those already stored, at the same `starts`")
    replaced: int = Field(0, description="How many stored values it would change")
