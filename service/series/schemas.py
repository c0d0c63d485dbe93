from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cache
from typing import Annotated, Any, Literal, Self

import holidays
from fastapi import Path
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from plar_core.arrays import Floats
from service import clock
from service.forecasts.schemas import MOST_DAYS
from service.models.schemas import ModelSettings
from service.publishing.schemas import Schedule
from service.schemas import ID_PATTERN, Limit, Number, Page, Stamp, Strict, Text
from service.timeline import Timeline, timeline_of

SeriesId = Annotated[str, Path(pattern=ID_PATTERN, examples=["demo"])]
Zone = Annotated[str, AfterValidator(lambda name: clock.zone(name).key)]


BEARING_ON_FITS = {"timezone", "country", "subdivision", "extra_holidays", "model", "inputs"}
STORED = {"stored": True}  # what was valid when it was written may not be so after an upgrade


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

    @property
    def for_fits(self) -> dict[str, Any]:
        """Those that a model depends on."""
        return self.model_dump(mode="json", include=BEARING_ON_FITS)

    def faults(self) -> Iterator[str]:
        """The rules that span several settings, or that rest on the calendars installed."""
        if len({*self.names, "timestamp", "constant"}) < len(self.names) + 2:
            yield "name each of `inputs` once, and none load, temperature or timestamp"
        if unknown := set(self.model.sigma_inputs) - set(self.names):
            yield f"`sigma_inputs` has {sorted(unknown)}: add them to `inputs`"
        most = MOST_DAYS * self.timeline.per_day
        if self.step and any((each.horizon or 0) > most for each in self.schedules):
            yield f"give each schedule a horizon of {most} steps at most: 7 days"
        if self.weather_source and not self.location:
            yield "a `weather_source` needs a `location`"
        if self.country is None:
            if self.subdivision:
                yield "a subdivision needs its `country`"
        elif self.country not in calendars():
            yield f"no holidays are known for {self.country!r}: give a code such as FR"
        elif self.subdivision and self.subdivision not in (known := calendars()[self.country]):
            yield (
                f"no holidays are known for {self.subdivision!r}; the subdivisions of "
                f"{self.country} are: {', '.join(known) or 'none'}"
            )

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        if info.context != STORED and (fault := next(self.faults(), None)):
            raise ValueError(fault)
        return self

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> tuple[Self, dict[str, str]]:
        """Never fails: also gives the settings that had to be left at their defaults, and why."""
        try:
            return cls.model_validate(stored, context=STORED), {}
        except ValidationError as error:
            dropped = {str(each["loc"][0]): each["msg"] for each in error.errors()}
        kept = {name: value for name, value in stored.items() if name not in dropped}
        return cls.model_validate({"timezone": "UTC"} | kept, context=STORED), dropped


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
    warnings: list[str] = Field([], description="What is wrong with its settings or its weather")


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
