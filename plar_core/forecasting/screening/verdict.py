"""The verdict on a frame, and the steps by which it is reached."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.screening import instruments
from plar_core.forecasting.screening.departures import Departures
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.leeway import Leeway
from plar_core.forecasting.screening.levels import Change, Levels
from plar_core.forecasting.screening.outages import outages
from plar_core.forecasting.screening.usual import Usual

OFF_DAYS = 5  # zeros, or one value, that go on for longer are taken as real
PASSING_DAYS = 14  # a change that is undone sooner was a one-off


@dataclass(frozen=True)
class Screening:
    """Rows are the frame's, and a change's `start` is a grid index."""

    sent: Frame
    flags: dict[str, Ints]
    changes: tuple[Change, ...]  # all that have lasted
    pending: Change | None  # too new to tell
    factor: Floats  # each row's load is `factor` times that on the model's level, plus `offset`
    offset: Floats
    expected: Floats  # on the meter's level, where a load is flagged
    off_from: int | None  # the row since which the site has been off
    suspect: Bools  # where later readings may yet alter the verdict
    leeway: Leeway
    origin: int  # the row at which it was reached

    @cached_property
    def frame(self) -> Frame:
        """Without the flagged readings or those of a site that is off, and on the model's level."""
        load = (self.sent.load - self.offset) / self.factor
        load[len(load) if self.off_from is None else self.off_from :] = np.nan
        values = self.sent.weather | {"load": load}
        values |= {name: np.where(each, np.nan, values[name]) for name, each in self.flags.items()}
        return replace(self.sent, load=values.pop("load"), weather=values)

    def admits(self, frame: Frame, origin: int) -> bool:
        """Whether the verdict stands for a frame that differs only from its own origin on."""
        coming = frame.weather.get(TEMPERATURE, np.zeros(0))[self.origin :]
        loads = frame.load[self.origin : origin].tolist()
        follows = frame.start == self.sent.start and origin >= self.origin
        return follows and self.leeway.admits(loads, coming[np.isfinite(coming)].tolist())

    def carried_to(self, frame: Frame, origin: int) -> Self:
        """For such a frame, which may end elsewhere."""

        def carried(values: Any, then: object) -> Any:
            longer = np.full(len(frame), then, values.dtype)
            longer[: self.origin] = values[: self.origin]
            return longer

        return replace(
            self,
            sent=replace(frame, load=np.where(np.arange(len(frame)) < origin, frame.load, np.nan)),
            flags={name: carried(each, Flag.NONE) for name, each in self.flags.items()},
            factor=carried(self.factor, self.factor[-1]),
            offset=carried(self.offset, self.offset[-1]),
            expected=carried(self.expected, np.nan),
            suspect=carried(self.suspect, False),
        )

    @property
    def has_changed_sign(self) -> bool:
        """Whether a sound load has been negative, other than by a flip of the meter's sign."""
        return bool(((self.sent.load * self.factor < 0) & (self.flags["load"] == 0)).any())


class Draft:
    """A verdict in the making. `load` is what is sound so far, on the latest level."""

    def __init__(self, frame: Frame, origin: int, changes: tuple[Change, ...]) -> None:
        self.frame, self.origin, self.changes = frame, origin, list(changes)
        self.sent = np.where(np.arange(len(frame)) < origin, frame.load, np.nan)
        factor, offset = to_meter(frame, changes, len(changes))
        self.load = (self.sent - offset) / factor
        self.accepted = np.zeros(len(frame), bool) if frame.accepted is None else frame.accepted
        self.flags: dict[str, Ints] = {"load": np.zeros(len(frame), dtype=np.int8)}
        self.temperature: Floats = np.full(len(frame), np.nan)
        self.suspect: Bools = np.zeros(len(frame), dtype=bool)
        self.habits: Bools = np.zeros(len(frame), dtype=bool)
        self.pending: Change | None = None
        self.off_from: int | None = None
        self.leeway = Leeway(frame.calendar, origin)
        self._usual: Usual | None = None

    @property
    def usual(self) -> Usual | None:
        self._usual = self._usual or Usual.of(self.load, self.frame.calendar, self.origin)
        return self._usual

    def flag(self, flags: Ints) -> None:
        new = (flags > 0) & ~self.accepted & np.isfinite(self.load)
        if new.any():
            self.flags["load"][new], self.load[new], self._usual = flags[new], np.nan, None

    def set_aside(self, rows: Bools) -> None:
        """Those that are expected to be odd are not judged, and are nothing to judge others by."""
        self.load[rows], self._usual = np.nan, None

    def flag_temperatures(self, flags: Ints) -> None:
        self.flags[TEMPERATURE] = flags
        self.temperature = np.where(flags, np.nan, self.frame.weather[TEMPERATURE])

    def flag_outages(self) -> None:
        """Until no more are found, as one long outage hides the next."""
        while self.usual:
            flags, habits = outages(self.load, self.usual, self.origin, self.leeway)
            self.habits |= habits
            self._note_if_off(flags == Flag.ZERO)
            self.flag(flags)
            if np.count_nonzero(flags[~self.accepted]) < 2 * self.frame.per_day:
                return

    def flag_stuck(self, stuck_from: int, among: Bools) -> None:
        unflagged = np.where(np.isnan(self.load), np.nan, self.sent)
        stuck = (instruments.repeats(unflagged) >= stuck_from) & among
        self.leeway.loads.append(instruments.sequel(unflagged, stuck_from))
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
            levels = Levels(self.load, self.temperature, self.usual, self.origin, self.leeway)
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
            flags, self.suspect = Departures(
                self.load, self.temperature, usual, self.origin, self.leeway
            ).flags()
            flags[self.habits] = Flag.NONE
            if self.pending:
                flags[self.pending.start - self.frame.start :] = Flag.NONE
            self.flag(flags)

    def result(self, fitted: int) -> Screening:
        (flagged,), expected = self.flags["load"].nonzero(), np.full(len(self.frame), np.nan)
        if len(flagged) and (usual := self.usual):
            factor, offset = to_meter(self.frame, self.changes, len(self.changes))
            expected[flagged] = usual.at(usual.profile, flagged) * factor[flagged] + offset[flagged]
        unsettled = self.pending or self.off_from is not None or not self.leeway.level
        self.leeway.close_if(unsettled or np.isnan(self.load[self.origin - 1]))
        self.leeway.close_if(self.frame.in_an_event[self.origin :].any())
        return Screening(
            replace(self.frame, load=self.sent),
            self.flags,
            tuple(self.changes),
            self.pending,
            *to_meter(self.frame, self.changes, fitted),
            expected,
            self.off_from,
            self.suspect | self.habits | np.any([each > 0 for each in self.flags.values()], axis=0),
            self.leeway,
            self.origin,
        )


def to_meter(frame: Frame, changes: Sequence[Change], level: int) -> tuple[Floats, Floats]:
    """For each row, the factor and the offset from the level after so many changes to its own."""
    factor, offset = np.ones(len(frame)), np.zeros(len(frame))
    for change in changes[level:]:
        rows = slice(max(change.start - frame.start, 0), None)
        factor[rows], offset[rows] = change.factor * factor[rows], change(offset[rows])
    for change in changes[:level][::-1]:
        rows, back = slice(max(change.start - frame.start, 0)), change.undone(change.start)
        factor[rows], offset[rows] = back.factor * factor[rows], back(offset[rows])
    return factor, offset
