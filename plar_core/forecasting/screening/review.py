"""A review of past readings, in which flags are raised or lifted with hindsight.

Each step judges what the earlier ones have left: faults of the meter, outages, lasting changes of
level, and then departures from the usual range. It takes some milliseconds for eight weeks.
"""

from dataclasses import dataclass, replace

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame, is_weather
from plar_core.forecasting.screening import instruments
from plar_core.forecasting.screening.departures import Departures
from plar_core.forecasting.screening.expectation import Expectation
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.levels import Change, Levels
from plar_core.forecasting.screening.outages import outages
from plar_core.forecasting.screening.temperatures import temperature_flags
from plar_core.forecasting.screening.usual import Usual
from plar_core.forecasting.screening.verdict import to_meter

OFF_DAYS = 5  # zeros, or one value, that go on for longer are taken as real
RARE = 4  # an input is, so many median absolute deviations from its median
PASSING_DAYS = 14  # a change that is undone sooner was a one-off


@dataclass(frozen=True)
class Review:
    """Of the readings before some row. The fields are as in a `Screening`."""

    flags: Ints
    temperature_flags: Ints
    expected: Floats  # one for each flagged reading
    changes: tuple[Change, ...]
    pending: Change | None
    off_from: int | None
    expectation: Expectation | None  # of the frame's later rows; None while a fault goes on


def review(
    frame: Frame,
    origin: int,
    stuck_from: int,
    thermometer_stuck_from: int,
    changes: tuple[Change, ...],
    changes_from: int,
) -> Review:
    """`changes` are known already, and further ones are looked for from row `changes_from`."""
    explained = frame.in_an_event | _at_rare_inputs(frame, origin)
    celsius = np.full(len(frame), np.nan)  # later ones are left out, so it stands when they come
    celsius[:origin] = frame.weather.get(TEMPERATURE, celsius)[:origin]
    frame = replace(frame, weather={TEMPERATURE: celsius})
    of_temperatures = temperature_flags(frame, origin, thermometer_stuck_from)
    loads = _Loads(frame, origin, np.where(of_temperatures, np.nan, celsius), changes)
    loads.flag(instruments.sentinels(loads.sent, frame.calendar, origin) * Flag.SENTINEL)
    loads.set_aside(explained)
    loads.flag(instruments.running_totals(loads.load, frame.per_day) * Flag.RUNNING_TOTAL)
    loads.flag_stuck(stuck_from, loads.sent != 0)
    loads.flag_outages()
    loads.flag_stuck(stuck_from, loads.sent == 0)
    loads.flag(instruments.absurdities(loads.load) * Flag.SPIKE)
    loads.follow_levels(min(max(changes_from, 0), origin - 1))
    loads.flag_departures()
    return loads.result(of_temperatures[:origin])


def _at_rare_inputs(frame: Frame, origin: int) -> Bools:
    """Where a plan or a price is far from its usual, as in a planned stop, the load may be too."""
    rare = np.zeros(len(frame), dtype=bool)
    for name, values in frame.weather.items():
        is_driver = not (is_weather(name) or (frame.scale and frame.scale.name == name))
        if is_driver and np.isfinite(values[:origin]).any():
            apart = np.abs(values[:origin] - np.nanmedian(values[:origin]))
            rare[:origin] |= apart > RARE * np.nanmedian(apart)
            rare |= (values == 0) & (frame.load == 0)  # however often it stops
    return rare


class _Loads:
    """The readings under review. `load` holds the valid ones, per unit and on the latest level."""

    def __init__(
        self, frame: Frame, origin: int, temperature: Floats, changes: tuple[Change, ...]
    ) -> None:
        self.frame, self.origin, self.changes = frame, origin, list(changes)
        self.temperature = temperature
        self.sent = np.where(np.arange(len(frame)) < origin, frame.load, np.nan)
        factor, offset = to_meter(frame, changes, len(changes))
        self.load = (self.sent / frame.units - offset) / factor
        self.accepted = np.zeros(len(frame), bool) if frame.accepted is None else frame.accepted
        self.flags: Ints = np.zeros(len(frame), dtype=np.int8)
        self.habits: Bools = np.zeros(len(frame), dtype=bool)
        self.pending: Change | None = None
        self.off_from: int | None = None
        self._usual: Usual | None = None

    @property
    def usual(self) -> Usual | None:
        self._usual = self._usual or Usual.of(self.load, self.frame.calendar, self.origin)
        return self._usual

    def flag(self, flags: Ints) -> None:
        new = (flags > 0) & ~self.accepted & np.isfinite(self.load)
        if new.any():
            self.flags[new], self.load[new], self._usual = flags[new], np.nan, None

    def set_aside(self, rows: Bools) -> None:
        """Those that are expected to be odd are not judged, and are nothing to judge others by."""
        self.load[rows], self._usual = np.nan, None

    def flag_outages(self) -> None:
        """Until no more are found, as one long outage hides the next."""
        while self.usual:
            flags, habits = outages(self.load, self.usual, self.origin)
            self.habits |= habits
            self._note_if_off(flags == Flag.ZERO)
            self.flag(flags)
            if np.count_nonzero(flags[~self.accepted]) < 2 * self.frame.per_day:
                return

    def flag_stuck(self, stuck_from: int, among: Bools) -> None:
        unflagged = np.where(np.isnan(self.load), np.nan, self.sent)
        stuck = (instruments.repeats(unflagged) >= stuck_from) & among
        self._note_if_off(stuck)
        self.flag(stuck * Flag.STUCK)

    def _note_if_off(self, odd: Bools) -> None:
        """It is, if the last loads are all odd: for days, or with the user's word for it."""
        (known,) = np.isfinite(self.load).nonzero()
        if len(known) == 0 or not odd[known[-1]] or odd[known].all() or self.off_from is not None:
            return
        rows = known[len(known) - int(odd[known[::-1]].argmin()) :]
        if len(rows) > OFF_DAYS * self.frame.per_day or self.accepted[rows].any():
            self.off_from = int(rows[0])
            self.load[rows], self._usual = np.nan, None

    def follow_levels(self, since: int) -> None:
        start, per_day = self.frame.start, self.frame.per_day
        while self.usual and since < self.origin:
            levels = Levels(self.load, self.temperature, self.usual, self.origin)
            if (found := levels.first_change(since)) is None:
                break
            (change, lasted), row = found, found[0].start
            change = replace(change, start=start + row)
            if self.changes and change.undoes(self.changes[-1]):
                change, lasted = self.changes[-1].undone(change.start), True
            if not (lasted or self.accepted[row : self.origin].any()):
                self.pending = change
                break
            self.changes.append(change)
            self.load[:row], self._usual = change(self.load[:row]), None
            since = row + per_day
        self._flag_passing_changes()

    def _flag_passing_changes(self) -> None:
        """Those that were soon undone, and a slip of unit or sign that has yet to last."""
        start, per_day = self.frame.start, self.frame.per_day
        for change, back in zip(self.changes, self.changes[1:], strict=False):
            if back == change.undone(back.start) and (
                back.start - change.start <= PASSING_DAYS * per_day
            ):
                self._flag_span(change, back.start)
        if self.pending and self.pending.is_slip:
            self._flag_span(self.pending, start + self.origin)

    def _flag_span(self, change: Change, stop: int) -> None:
        slip = Flag.SIGN if change.factor < 0 else Flag.UNIT
        steps = self.frame.start + np.arange(len(self.frame))
        span = (steps >= change.start) & (steps < stop)
        self.flag(span * (slip if change.is_slip else Flag.ONE_OFF))

    def flag_departures(self) -> None:
        """The loads of a pending change are used as they are."""
        if usual := self.usual:
            flags = Departures(self.load, self.temperature, usual, self.origin).flags()
            flags[self.habits] = Flag.NONE
            if self.pending:
                flags[self.pending.start - self.frame.start :] = Flag.NONE
            self.flag(flags)

    def result(self, of_temperatures: Ints) -> Review:
        flags = self.flags[: self.origin]
        expected = self._expected(np.flatnonzero(flags))
        found = tuple(self.changes), self.pending, self.off_from
        return Review(flags, of_temperatures, expected, *found, self._expectation())

    def _expected(self, rows: Ints) -> Floats:
        """On the meter's level."""
        if len(rows) == 0 or (usual := self.usual) is None:
            return np.full(len(rows), np.nan)
        factor, offset = to_meter(self.frame, self.changes, len(self.changes))
        return (usual.at(usual.profile, rows) * factor[rows] + offset[rows]) * self.frame.units[
            rows
        ]

    def _expectation(self) -> Expectation | None:
        last = np.flatnonzero(np.isfinite(self.sent))[-1:]
        if self.flags[last].any() or self.off_from is not None or (usual := self.usual) is None:
            return None
        return Expectation.of(
            usual, self.load, self.origin, on_a_new_level=self.pending is not None
        )
