"""The keywords of the library and the client, for editors and type checkers.

They are checked by the models of the same fields, and a test keeps the two in step.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from plar_core.forecasting.kinds.spec import Kind
from plar_core.result import IntervalKind

Time: TypeAlias = datetime | date | str
Duration: TypeAlias = timedelta | str
Names: TypeAlias = str | Sequence[str]
Records: TypeAlias = Sequence[Mapping[str, Any]]


class Calendar(TypedDict, total=False):
    country: str | None
    subdivision: str | None
    extra_holidays: Sequence[date | str]
    weekend: Sequence[str] | None
    extra_working_days: Sequence[date | str] | None


class OwnSettings(Calendar, total=False):
    """Those of a series that mean nothing else to a backtest or a forecast."""

    step: Duration | None
    day_start: str | None
    description: str
    unit: str
    quantity: Literal["power", "energy"]
    floor: float | None
    limits: Mapping[str, float] | None
    keep_models: int | None
    model: Kind | Mapping[str, Any]
    inputs: Sequence[str]
    scale_by: str | None
    parts: Sequence[str]
    eic: str | None
    source: Mapping[str, Any] | None
    location: Mapping[str, float] | None
    weather_source: Literal["open-meteo"] | None
    schedules: Records


class Settings(OwnSettings, total=False):
    delay: Duration | None
    refit_every: Duration | None


class SeriesSettings(Settings, total=False):
    timezone: str


class FrameOptions(TypedDict, total=False):
    """The file options that a frame can have a use for, but for its clock."""

    time_column: Names
    load_column: Names
    load_unit: str | None
    values: Literal["interval", "total", "held"] | None
    temperature_column: str | None
    temperature_unit: Literal["C", "F", "K"] | None
    stamp: Literal["start", "end"] | None
    date_order: Literal["dmy", "mdy"] | None
    decimal: Literal[".", ","] | None
    where: Names
    on_error: Literal["reject", "skip"]


class FileOptions(FrameOptions, total=False):
    sheet: str | None
    encoding: str | None
    separator: str | None
    header_row: int | None
    ignore_source: bool
    dry_run: bool


class Upload(FileOptions, total=False):
    timezone: str | None


class Preview(Upload, total=False):
    series_timezone: str
    step: str | None
    unit: str
    quantity: Literal["power", "energy"]


class Steps(TypedDict, total=False):
    """Which steps to forecast, and under what weather."""

    horizon: int | Duration | None
    day: date | str | None
    start: Time | None
    temperature: ArrayLike
    interval: IntervalKind
    as_of: Time | None
    temperature_shift: float


class Details(TypedDict, total=False):
    quantile: ArrayLike
    components: bool


class Level(TypedDict, total=False):
    level: float


class Conversion(TypedDict, total=False):
    unit: str | None
    step: Duration | None


class Parameters(Steps, Details, Level, total=False): ...


class Columns(Steps, Level, Conversion, total=False): ...


class Forecast(Columns, Details, total=False): ...


class Publication(Parameters, total=False):
    reconciled: bool


class Scenarios(Parameters, total=False):
    count: int
    seed: int
    above: float | None


class Replay(Level, total=False):
    task: Literal["next", "day-ahead"]
    horizon: int | Duration | None
    gate: str
    delay: Duration
    refit_every: int | Duration | None
    temperatures: Literal["observed", "forecast"]


class Backtest(Replay, total=False):
    model: Kind | Mapping[str, Any] | None


class Equation(TypedDict, total=False):
    time: str
    lead: int
    member: str | None


class Span(TypedDict, total=False):
    start: Annotated[Time | None, "The first time, which is included"]
    end: Annotated[Time | None, "The time at which it ends, which is excluded"]


class NewSpan(TypedDict):
    start: Annotated[Time, "The first time, which is included"]
    end: Annotated[Time, "The time at which it ends, which is excluded"]


class Limit(TypedDict, total=False):
    limit: Annotated[int, "How many are fetched at a time. All are returned"]


class Page(Limit, total=False):
    offset: Annotated[int, "How many to skip"]


class SeriesList(Limit, total=False):
    after: str


class Overview(Page, total=False):
    search: str
    part_of: str | None
    total_of: str | None


class Readings(Span, Limit, total=False): ...


class Corrections(Readings, total=False):
    after_name: str
    after_revision: int


class Quality(Span, Page, total=False): ...


class Chart(Span, total=False):
    points: int


class Deletion(NewSpan, total=False):
    name: Sequence[str]


class MarkedSpan(NewSpan, total=False):
    reason: Annotated[str, "Why, for whoever reads the list later"]


class Weather(Readings, total=False):
    as_of: Time | None
    after_issue: int


class WeatherAccuracy(TypedDict, total=False):
    days: int
    input: Annotated[str, "Which input's forecasts to score"]


class Hour(TypedDict, total=False):
    hour: Annotated[int, "The hour of the day, from 0 to 23; 18 by default"]


class Versions(Limit, total=False):
    before: int | None


class Day(TypedDict):
    day: Annotated[date | str, "The local date for which to find similar ones"]


class SimilarDays(Day, total=False):
    count: Annotated[int, "How many to find"]


class Publications(Page, total=False):
    day: date | str | None


class Accuracy(Span, total=False):
    days: int
    points: bool


class Normalized(Readings, total=False):
    by: Annotated[Literal["step", "day", "month"], "What each row covers"]


class Event(NewSpan):
    name: str


class Reason(NewSpan):
    reason: Annotated[str, "Why, for whoever reads the list later"]


class Adjustment(Reason, total=False):
    add: float | None
    scale: float | None
    set: Annotated[float | None, "The load to forecast instead, in the series' unit"]


class Adjustments(Page, total=False):
    withdrawn: Annotated[bool, "Also list those that were withdrawn"]
