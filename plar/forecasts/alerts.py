"""The spans in which a forecast may pass a limit, and which of them are news."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from plar.base.fields import Stamp
from plar.forecasts.schemas import PROBABILITIES, Forecast
from plar.settings.limits import Limits, Side
from plar.time import clock
from plar_core.forecasting.inputs.gaps import runs

RENEWED_AFTER = 23 * clock.HOUR  # an alert that reaches a day further is sent again


class Alert(BaseModel):
    limit: Side
    value: float = Field(description="The limit, in the series' unit")
    start: Stamp
    end: Stamp
    probability: float = Field(description="The highest chance of passing the limit in this span")

    @property
    def span(self) -> tuple[int, int]:
        return clock.instant_of(self.start), clock.instant_of(self.end)

    def in_words(self, unit: str) -> str:
        way = "exceed" if self.limit == "upper" else "fall below"
        return (
            f"The load may {way} {self.value:,.10g} {unit} from {self.start} to {self.end}, with a "
            f"probability of up to {self.probability:.0%}."
        )


def alerts_of(forecast: Forecast, limits: Limits | None) -> list[Alert]:
    """Among its coming steps, in time order."""
    if limits is None:
        return []
    origin, alerts = clock.instant_of(forecast.origin), []
    points = [each for each in forecast.points if clock.instant_of(each["start"]) >= origin]
    for side, value in limits.by_side.items():
        chances = np.array([each.get(PROBABILITIES[side]) or 0 for each in points], dtype=float)
        for first, stop in zip(*runs(chances >= limits.probability), strict=True):
            start, end, chance = (
                points[first]["start"],
                points[stop - 1]["end"],
                chances[first:stop],
            )
            alerts.append(
                Alert(limit=side, value=value, start=start, end=end, probability=chance.max())
            )
    return sorted(alerts, key=lambda each: each.span)


def standing(earlier: Sequence[Alert], forecast: Forecast, alerts: Sequence[Alert]) -> list[Alert]:
    """Those of a new publication, and what is left of the earlier ones outside its steps."""
    start, end, kept = forecast.points[0]["start"], forecast.points[-1]["end"], list(alerts)
    for each in earlier:
        before = {"end": min(each.end, start, key=clock.instant_of)}
        after = {"start": max(each.start, end, key=clock.instant_of)}
        parts = (each.model_copy(update=ends) for ends in (before, after))
        kept += [part for part in parts if part.span[0] < part.span[1]]
    coming = (each for each in kept if each.span[1] > clock.instant_of(forecast.origin))
    return sorted(coming, key=lambda each: each.span)


class Told(NamedTuple):
    """An alert that a receiver has had. It may have grown since, without another call."""

    limit: Side
    value: float
    start: int
    end: int
    end_as_told: int


def remembered(
    told: Sequence[Told], alerts: Sequence[Alert], origin: int
) -> tuple[list[Told], bool]:
    """What a receiver has had, with these alerts; and whether any of them is new to it."""
    kept, is_new = [each for each in told if each.end >= origin], False
    for alert in alerts:
        (start, end), limit = alert.span, (alert.limit, alert.value)
        met = [k for k in kept if (k.limit, k.value) == limit and k.start <= end and start <= k.end]
        as_told = max((each.end_as_told for each in met), default=None)
        if as_told is None or end >= as_told + RENEWED_AFTER:
            is_new, as_told = True, end
        start, end = min([start, *(k.start for k in met)]), max([end, *(k.end for k in met)])
        kept = [*(each for each in kept if each not in met), Told(*limit, start, end, as_told)]
    return kept, is_new
