"""The screening's steps in their order: each judges what the earlier ones have left."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.screening import instruments
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.leeway import Leeway
from plar_core.forecasting.screening.levels import Change
from plar_core.forecasting.screening.temperatures import error_codes, is_impossible, keep_from_codes
from plar_core.forecasting.screening.verdict import Draft, Screening, to_meter

MEMORY_DAYS = 56  # of readings, to judge the last three weeks as the whole history would
OPEN_DAYS = 21  # before a fit: a change that began earlier is one that the fit has seen
STUCK_HOURS, STUCK_THERMOMETER_HOURS = 3, 12
SIGN_DAYS = 14  # of loads, before it is trusted that they are never negative


@dataclass(frozen=True)
class Screen:
    """What takes the whole history to learn. The rest is read from the last weeks."""

    stuck_from: int  # equal loads in a row
    thermometer_stuck_from: int
    changes: tuple[Change, ...] = ()  # those that the fit's loads were rescaled for
    never_negative: bool = False
    end: int | None = None  # the grid index after the fit's last load

    @classmethod
    def learn(cls, frame: Frame, origin: int | None = None) -> tuple[Self, Screening]:
        """Also gives the verdict on that frame, whose last level becomes the model's.

        With an `origin`, it learns from the days before, so that it is the same all day.
        """
        per_day, calendar = frame.per_day, frame.calendar
        stop = None if origin is None else calendar.by_day[calendar.day[origin], 0] or origin
        loads, temperatures = frame.load[:stop], frame.weather.get(TEMPERATURE, np.zeros(0))[:stop]
        habit = max(5, int(np.isfinite(loads).sum()) // per_day // 9)
        screen = cls(
            instruments.stuck_from(loads, habit, STUCK_HOURS * per_day // 24),
            instruments.stuck_from(temperatures, habit, STUCK_THERMOMETER_HOURS * per_day // 24),
        )
        found = screen.apply(frame, origin or len(frame))
        factor, offset = to_meter(frame, found.changes, len(found.changes))
        found = replace(found, factor=factor, offset=offset)
        sound = found.flags["load"] == 0
        enough = np.count_nonzero(np.isfinite(frame.load[sound])) >= SIGN_DAYS * per_day
        never_negative = bool(enough and not (frame.load[sound] < 0).any())
        return replace(screen, changes=found.changes, never_negative=never_negative), found

    def apply(self, frame: Frame, origin: int, earlier: Screening | None = None) -> Screening:
        """From the loads before `origin`. An `earlier` verdict on the same past may still stand."""
        if earlier and earlier.admits(frame, origin):
            return earlier.carried_to(frame, origin)
        draft = Draft(frame, origin, self.changes)
        if (of_temperatures := self._temperature_flags(frame, origin)) is not None:
            draft.flag_temperatures(of_temperatures)
            self._keep_temperatures(
                draft.leeway, frame.weather[TEMPERATURE], of_temperatures, origin
            )
        draft.flag(instruments.sentinels(draft.sent, frame.calendar, origin) * Flag.SENTINEL)
        draft.set_aside(frame.in_an_event)
        instruments.keep_from_faults(draft.leeway, draft.load, frame.per_day)
        draft.flag(instruments.running_totals(draft.load, frame.per_day) * Flag.RUNNING_TOTAL)
        draft.flag_stuck(self.stuck_from, draft.sent != 0)
        draft.flag_outages()
        draft.flag_stuck(self.stuck_from, draft.sent == 0)
        instruments.keep_from_absurdity(draft.leeway, draft.load)
        draft.flag(instruments.absurdities(draft.load) * Flag.SPIKE)
        since = 0 if self.end is None else self.end - frame.start - OPEN_DAYS * frame.per_day
        draft.follow_levels(min(max(since, 0), origin - 1))
        draft.flag_departures()
        return draft.result(len(self.changes))

    def _temperature_flags(self, frame: Frame, origin: int) -> Ints | None:
        if (celsius := frame.weather.get(TEMPERATURE)) is None:
            return None
        flags = (is_impossible(celsius) * Flag.IMPOSSIBLE).astype(np.int8)
        flags[error_codes(np.where(flags, np.nan, celsius), frame.calendar, origin)] = (
            Flag.ERROR_CODE
        )
        repeats = instruments.repeats(np.where(flags, np.nan, celsius)[:origin])
        flags[:origin][repeats >= self.thermometer_stuck_from] = Flag.STUCK
        if frame.accepted is not None:
            flags[frame.accepted & (flags != Flag.IMPOSSIBLE)] = Flag.NONE
        return flags

    def _keep_temperatures(self, leeway: Leeway, celsius: Floats, flags: Ints, origin: int) -> None:
        (known,) = np.isfinite(celsius[:origin]).nonzero()
        leeway.close_if(flags[known.max(initial=0) :].any())
        sequel = instruments.sequel(
            np.where(flags, np.nan, celsius)[:origin], self.thermometer_stuck_from
        )
        keep_from_codes(leeway, sequel, np.where(flags == Flag.IMPOSSIBLE, np.nan, celsius), origin)
