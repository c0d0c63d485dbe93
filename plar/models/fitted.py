"""A model with the settings that it was fitted under."""

from collections import Counter
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import product
from typing import Any, Self

from pydantic import Field

from plar.base.errors import Conflict, Invalid
from plar.base.fields import Strict, Text, TimeOfDay
from plar.models.refits import first_trained, shortfall
from plar.readings.history import History
from plar.settings.series import BEARING_ON_FITS, SeriesSettings
from plar.time import clock
from plar_core import NotEnoughData
from plar_core.errors import NoSuchEquation
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.kinds.description import Equation
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.pipeline import Pipeline
from plar_core.forecasting.pretrained.inputs import MEMORY_DAYS
from plar_core.forecasting.training import train


class EquationQuery(Strict):
    """Selects one of the equations of a `periodic` model."""

    time: TimeOfDay = Field("18:00", description="The local time of day, as HH:MM")
    lead: int = Field(
        1,
        ge=1,
        le=2016,
        description="The lead time in steps. The nearest lead that was fitted is shown",
    )
    member: Text | None = Field(
        None,
        description="The ensemble member to show. The default is the one with the most weight "
        "among those that have curves",
    )


@dataclass(frozen=True)
class FittedModel:
    pipeline: Pipeline
    settings: SeriesSettings
    version: int | None = None  # where a service keeps it
    outdated: bool = False  # it was fitted under other settings than those, which were not kept
    is_provisional: bool = False

    @classmethod
    def fit(cls, history: History, now: float) -> Self:
        series = history.series
        if short := shortfall(series):
            raise short
        pipeline = _trained(history, series.settings.model.spec(), first_trained(series), now)
        return cls(pipeline, series.settings)

    @classmethod
    def provisional(cls, history: History, now: float) -> Self:
        """The pretrained model, which is ready in a moment, to stand in until a first fit ends."""
        series = history.series
        first = max(first_trained(series), series.origin - MEMORY_DAYS * series.timeline.per_day)
        pipeline = _trained(history, Spec("pretrained"), first, now)
        return cls(pipeline, series.settings, is_provisional=True)

    def describe(self, which: EquationQuery) -> dict[str, Any]:
        equation = Equation(clock.seconds_of(which.time) / clock.DAY, which.lead, which.member)
        try:
            return self.pipeline.describe(equation) | {"settings": self.settings.for_fits}
        except NoSuchEquation as error:
            raise Invalid("unknown_member", str(error)) from error

    def changes(self, present: SeriesSettings) -> list[str]:
        """A warning, if the model is not the one that the series' settings call for."""
        if self.is_provisional:
            return [
                "The first fit has not finished yet, so the pretrained model is used until it does."
            ]
        names = (name for name, _ in present if name in BEARING_ON_FITS)
        differing = (n for n in names if getattr(self.settings, n) != getattr(present, n))
        changed = ", ".join(f"`{name}`" for name in differing)
        if not (changed or self.outdated):
            return []
        return [
            f"The settings have changed since the model was fitted{changed and f' ({changed})'}: "
            "request a refit, and unpin the model if it is pinned."
        ]

    def as_served(self, present: SeriesSettings) -> Self:
        """With the series' present unit, floor and the like, which take no refit."""
        fitted = {name: getattr(self.settings, name) for name in (*BEARING_ON_FITS, "step")}
        return replace(self, settings=present.model_copy(update=fitted))

    def as_learnt(self, frame: Frame, history: History) -> Frame:
        """With the present holidays, but with the clock, names and `scale_by` of the fit."""
        calendar, present = frame.calendar, history.series.settings
        if present.scale_by != self.settings.scale_by:
            frame = replace(frame, scale=history.scale(self.settings.scale_by, frame))
        check_scale(frame, self.settings)
        if present.timezone != self.settings.timezone:
            then = present.model_copy(update={"timezone": self.settings.timezone})
            calendar = then.calendar(frame.start, frame.start + len(frame))
        if renamed := self._learnt_names:
            names = {day: renamed.get(name, name) for day, name in calendar.holidays.items()}
            calendar = replace(calendar, holidays=names)
        return frame if calendar is frame.calendar else replace(frame, calendar=calendar)

    @cached_property
    def _learnt_names(self) -> dict[str, str]:
        """By today's name, for holidays that the `holidays` package has renamed since the fit."""
        model, timeline = self.pipeline, self.settings.timeline
        first, last = (timeline.local_day(timeline.start(k)) for k in (model.start, model.end - 1))
        today = self.settings.holidays.between(first, last)
        learnt = set(model.forecaster.holidays)
        new, lost = set(today.values()) - learnt, learnt - set(today.values())
        shared_days = Counter((today.get(day), name) for day, name in model.holidays)

        def likeness(pair: tuple[str, str]) -> float:
            # Models of the first format kept the names without their days.
            return shared_days[pair] if model.holidays else SequenceMatcher(None, *pair).ratio()

        names: dict[str, str] = {}
        for name, old in sorted(product(sorted(new), sorted(lost)), key=likeness, reverse=True):
            if likeness((name, old)) and name not in names and old not in names.values():
                names[name] = old
        return names


def check_scale(frame: Frame, settings: SeriesSettings) -> None:
    if settings.scale_by and frame.scale is None:
        raise Conflict(
            "not_enough_data",
            f"The load is scaled by {settings.scale_by}, which has no values. Add some, or remove "
            "`scale_by` and refit.",
        )


def _trained(history: History, spec: Spec, first: int, now: float) -> Pipeline:
    origin, timeline = history.series.origin, history.series.timeline
    frame = history.usable_frame(first, origin)
    check_scale(frame, history.series.settings)
    forecasts = history.weather_forecasts(timeline.start(frame.start), timeline.start(origin), now)
    try:
        return train(frame, spec, forecasts)
    except NotEnoughData as error:
        raise Conflict("not_enough_data", str(error)) from error
