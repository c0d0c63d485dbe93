"""The library's keywords, and the habits of other libraries that it takes for its own."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Annotated, Any, TypeAlias, TypedDict, TypeVar

import numpy as np

from plar.api import keywords as api
from plar.base.errors import Invalid
from plar.base.fields import Strict
from plar.frames.convert import DataFrame
from plar.frames.reading import FRAME_OPTIONS, with_options
from plar.settings.series import SeriesSettings
from plar.time.durations import spelt_out
from plar.time.timeline import STEP_NAMES

BESIDE_THE_HISTORY = ("weather", "accept", "events", "adjustments")
Spans: TypeAlias = Sequence[tuple[api.Time, api.Time]]
Query = TypeVar("Query", bound=Strict)
_BY_ID = "With many series, you can give a mapping from each series' id to its own list."


class Frames(api.FrameOptions, total=False):
    file_timezone: Annotated[
        str | None, "The time zone of timestamps that have no offset, if it differs from `timezone`"
    ]


class Past(Frames, total=False):
    weather: Annotated[
        DataFrame | None,
        "Weather forecasts, as a frame of `issued_at`, `timestamp` and the inputs. The model "
        "learns their errors from past forecasts. With many series, it may be a long frame.",
    ]
    accept: Annotated[
        Spans | Mapping[Any, Spans],
        "Pairs of start and end, between which the readings are accepted as real, however "
        f"unusual. {_BY_ID}",
    ]
    events: Annotated[
        api.Records | Mapping[Any, api.Records],
        f"Dicts of `name`, `start` and `end`, for past and future events. {_BY_ID}",
    ]


class Coming(Past, total=False):
    adjustments: Annotated[
        api.Records | Mapping[Any, api.Records],
        f"Dicts of `start`, `end`, and one of `add`, `scale` and `set`. {_BY_ID}",
    ]


class Levels(TypedDict, total=False):
    level: Annotated[
        float | Sequence[float],
        "The prediction interval's coverage, such as 0.9 or 90. A list also adds columns such as "
        "`lower_80`.",
    ]


class Read(api.Settings, api.FileOptions, total=False): ...


class History(api.Settings, Frames, total=False): ...


class Fit(api.Settings, Past, total=False): ...


class Forecast(api.Steps, api.Details, Levels, api.Conversion, Coming, total=False): ...


class Document(api.Forecast, Coming, total=False): ...


class Scenarios(api.Scenarios, Coming, total=False): ...


class Reconcile(api.Steps, api.Details, Levels, Coming, total=False): ...


class FitAndForecast(api.Steps, api.Details, Levels, api.Settings, Coming, total=False): ...


class Backtest(api.Replay, api.OwnSettings, Past, total=False): ...


def settings_of(timezone: str, given: Mapping[str, Any]) -> SeriesSettings:
    """`model` may be just a kind. Options for the frames join the `source`."""
    own = _own(given) | {"timezone": timezone}
    if isinstance(kind := own.get("model"), str):
        own["model"] = {"kind": kind}
    return with_options(SeriesSettings.checked(own), given)


def checked(kind: type[Query], given: Mapping[str, Any]) -> Query:
    """Of the keywords that are not about the frames."""
    return kind.checked(_own(given))


def levels_in(given: Mapping[str, Any]) -> list[float]:
    """Those of a list of levels, as shares. A single level gives none."""
    if np.ndim(levels := given.get("level", 0.9)) == 0:
        return []
    if len(levels) == 0:
        raise Invalid("invalid_request", "Give at least one `level`, such as [80, 95].")
    return list(map(_share, levels))


def _own(given: Mapping[str, Any]) -> dict[str, Any]:
    own = {
        name: np.asarray(each).tolist() if hasattr(each, "__array__") else each
        for name, each in given.items()
        if name not in BESIDE_THE_HISTORY and name not in FRAME_OPTIONS
    }
    spellings = {"level": _share, "step": _step, "refit_every": spelt_out, "day": _day}
    return own | {name: spelt(own[name]) for name, spelt in spellings.items() if name in own}


def _share(level: Any) -> Any:
    return level / 100 if isinstance(level, int | float | np.number) and level > 1 else level


def _step(step: Any) -> Any:
    if isinstance(length := spelt_out(step), timedelta):
        return STEP_NAMES.get(int(length.total_seconds()), step)
    return step


def _day(day: Any) -> Any:
    """A pandas Timestamp stands for its date."""
    return date(day.year, day.month, day.day) if isinstance(day, date) else day
