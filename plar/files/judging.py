"""A file is judged with what its series already knows, since a short one shows little by itself.

That is the stored readings, and the series' habits: how its earlier files were read.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from plar.base.errors import Invalid
from plar.files.parsing import AS_STAMPED
from plar.files.reader import File
from plar.files.tables.options import FileOptions, ambiguous
from plar.readings.habits import Habits
from plar.readings.series import LoadSeries
from plar.readings.timeseries import Column, TimeSeries
from plar.time.clock import DAY, HOUR

NEAR_DAYS, MARGIN_DEGREES = 21, 8  # stored temperatures so near a file, and so far beyond them
COMPARED_DAYS, CLEARLY_BETTER = 7, 0.25
BY_CHANCE = 0.1  # of the load
FEWEST_SAME, MOST_SHIFT = 6, 14 * HOUR
AS_BEFORE = (
    "Temperatures were read as °F, as the earlier ones were. If that is wrong, set "
    "`temperature_unit`."
)

Stored = Callable[[str, int, int], TimeSeries]  # a name's readings in a span
Range = tuple[float, float]


class HasTemperatures(Protocol):
    @property
    def unlabelled(self) -> Column | None: ...

    @property
    def warnings(self) -> list[str]: ...


Read = TypeVar("Read", bound=HasTemperatures)


def in_the_right_unit(
    file: Read,
    again: Callable[..., Read],
    habit: str | None,
    usual: Callable[[Column], Range | None],
) -> Read:
    """Cold weather in °F passes for °C. `again` reads the file with further options."""
    if file.unlabelled is None or (habit != "F" and len(file.unlabelled.values) == 1):
        return file  # one odd value is for the screening to judge
    median, (low, high) = np.median(file.unlabelled.values), usual(file.unlabelled) or (-90, 65)
    readings = {"C": median, "F": (median - 32) / 1.8}
    fitting = [
        u for u, each in readings.items() if low - MARGIN_DEGREES <= each <= high + MARGIN_DEGREES
    ]
    expected = "F" if habit == "F" else "C"
    if fitting and expected not in fitting:
        detail = (
            f"The temperatures are around {median:g}. They only match the earlier ones, of "
            f"{low:.3g} to {high:.3g} °C, if they are in °{fitting[0]}. Set `temperature_unit` to "
            "say which unit they are in."
        )
        raise ambiguous("temperature_unit", detail, ["C", "F"])
    if expected == "F":
        file = again(temperature_unit="F")
        file.warnings.append(AS_BEFORE)
    return file


def stored_range(stored: Stored, column: Column) -> Range | None:
    """Of the temperatures around that time; else of those a year before."""
    for back in (0, 365 * DAY):
        start, end = int(column.times.min()) - back, int(column.times.max()) - back
        values = stored(
            "temperature", max(start - NEAR_DAYS * DAY, 0), end + NEAR_DAYS * DAY
        ).values
        if len(values):
            low, high = np.quantile(values, [0.02, 0.98]).tolist()
            return low, high
    return None


@dataclass(frozen=True)
class Judge:
    read: Callable[[FileOptions], File]
    given: FileOptions
    series: LoadSeries
    habits: Habits
    stored: Stored

    def file(self) -> File:
        try:
            file, options = self._beside_its_habits(self.read(self.given))
        except Invalid as question:
            file, options = self._answered(question)
        return in_the_right_unit(
            file,
            lambda **unit: replace(self._read(options | unit), warnings=file.warnings),
            self.habits.temperature_unit,
            lambda column: stored_range(self.stored, column),
        )

    def _read(self, options: dict[str, Any]) -> File:
        return self.read(self.given.model_copy(update=options))

    def _open(self, habit: dict[str, Any]) -> dict[str, Any]:
        """What the user has not settled."""
        settled = self.given.given | self.series.settings.file_options.given
        return {name: value for name, value in habit.items() if name not in settled}

    def _beside_its_habits(self, plain: File) -> tuple[File, dict[str, Any]]:
        """As the last file with that header was read, unless the stored loads say otherwise."""
        habit = self._open(self.habits.of(plain.report.header))
        habit = {k: v for k, v in habit.items() if k != "date_order" and plain.options.get(k) != v}
        usual = plain
        with suppress(Invalid):
            usual = self._read(habit) if habit else plain
        if not (_same(usual, plain) or self._misfit(plain) < CLEARLY_BETTER * self._misfit(usual)):
            return _noted(usual, habit), habit
        self._check_not_shifted(plain)
        return plain, {}

    def _answered(self, question: Invalid) -> tuple[File, dict[str, Any]]:
        """By a habit; or for the order of day and month, by where the stored loads end."""
        asked = question.errors[0].field if question.code == "ambiguous_file" else None
        for header, habit in reversed(self.habits.by_header):
            if asked in (habit := self._open(habit)):
                with suppress(Invalid):
                    if (file := self._read(habit)).report.header == header:
                        return _noted(file, habit), habit
        if asked == "date_order" and (last := self.series.last_load):
            tried = [(self._read(each), each) for each in ({asked: "dmy"}, {asked: "mdy"})]
            near = [each for each in tried if abs(_first(each[0]) - last) < COMPARED_DAYS * DAY]
            if len(near) == 1:
                return near[0]
        raise question

    def _misfit(self, file: File) -> float:
        """How far its loads are from the nearest stored at the same times of day; else NaN.

        A few loads may be close by chance, so they count as somewhat off however close they are.
        """
        if "load" not in file.tracks or len((loads := file.tracks["load"]).times) == 0:
            return np.nan
        span = int(loads.times[0]) - COMPARED_DAYS * DAY, int(loads.times[-1]) + 1
        stored, nearest = self.stored("load", *span), np.full(len(loads.times), np.nan)
        for days in range(COMPARED_DAYS + 1):
            nearest = np.where(np.isnan(nearest), stored.at(loads.times - days * DAY), nearest)
        misses = np.abs(loads.values - nearest)[np.isfinite(nearest)]
        if len(misses) == 0:
            return np.nan
        return float(misses.mean() + BY_CHANCE * np.nanmean(np.abs(nearest)) / len(misses))

    def _check_not_shifted(self, file: File) -> None:
        """Loads that are stored already, but some hours away, are on another clock."""
        loads, step = file.tracks.get("load"), self.series.timeline.step
        if loads is None or file.report.clock == AS_STAMPED or not self._open({"timezone": 0}):
            return
        if len(loads.times) < FEWEST_SAME or not self._open({"stamp": 0}):
            return
        loads = loads.only(slice(DAY // step + FEWEST_SAME))
        stored = self.stored(
            "load", int(loads.times[0]) - MOST_SHIFT, int(loads.times[-1]) + MOST_SHIFT
        )
        for shift in sorted(range(-(MOST_SHIFT // step) * step, MOST_SHIFT + 1, step), key=abs):
            theirs = stored.at(loads.times + shift)
            same = np.isclose(theirs, loads.values, rtol=1e-6, atol=0)
            if len(set(theirs[same])) >= FEWEST_SAME and same[np.isfinite(theirs)].mean() > 0.9:
                if shift:
                    detail = (
                        f"The same load readings are already stored {abs(shift) // 60} minutes "
                        f"{'later' if shift > 0 else 'earlier'}. Set `timezone` to the file's "
                        "time zone, or set `stamp` to say whether its timestamps mark the start "
                        "or the end of each interval."
                    )
                    raise ambiguous("timezone", detail)
                return


def _first(file: File) -> int:
    return min(int(each.times[0]) for each in file.tracks.values() if len(each.times))


def _same(one: File, other: File) -> bool:
    return one.tracks.keys() == other.tracks.keys() and all(
        np.array_equal(each, other.tracks[name], equal_nan=True)
        for name, each in one.tracks.items()
    )


def _noted(file: File, habit: dict[str, Any]) -> File:
    listed = " and ".join(f"`{name}={value}`" for name, value in habit.items())
    note = (
        f"The file was read with {listed}, like the last file with this header. If that is wrong, "
        "set the options yourself."
    )
    return replace(file, warnings=[*file.warnings, note])
