from pydantic import BaseModel, Field

from plar.api.pages import Page
from plar.base.fields import Cursor, Limit, Moment, Stamp, Strict, Text
from plar.time.spans import Span

MOST_EXCLUSIONS = 200


class QualityQuery(Span):
    limit: Limit = 1000
    offset: Cursor = 0


class Gap(BaseModel):
    name: str
    start: Stamp
    end: Stamp
    steps: int


class Flagged(Gap):
    reason: str = Field(description="spike, sentinel, zero, stuck or impossible")


class Quality(Page):
    """Gaps and flags are paged together, in time order."""

    gaps: list[Gap]
    flags: list[Flagged]


class NewExclusion(Strict):
    start: Moment
    end: Moment
    reason: Text = ""


class Exclusion(BaseModel):
    id: str
    start: Stamp
    end: Stamp
    reason: str


class Exclusions(Page):
    exclusions: list[Exclusion]
