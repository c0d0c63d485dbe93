from typing import Literal

from pydantic import Field

from plar.api.pages import Page
from plar.base.fields import Cursor, Day, Limit, Stamp, Strict
from plar.forecasts.alerts import Alert
from plar.forecasts.schemas import Forecast, Parameters


class Publication(Forecast):
    id: str
    revision: int = Field(
        description="1, then 2 and so on for later publications of the same steps"
    )
    series_revision: int = Field(description="The series' revision when this was made")
    published_at: Stamp
    scheduled: bool
    what_if: bool = Field(False, description="Made with a `temperature_shift`, and never scored")
    reconciled: bool = False
    alerts: list[Alert] = Field([], description="The spans in which a limit may be passed")


class NewPublication(Parameters):
    reconciled: bool = Field(False, description="Make it add up with its totals and parts")


class PublicationQuery(Strict):
    day: Day | Literal["today", "tomorrow"] | None = Field(
        None, description="Only those that hold all of that local day"
    )
    limit: Limit = 100
    offset: Cursor = 0


class PublicationPage(Page):
    publications: list[Publication]
