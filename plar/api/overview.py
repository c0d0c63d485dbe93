from pydantic import BaseModel, Field

from plar.api.fleet import Id
from plar.api.pages import Page
from plar.api.series import SeriesReply
from plar.base.fields import Cursor, Strict, Text


class OverviewQuery(Strict):
    search: Text = Field("", description="Text in the id or the description")
    part_of: Id | None = Field(None, description="Only the parts of that total")
    total_of: Id | None = Field(None, description="Only the totals of that part")
    limit: int = Field(25, ge=1, le=200)
    offset: Cursor = 0


class Concern(BaseModel):
    code: str = Field(description="Stable: programs may branch on it")
    label: str
    detail: str


class Summary(BaseModel):
    series: SeriesReply
    attention: list[Concern] = Field(description="Why it needs attention, the gravest first")
    latest: float | None = Field(description="The last load reading")
    recent: list[float | None] = Field(
        description="The last three days' readings, as up to 72 means"
    )


class Overview(Page):
    count: int = Field(description="How many series match")
    needing: int = Field(description="How many of those need attention")
    series: list[Summary]


class Calendars(BaseModel):
    timezones: list[str]
    countries: dict[str, list[str]] = Field(description="The subdivisions of each country")
    country_of: dict[str, str] = Field({}, description="The country of each time zone that has one")
