from pydantic import BaseModel, Field

from plar.api.pages import Page
from plar.base.fields import Cursor, Limit, Stamp, Text
from plar.time.spans import NewSpan, Span
from plar_core.forecasting.screening.flags import Flag

MOST_SPANS = 200  # of each kind, for a series


class QualityQuery(Span):
    limit: Limit = 1000
    offset: Cursor = 0


class Gap(BaseModel):
    name: str
    start: Stamp
    end: Stamp
    steps: int


class Flagged(Gap):
    reason: str = Field(description=", ".join(flag.name.lower() for flag in Flag if flag))


class Quality(Page):
    """Gaps and flagged readings, which share one sequence of pages in time order."""

    gaps: list[Gap]
    flags: list[Flagged]


class NewExclusion(NewSpan):
    reason: Text = ""


class Exclusion(BaseModel):
    id: str
    start: Stamp
    end: Stamp
    reason: str


class Exclusions(Page):
    exclusions: list[Exclusion]


class NewAcceptance(NewExclusion):
    pass


class Acceptance(Exclusion):
    pass


class Acceptances(Page):
    acceptances: list[Acceptance]
