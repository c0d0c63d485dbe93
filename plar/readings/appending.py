"""Readings that only carry a series on, and are so ordinary that no check has anything to say.

Those are most of what a service gets. Anything else takes `admit`, and a screening in full.
"""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self, TypeAlias

import numpy as np

from plar.readings.checks import FEWEST_TOGETHER, MOST_YEARS, UNIT_SLIP
from plar.readings.notices import Notices
from plar.readings.series import LoadSeries
from plar.time import clock
from plar.time.clock import DAY
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.screening.leeway import Leeway
from plar_core.forecasting.screening.temperatures import COLDEST, HOTTEST
from plar_core.forecasting.screening.usual import quantile

Entries: TypeAlias = dict[str, dict[int, float]]  # by name and time, in order


@dataclass(frozen=True)
class Watch:
    """The last screening of a series, for as long as nothing but the next readings is added."""

    since: int  # the time of its origin
    until: int  # from which loads call for another
    leeway: Leeway
    largest: float  # that is no slip of unit
    warnings: list[str]  # for whoever sends the readings

    @classmethod
    def of(cls, notices: Notices) -> Self:
        series, screening = notices.series, notices.screening
        last_week = np.abs(screening.sent.load[: notices.origin][-7 * screening.sent.per_day :])
        # A day's loads cannot take the week's median below its lower quartile.
        size = quantile(np.where(last_week > 0, last_week, np.nan), 0.25)
        steps = min(notices.lasts, len(screening.leeway.rows)) * screening.leeway.is_open
        return cls(
            series.timeline.start(series.origin),
            series.timeline.start(series.origin + steps),
            screening.leeway,
            UNIT_SLIP * float(size),
            [each.text for each in notices if each.is_urgent],
        )

    def admits(self, series: LoadSeries, stored: Entries, sent: Entries) -> bool:
        """`stored` has all from `since` up to the last that is sent."""
        times = {at for entries in sent.values() for at in entries}
        if any(times & entries.keys() for entries in stored.values()):  # an update, in a receipt
            return False
        loads, end = stored.get("load", {}) | sent["load"], max(sent["load"]) + series.timeline.step
        gapless = len(loads) * series.timeline.step == end - self.since
        if not gapless or end > self.until or max(map(abs, loads.values())) >= self.largest:
            return False
        temperatures = stored.get(TEMPERATURE, {}) | sent.get(TEMPERATURE, {})
        past = [temperatures[at] for at in sorted(temperatures) if at < end]
        return self.leeway.admits(list(loads.values()), past)


def next_readings(series: LoadSeries, items: Sequence[Mapping[str, Any]]) -> Entries | None:
    """A few of the next loads in order, with weather from then on; None for any other batch."""
    settings, step = series.settings, series.timeline.step
    if not (series.first_load and series.last_load and 0 < len(items) < FEWEST_TOGETHER):
        return None
    sent: Entries = {}
    before, names = series.last_load, settings.names
    for item in items:
        at = _instant(item["timestamp"], settings.timezone)
        if not before < at < series.last_load + DAY or (at - before) % step:
            return None
        if len(item) == 1:
            return None
        before = int(at)
        for name, value in item.items():
            if name != "timestamp":
                if name not in names or value is None or not math.isfinite(value):
                    return None
                sent.setdefault(name, {})[before] = float(value)
    possible = all(COLDEST <= each <= HOTTEST for each in sent.get(TEMPERATURE, {}).values())
    timely = before < min(time.time() + DAY, series.first_load + MOST_YEARS * 365 * DAY)
    return sent if "load" in sent and possible and timely else None


def _instant(moment: datetime, zone: str) -> float:
    """NaN for a local time that happens twice, or never."""
    if moment.tzinfo:
        return moment.timestamp()
    first, second = (moment.replace(tzinfo=clock.zone(zone), fold=k).timestamp() for k in (0, 1))
    return first if first == second else math.nan
