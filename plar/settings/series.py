from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_serializer,
    model_validator,
)
from pydantic_core import InitErrorDetails

from plar.base.errors import NOTHING_STORED, Fault, Invalid
from plar.base.fields import ID_PATTERN, MOST_DAYS, Number, Strict, Text, TimeOfDay
from plar.settings.limits import Limits
from plar.settings.model import ModelSettings
from plar.settings.schedule import Schedule
from plar.settings.source import SourceOptions
from plar.settings.units import Unit, parse_unit
from plar.settings.weather_source import VARIABLES
from plar.time import clock
from plar.time.calendars import Holidays, calendar_of
from plar.time.countries import NEED_A_SUBDIVISION, alpha_2, known_calendars
from plar.time.durations import Delay, steps_in
from plar.time.timeline import Timeline, timeline_of
from plar_core.arrays import Floats
from plar_core.forecasting.inputs.calendar import Calendar

Zone = Annotated[str, AfterValidator(lambda name: clock.zone(name).key)]


Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[str, ...] = get_args(Weekday)

CALENDAR = {"country", "subdivision", "extra_holidays", "weekend", "extra_working_days"}
BEARING_ON_FITS = {"timezone", "model", "inputs", "scale_by", *CALENDAR}
MOST_IN_A_TREE = 1000
NO_OPTIONS = SourceOptions()
STORED = {"stored": True}  # what was valid when it was written may not be so after an upgrade


def _spelling(step: Any) -> Any:
    return "PT1H" if step == "PT60M" else step


Step = Annotated[
    Literal["PT5M", "PT10M", "PT15M", "PT20M", "PT30M", "PT1H", "P1D"], BeforeValidator(_spelling)
]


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

    timezone: Zone = Field(description="The time zone's IANA name, such as Europe/Paris")
    step: Step | None = Field(
        None, description="The time between readings. If left out, it is kept or inferred"
    )
    day_start: TimeOfDay | None = Field(
        None, description="For a daily series, the local time at which its days begin"
    )
    description: Text = Field("", description="Shown on the dashboard")
    unit: Text = Field("MW", description="Of the load readings, such as kW or kWh")
    quantity: Literal["power", "energy"] = Field(
        "power", description="Finer readings are averaged for power, and summed for energy"
    )
    country: Text | None = Field(None, description="ISO 3166 code, for public holidays")
    subdivision: Text | None = Field(None, description="The state or region, for its holidays")
    extra_holidays: list[date] = Field([], max_length=5000, description="Your own days off")
    weekend: list[Weekday] | None = Field(
        None, max_length=6, description="The days off, if not the country's"
    )
    extra_working_days: list[date] | None = Field(
        None,
        max_length=5000,
        description="Days off that are worked, beside the country's; an empty list drops those too",
    )
    floor: Number | None = Field(None, description="Forecasts and bounds are clipped to this")
    limits: Limits | None = Field(None, description="The loads beyond which to raise alerts")
    refit_every: Annotated[timedelta, Field(gt=timedelta(0), le=timedelta(days=3660))] | None = (
        Field(
            timedelta(days=1),
            description="How much new data calls for a refit; null for only on request",
        )
    )
    keep_models: int | None = Field(
        None,
        ge=1,
        le=100_000,
        description="How many of the newest model versions stay, published or not, beside a "
        "pinned one. If left out, the newest ten stay, and all that a publication used",
    )
    model: ModelSettings = Field(ModelSettings(), description="The kind of model, and its options")
    inputs: list[InputName] = Field(
        [], max_length=8, description="Further weather such as irradiance, or a price or a plan"
    )
    scale_by: InputName | None = Field(
        None, description="One of `inputs`, to which the load is proportional, such as customers"
    )
    delay: Delay | None = Field(
        None,
        description="How old the last reading may get, such as P14D, before the series is reported "
        "as stale. If left out, it is learnt from when the readings arrive",
    )
    parts: list[Annotated[str, Field(pattern=ID_PATTERN)]] = Field(
        [], max_length=MOST_IN_A_TREE - 1, description="The series that add up to this one"
    )
    eic: Annotated[str, Field(pattern=r"^[A-Z0-9-]{16}$")] | None = Field(
        None, description="The area's code in ENTSO-E documents"
    )
    source: SourceOptions | None = Field(
        None, description="The default options for the series' files and samples"
    )
    location: Location | None = Field(None, description="Where the weather is fetched for")
    weather_source: Literal["open-meteo"] | None = Field(
        None, description="Where to fetch the weather from. It needs a `location`"
    )
    schedules: list[Schedule] = Field([], max_length=10, description="When to publish, and what")

    @field_serializer("source")
    def _only_what_is_given(self, source: SourceOptions | None) -> dict[str, Any] | None:
        return source.given if source else None

    @property
    def file_options(self) -> SourceOptions:
        return self.source or NO_OPTIONS

    @property
    def timeline(self) -> Timeline:
        """Hourly until the step is known, which it is before any model is fitted."""
        return timeline_of(self.timezone, self.step or "PT1H", self.day_start or "00:00")

    @property
    def measure(self) -> Unit:
        """With the `quantity` energy it is of watt-hours, even if its `unit` says watts."""
        unit = parse_unit(self.unit) or Unit(self.unit, 1, False)
        return unit._replace(is_energy=unit.is_energy or self.quantity == "energy")

    @property
    def names(self) -> list[str]:
        return ["load", "temperature", *self.inputs]

    @property
    def holidays(self) -> Holidays:
        weekend, worked = self.weekend, self.extra_working_days
        return Holidays(
            self.country,
            self.subdivision,
            tuple(self.extra_holidays),
            None if weekend is None else tuple(sorted(set(map(WEEKDAYS.index, weekend)))),
            None if worked is None else tuple(worked),
        )

    @property
    def advice(self) -> list[str]:
        """Warnings about settings that are valid, but unlikely to be what is meant."""
        subdivisions = known_calendars().get(self.country or "")
        if self.subdivision or not subdivisions or alpha_2(self.country) not in NEED_A_SUBDIVISION:
            return []
        return [
            f"Some of the main holidays of {self.country} are only known by subdivision: set "
            f"`subdivision` to one of {', '.join(subdivisions)}."
        ]

    @property
    def weather_advice(self) -> list[str]:
        lacking = [name for name in self.inputs if self.weather_source and name not in VARIABLES]
        return [
            f"Open-Meteo does not supply the input {name!r}: post it yourself, or rename it to one "
            f"of {', '.join(list(VARIABLES)[1:])}."
            for name in lacking
        ]

    def calendar(self, first: int, stop: int) -> Calendar:
        """Of the steps from `first` up to `stop`."""
        return calendar_of(self.timeline, self.holidays, first, stop)

    def with_step(self, step: str | None) -> Self:
        """For a step that was inferred or kept, which the other settings were not checked with."""
        settings = self.model_copy(update={"step": step})
        if fault := next(settings.faults(), None):
            detail = f"{NOTHING_STORED}With steps of {step}, the settings would not be valid"
            raise Invalid("invalid_settings", f"{detail}: {fault.detail}.", [fault])
        return settings

    def patched(self, patch: Mapping[str, Any]) -> Self:
        """By RFC 7386, but `refit_every` takes null for its own value."""
        merged = _merged(self.model_dump(mode="json"), patch)
        return self.checked(
            merged | {name: None for name in ["refit_every"] if patch.get(name, 1) is None}
        )

    def clip(self, forecasts: Floats) -> Floats:
        return forecasts if self.floor is None else forecasts.clip(self.floor)

    @property
    def for_fits(self) -> dict[str, Any]:
        """Those that a model depends on."""
        return self.model_dump(mode="json", include=BEARING_ON_FITS)

    def faults(self) -> Iterator[Fault]:
        """The rules that span several settings, or that rest on the calendars installed."""
        return (Fault(field=name, detail=detail) for name, detail in self._broken_rules())

    def _broken_rules(self) -> Iterator[tuple[str, str]]:
        if len({*self.names, "timestamp", "constant"}) < len(self.names) + 2:
            yield "inputs", "name each of `inputs` once, and none load, temperature or timestamp"
        if unknown := set(self.model.sigma_inputs) - set(self.names):
            yield "inputs", f"`sigma_inputs` has {sorted(unknown)}: add them to `inputs`"
        most = MOST_DAYS * self.timeline.per_day
        horizons = (steps_in(each.horizon or 1, self.timeline) for each in self.schedules)
        if self.step and max(horizons, default=0) > most:
            detail = f"give each schedule a horizon of {most} steps at most: {MOST_DAYS} days"
            yield "schedules", detail
        if self.scale_by and self.scale_by not in self.inputs:
            yield "scale_by", f"`scale_by` is {self.scale_by!r}: add that to `inputs`"
        if self.day_start and self.step != "P1D":
            yield "day_start", "`day_start` is for daily series: set `step` to P1D, or leave it out"
        if len(set(self.parts)) < len(self.parts):
            yield "parts", "name each of `parts` once"
        if not self.parts and any(each.reconciled for each in self.schedules):
            yield "parts", "a schedule that is `reconciled` needs `parts`"
        if self.source and self.source.load_unit and parse_unit(self.source.load_unit) is None:
            yield "source", "give its `load_unit` as one from W to GWh"
        if self.weather_source and not self.location:
            yield "location", "a `weather_source` needs a `location`"
        if both := set(self.extra_holidays) & set(self.extra_working_days or ()):
            detail = f"{min(both)} is in `extra_holidays` and `extra_working_days`: keep it in one"
            yield "extra_working_days", detail
        if self.country is None:
            if self.subdivision:
                yield "country", "a subdivision needs its `country`"
        elif self.country not in known_calendars():
            yield "country", f"no holidays are known for {self.country!r}: give a code such as FR"
        elif self.subdivision and self.subdivision not in (
            known := known_calendars()[self.country]
        ):
            detail = f"no holidays are known for {self.subdivision!r}; the subdivisions of"
            yield "subdivision", f"{detail} {self.country} are: {', '.join(known) or 'none'}"

    @model_validator(mode="before")
    @classmethod
    def _daily_by_its_start(cls, given: Any) -> Any:
        """Only a daily series has a `day_start`, so its step need not be inferred."""
        if isinstance(given, dict) and given.get("day_start") and not given.get("step"):
            return given | {"step": "P1D"}
        return given

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        """Each fault names the setting to change."""
        errors = [
            InitErrorDetails(
                type="value_error",
                loc=(name,),
                input=getattr(self, name),
                ctx={"error": ValueError(detail)},
            )
            for name, detail in (self._broken_rules() if info.context != STORED else ())
        ]
        if errors:
            raise ValidationError.from_exception_data(type(self).__name__, errors)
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


def _merged(target: Any, patch: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if isinstance(value, dict) and isinstance(merged.get(name), dict):
            merged[name] = _merged(merged[name], value)
        elif value is not None or name not in merged:  # an unknown name stays, to be refused
            merged[name] = value
        else:
            del merged[name]
    return merged


def invalid_settings(settings: SeriesSettings, unusable: Mapping[str, str]) -> list[str]:
    """Warnings, from what `from_stored` gave."""
    ignored = (f"`{name}` is ignored ({why})" for name, why in unusable.items())
    return [
        f"The stored settings are not valid, so give them again: {fault}."
        for fault in (*ignored, *(each.detail for each in settings.faults()))
    ]
