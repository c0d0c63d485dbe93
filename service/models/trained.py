"""A model with the settings that it was fitted under."""

from collections import Counter
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import product

from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.pipeline import Pipeline
from service.calendars import calendar_of, holidays_between
from service.series.schemas import SeriesSettings


@dataclass(frozen=True)
class Trained:
    model: Pipeline
    settings: SeriesSettings
    outdated: bool = False  # it was fitted under other settings than those, which were not kept

    def changes(self, present: SeriesSettings) -> list[str]:
        """A warning, if the model no longer fits the series' settings."""
        then, now = self.settings.for_fits, present.for_fits
        changed = ", ".join(f"`{name}`" for name in then if then[name] != now[name])
        if not (changed or self.outdated):
            return []
        return [
            f"The settings have changed since the model was fitted{changed and f' ({changed})'}: "
            "request a refit, and unpin the model if it is pinned."
        ]

    def on_its_calendar(self, frame: Frame, present: SeriesSettings) -> Frame:
        """With the series' present holidays, but on the clock and by the names that were learnt."""
        calendar = frame.calendar
        if present.timezone != self.settings.timezone:
            then = present.model_copy(update={"timezone": self.settings.timezone})
            calendar = calendar_of(then, frame.start, frame.start + len(frame))
        if renamed := self._learnt_names:
            names = {day: renamed.get(name, name) for day, name in calendar.holidays.items()}
            calendar = replace(calendar, holidays=names)
        return replace(frame, calendar=calendar)

    @cached_property
    def _learnt_names(self) -> dict[str, str]:
        """By today's name, for holidays that the `holidays` package has renamed since the fit."""
        model, timeline = self.model, self.settings.timeline
        first, last = (timeline.local_day(timeline.start(k)) for k in (model.start, model.end - 1))
        today = holidays_between(self.settings, first, last)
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
