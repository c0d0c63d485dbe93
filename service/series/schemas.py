from datetime import date, timedelta
from functools import cache
from typing import Annotated, Any, Literal, Self

import holidays
from fastapi import Path
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from plar_core.arrays import Floats
from service import clock
from service.forecasts.schemas import MOST_DAYS
from service.models.schemas import ModelSettings
from service.publishing.schemas import Schedule
from service.schemas import ID_PATTERN, Limit, Number, Page, Stamp, Strict, Text
from service.timeline import Timeline, timeline_of

SeriesId = Annotated[str, Path(pattern=ID_PATTERN, examples=["demo"])]
Zone = Annotated[str, AfterValidator(lambda name: clock.zone(name).key)]


def _spelling(step: Any) -> Any:
    return "PT1H" if step == "PT60M" else step


Step = Annotated[
    Literal["PT5M", "PT10M", "PT15M", "PT20M", "PT30M", "PT1H", "P1D"], BeforeValidator(_spelling)
]


@cache
def calendars() -> dict[str, list[str]]:
    return holidays.list_supported_countries()


InputName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,63}$")]


class Location(Strict):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class SeriesSettings(Strict):
    model_config = ConfigDict(
        frozen=True,
        json_schema_extra={
            "examples": [
                {
                    "timezone": "Australia/Melbourne",
                    "step": "PT30M",
                    "unit": "MW",
                    "country": "AU",
                    "subdivision": "VIC",
                }
            ]
        },
    )

    timezone: Zone = Field(description="An IANA name")
    step: Step | None = Field(None, description="Left out: kept, or inferred from the first loads")
    description: Text = ""
    unit: Text = "MW"
    quantity: Literal["power", "energy"] = Field(
        "power", description="Finer readings are averaged, or summed"
    )
    country: Text | None = Field(None, description="ISO 3166 code, for public holidays")
    subdivision: Text | None = None
    extra_holidays: list[date] = Field([], max_length=5000, description="Your own days off")
    floor: Number | None = Field(None, description="Forecasts and bounds are clipped to this")
    refit_every: Annotated[timedelta, Field(gt=timedelta(0), le=timedelta(days=3660))] | None = (
        Field(timedelta(days=1), description="Data time between fits; null: on request only")
    )
    model: ModelSettings = ModelSettings()
    inputs: list[InputName] = Field(
        [], max_length=8, description="Further weather, such as irradiance"
    )
    location: Location | None = None
    weather_source: Literal["open-meteo"] | None = Field(None, description="Needs a `location`")
    schedules: list[Schedule] = Field([], max_length=10, description="When to publish, and what")

    @property
    def timeline(self) -> Timeline:
        """Hourly until the step is known, which it is before any model is fitted."""
        return timeline_of(self.timezone, self.step or "PT1H")

    @property
    def names(self) -> list[str]:
        return ["load", "temperature", *self.inputs]

    def clip(self, forecasts: Floats) -> Floats:
        return forecasts if self.floor is None else forecasts.clip(self.floor)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({*self.names, "timestamp", "constant"}) < len(self.names) + 2:
            raise ValueError("name each of `inputs` once, and none load, temperature or timestamp")
        if unknown := set(self.model.sigma_inputs) - set(self.names):
            raise ValueError(f"`sigma_inputs` has {sorted(unknown)}: add them to `inputs`")
        most = MOST_DAYS * self.timeline.per_day
        if self.step and any((each.horizon or 0) > most for each in self.schedules):
            raise ValueError(f"give each schedule a horizon of {most} steps at most: 7 days")
        if self.weather_source and not self.location:
            raise ValueError("a `weather_source` needs a `location`")
        return self

    @model_validator(mode="after")
    def _known_calendar(self) -> Self:
        if self.country is None:
            if self.subdivision:
                raise ValueError("a subdivision needs its `country`")
        elif self.country not in calendars():
            raise ValueError(f"no holidays are known for {self.country!r}: give a code such as FR")
        elif self.subdivision and self.subdivision not in (known := calendars()[self.country]):
            raise ValueError(
                f"the subdivisions of {self.country} are: {', '.join(known) or 'none'}"
            )
        return self


class LiveScores(BaseModel):
    mae_percent: float | None
    coverage: float | None
    warnings: list[str]
    scored_at: Stamp


class SeriesState(BaseModel):
    id: str
    revision: int = Field(description="Rises with every change that can alter a forecast")
    loads: int = Field(description="How many load readings are stored")
    first_load: Stamp | None
    last_load: Stamp | None
    model_version: int | None = Field(description="The model in use")
    pinned: bool = Field(description="Whether that model stays in use after refits")
    live: LiveScores | None = Field(description="Of the last 30 days' publications")
    refit_error: str | None = Field(description="Why the last refit failed, if it did")


class SeriesReply(SeriesSettings, SeriesState):
    model_config = ConfigDict(json_schema_extra=None, extra="ignore")


class SeriesQuery(Strict):
    limit: Limit = 100
    after: Text = Field("", description="Start after this id")


class SeriesPage(Page):
    series: list[SeriesReply]
