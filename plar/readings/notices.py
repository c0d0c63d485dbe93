"""What the screening has found in the last days, in words that name the cause and the remedy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plar.readings.series import LoadSeries
from plar_core.arrays import Ints
from plar_core.forecasting.inputs.frame import TEMPERATURE
from plar_core.forecasting.screening.allowances import CAUGHT_UP_DAYS, last_silence
from plar_core.forecasting.screening.departures import SPIKE_HOURS
from plar_core.forecasting.screening.flags import Flag
from plar_core.forecasting.screening.instruments import is_running_total
from plar_core.forecasting.screening.levels import LASTING_DAYS, Change
from plar_core.forecasting.screening.review import OFF_DAYS, PASSING_DAYS
from plar_core.forecasting.screening.verdict import Screening

RECENT_DAYS = 7
ACCEPT = "If the readings are real, accept that period."
CORRECT = "To correct this, replace them with the right values."
DIFFERENCES = "Give the energy of each step instead, or set the file option values=total."
CAUSES = {
    Flag.SPIKE: ("a spike", ACCEPT),
    Flag.ONE_OFF: ("a one-off, far from what is usual at that time", ACCEPT),
    Flag.SENTINEL: ("a meter's code for a missing reading", CORRECT),
    Flag.ZERO: ("zero or near zero, which suggests a dead meter or an outage", ACCEPT),
    Flag.STUCK: ("one repeated value, which suggests a stuck meter", ACCEPT),
    Flag.CATCH_UP: ("a catch-up value, the sum of what the meter had missed", CORRECT),
    Flag.UNIT: ("a likely unit mix-up, such as kW for MW: {ratio} the usual load", CORRECT),
    Flag.SIGN: ("a likely sign error, since they mirror the usual load", CORRECT),
    Flag.RUNNING_TOTAL: ("a meter's running total, since they only rise", DIFFERENCES),
}
SLIPS = Flag.UNIT, Flag.SIGN, Flag.RUNNING_TOTAL


class Notice(NamedTuple):
    text: str
    matters: bool = True  # to a forecast from the origin
    is_urgent: bool = False  # whoever sends the readings should hear of it


@dataclass(frozen=True)
class Notices:
    series: LoadSeries
    screening: Screening
    origin: int  # the row after the last load

    def __iter__(self) -> Iterator[Notice]:
        return iter(self._all)

    @cached_property
    def _all(self) -> list[Notice]:
        return [
            *self._of_the_whole(),
            *self._of_levels(),
            *self._of_loads(),
            *self._of_temperatures(),
        ]

    def recent(self, name: str) -> Ints:
        """The rows of the last days that are flagged."""
        first = max(self.origin - RECENT_DAYS * self._per_day, 0)
        return first + np.flatnonzero(self.screening.flags.get(name, np.zeros(0))[first:])

    @property
    def _per_day(self) -> int:
        return self.screening.sent.per_day

    def _stamp(self, row: int) -> str:
        return self.series.stamp(self.series.timeline.start(self.screening.sent.start + row))

    def _of_the_whole(self) -> Iterator[Notice]:
        frame = self.screening.frame
        if is_running_total(frame.load, self._per_day):
            text = (
                "The load readings keep rising, like a meter's running total, so forecasts are "
                "wrong."
            )
            yield Notice(f"{text} {DIFFERENCES}", is_urgent=True)
        silence = last_silence(frame, self.origin)
        if silence and self.origin - silence[1] <= CAUGHT_UP_DAYS * self._per_day:
            yield Notice(
                f"Valid load readings resumed at {self._stamp(silence[1])}, after weeks without "
                "any, so the prediction interval is wider until the model has caught up."
            )

    def _of_levels(self) -> Iterator[Notice]:
        screening, first = self.screening, self.screening.sent.start
        for change in screening.changes[-1:]:
            if first + self.origin - change.start <= PASSING_DAYS * self._per_day:
                yield Notice(
                    f"{self._named(change)} The forecast follows the new level.", is_urgent=True
                )
        if pending := screening.pending:
            until = (
                "These readings are ignored until the change"
                if pending.is_slip
                else "The forecast will treat this as the new level once it"
            )
            text = f"{self._named(pending)} {until} has lasted {LASTING_DAYS} days."
            yield Notice(text, is_urgent=True)

    def _named(self, change: Change) -> str:
        since = f"since {self._stamp(change.start - self.screening.sent.start)}"
        if change.factor < 0:
            return (
                f"The load readings have had the opposite sign {since}, which suggests a sign "
                "error."
            )
        cause = "of unit, such as kW for MW" if change.is_slip else "of level"
        size = f"{_times(change.ratio)} their earlier size"
        return f"The load readings have been {size} {since}, which suggests a change {cause}."

    def _of_loads(self) -> Iterator[Notice]:
        screening, rows = self.screening, self.recent("load")
        if screening.off_from is not None:
            yield Notice(
                "The load has been at or near zero, or at one value, since "
                f"{self._stamp(screening.off_from)}, so the forecast assumes that the site is "
                "off. If the meter has failed instead, exclude that period."
            )
            rows = rows[rows < screening.off_from]
        if screening.pending:
            rows = rows[rows < screening.pending.start - screening.sent.start]
        flags = screening.flags["load"][rows]
        for flag in sorted(set(flags.tolist())):
            yield self._of_flag(Flag(flag), rows[flags == flag])

    def _of_flag(self, flag: Flag, rows: Ints) -> Notice:
        screening, (cause, remedy) = self.screening, CAUSES[flag]
        earlier = screening.flags["load"][: rows[0]]
        others = np.flatnonzero((earlier != flag) & np.isfinite(screening.sent.load[: rows[0]]))
        (begun,) = (earlier == flag).nonzero()  # a span may have begun before the last days
        rows = np.concatenate([begun[begun > others.max(initial=-1)], rows])
        if flag == Flag.UNIT:
            ratio = screening.sent.load[rows].sum() / (screening.expected[rows].sum() or np.nan)
            cause = cause.format(ratio=_times(ratio))
        text = f"{self._span(rows, 'load')} ignored as {cause}."
        if flag in (Flag.ZERO, Flag.STUCK) and rows[-1] == self.origin - 1:
            text += f" If this lasts {OFF_DAYS} days, the forecast will follow these readings."
        fresh = self.origin - rows[-1] <= self._per_day
        long = len(rows) * 24 > SPIKE_HOURS * self._per_day
        return Notice(f"{text} {remedy}", bool(fresh or long), flag in SLIPS)

    def _of_temperatures(self) -> Iterator[Notice]:
        if len(rows := self.recent(TEMPERATURE)):
            text = f"{self._span(rows, TEMPERATURE)} ignored as a sensor fault. {ACCEPT}"
            yield Notice(text, bool(self.origin - rows[-1] <= self._per_day))

    def _span(self, rows: Ints, name: str) -> str:
        if len(rows) == 1:
            return f"The {name} reading at {self._stamp(rows[0])} is"
        days = len(rows) / self._per_day
        count = f"{days:.2g} days of" if days >= 2 else len(rows)
        return (
            f"From {self._stamp(rows[0])} to {self._stamp(rows[-1] + 1)}, {count} {name} readings "
            "are"
        )


def _times(ratio: float) -> str:
    if 0 < ratio < 0.1:
        return f"about 1/{float(f'{1 / ratio:.2g}'):,g} of"
    return f"about {float(f'{ratio:.2g}'):,.10g} times"
