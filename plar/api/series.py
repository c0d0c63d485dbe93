from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from plar.api.pages import Page
from plar.base.fields import Limit, Stamp, Strict, Text
from plar.evaluation.exceedances import LimitScores
from plar.readings.quality import ScreeningStatus
from plar.settings.series import SeriesSettings


class LiveScores(BaseModel):
    mae_percent: float | None
    coverage: float | None
    warnings: list[str]
    limits: LimitScores | None = Field(None, description="How the alerts did, if there are limits")
    scored_at: Stamp


class SeriesState(BaseModel):
    id: str
    revision: int = Field(description="Rises with every change that can alter a forecast")
    loads: int = Field(description="How many load readings are stored")
    first_load: Stamp | None
    last_load: Stamp | None
    model_version: int | None = Field(description="The model in use")
    pinned: bool = Field(description="Whether that model stays in use after refits")
    live: LiveScores | None = Field(description="The scores of the last 30 days' publications")
    refit_error: str | None = Field(description="Why the last refit failed, if it did")
    summed: bool = Field(False, description="Whether its readings are the sum of its parts'")
    screening: ScreeningStatus | None = Field(None, description="What is being ignored, and why")
    warnings: list[str] = Field([], description="What is wrong with its settings or its feeds")


class SeriesReply(SeriesSettings, SeriesState):
    model_config = ConfigDict(json_schema_extra=None, extra="ignore")

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        """It shows whatever is stored."""
        return self


class SeriesQuery(Strict):
    limit: Limit = 100
    after: Text = Field("", description="Start after this id")


class SeriesPage(Page):
    series: list[SeriesReply]
