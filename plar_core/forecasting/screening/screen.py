"""The screening, which has two stages.

The past weeks are reviewed as of each local midnight, and flags are then raised or lifted with
hindsight. During the day, readings are only compared with what that review expected. One that is
unexpected calls for another review. So the result depends on the readings alone, whenever it is
asked for, and most readings cost a few array operations.
"""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from plar_core.arrays import Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.screening import instruments
from plar_core.forecasting.screening.levels import Change
from plar_core.forecasting.screening.review import Review, review
from plar_core.forecasting.screening.temperatures import are_ordinary, temperature_flags
from plar_core.forecasting.screening.usual import FEWEST_DAYS
from plar_core.forecasting.screening.verdict import Screening, to_meter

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
    def of(cls, frame: Frame, stop: int) -> Self:
        """With only the limits on repeated values, as the rows before `stop` show them."""
        loads, per_day = frame.load[:stop], frame.per_day
        temperatures = frame.weather.get(TEMPERATURE, np.zeros(0))[:stop]
        days = int(np.isfinite(loads).sum()) // per_day
        if days < FEWEST_DAYS:  # a night of equal values may yet prove to be a habit
            return cls(instruments.NEVER, instruments.NEVER)
        habit = max(5, days // 9)
        return cls(
            instruments.stuck_from(loads, habit, STUCK_HOURS * per_day // 24),
            instruments.stuck_from(temperatures, habit, STUCK_THERMOMETER_HOURS * per_day // 24),
        )

    @classmethod
    def learn(cls, frame: Frame) -> tuple[Self, Screening]:
        """Also gives its review of the whole frame, whose last level becomes the model's."""
        screen = cls.of(frame, len(frame))
        found = screen.apply(frame, len(frame))
        factor, offset = to_meter(frame, found.changes, len(found.changes))
        found = replace(found, factor=factor, offset=offset)
        valid = frame.load[found.flags["load"] == 0]
        enough = np.count_nonzero(np.isfinite(valid)) >= SIGN_DAYS * frame.per_day
        never_negative = bool(enough and not (valid < 0).any())
        return replace(screen, changes=found.changes, never_negative=never_negative), found

    def apply(self, frame: Frame, origin: int, memo: Memo | None = None) -> Screening:
        """To the load readings before `origin`, and to all of the temperatures."""
        found = self._latest_review(frame, origin, memo or Memo())
        sent, expected = np.full((2, len(frame)), np.nan)
        sent[:origin], expected[found.flags.nonzero()] = frame.load[:origin], found.expected
        flags = {"load": _extended(found.flags, len(frame))}
        if TEMPERATURE in frame.weather:
            flags[TEMPERATURE] = self._temperature_flags(frame, origin, found.temperature_flags)
        return Screening(
            replace(frame, load=sent),
            flags,
            found.changes,
            found.pending,
            *to_meter(frame, found.changes, len(self.changes)),
            expected,
            found.off_from,
            len(found.flags),
        )

    def _latest_review(self, frame: Frame, origin: int, memo: Memo) -> Review:
        """As of midnight, or of the reading after the day's last unexpected one."""
        midnight, day_end = frame.calendar.day_around(origin)

        def as_of(row: int) -> Review:
            name, given = ("review", row == midnight), (self, row, day_end)
            if entry := memo.find(name, frame, row, given):
                return cast(Review, entry.result)
            return memo.keep(
                name, frame, row, self._review(frame.view(0, row, day_end), row), given
            )

        found = as_of(midnight or origin)
        if len(unexpected := self._unexpected(frame, found, origin)):
            found = as_of(min(int(unexpected[-1]) + 2, origin))
        return found if found.expectation else as_of(origin)

    def _unexpected(self, frame: Frame, found: Review, origin: int) -> Ints:
        """The rows since a review whose readings call for another."""
        first = len(found.flags)
        loads = frame.load[first:origin]
        if found.expectation is None:
            return first + np.flatnonzero(np.isfinite(loads))
        odd = found.expectation.is_missed_by(loads / frame.units[first:origin])
        odd |= instruments.is_code(loads)
        lately = frame.load[max(first - self.stuck_from, 0) : origin]
        odd |= instruments.repeats(lately)[len(lately) - len(loads) :] >= self.stuck_from
        odd &= ~frame.in_an_event[first:origin]
        if frame.accepted is not None:  # the user's word makes a change of level count at once
            odd |= frame.accepted[first:origin]
        return first + np.flatnonzero(odd)

    def _review(self, frame: Frame, origin: int) -> Review:
        changes_from = 0 if self.end is None else self.end - frame.start - OPEN_DAYS * frame.per_day
        limits = self.stuck_from, self.thermometer_stuck_from
        return review(frame, origin, *limits, self.changes, changes_from)

    def _temperature_flags(self, frame: Frame, origin: int, reviewed: Ints) -> Ints:
        celsius, stuck_from = frame.weather[TEMPERATURE], self.thermometer_stuck_from
        lately_flagged = reviewed[-frame.per_day :].any()
        if lately_flagged or not are_ordinary(celsius, len(reviewed), frame.per_day, stuck_from):
            return temperature_flags(frame, origin, stuck_from)
        return _extended(reviewed, len(frame))


def _extended(flags: Ints, length: int) -> Ints:
    return np.concatenate([flags, np.zeros(length - len(flags), dtype=flags.dtype)])
