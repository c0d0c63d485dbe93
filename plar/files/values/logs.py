"""Loads that are not one to an interval: running totals, and power that holds until it changes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar.files.tables.options import ambiguous
from plar.files.tables.table import check_size
from plar.readings.pieces import Pieces
from plar.time.clock import DAY, HOUR
from plar.time.timeline import Timeline, usual_spacing
from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.screening.instruments import is_running_total

PLAUSIBLE = 5  # times the large rises, for one across a rollover
SWAP = 200  # times the largest rises: a leap as large as this is a new meter
LONGEST_GLITCH, MOST_FALLS = 12, 0.2
SURE_HOURS, FEWEST_ROWS, SMALL_RISE = 20, 6, 0.01


@dataclass(frozen=True)
class Log:
    """One column in time order. NaN marks a row that says that the value is unknown."""

    rows: Ints
    times: Floats  # with their fractions of a second
    values: Floats

    def only(self, kept: Bools | Ints) -> Self:
        return type(self)(self.rows[kept], self.times[kept], self.values[kept])

    def in_order(self) -> Self:
        """Of rows with one time, the last holds."""
        log = self.only(np.argsort(self.times, kind="stable"))
        return log.only(np.diff(log.times, append=np.inf) > 0)

    @property
    def spacing(self) -> int | None:
        """That of most of its time, if it has one."""
        whole = np.rint(self.times).astype(np.int64)
        spacing, distances = usual_spacing(whole), np.diff(whole)
        if spacing is None:
            return None
        near = distances[distances <= max(HOUR, 2 * spacing)]
        return (
            spacing if near[np.abs(near - spacing) <= spacing / 10].sum() > near.sum() / 2 else None
        )


def held(log: Log, timeline: Timeline, longest: float = np.inf) -> Pieces:
    """The mean over time. The last row has no end, nor has one over `longest` from the next."""
    seconds = np.diff(log.times)
    amounts = np.where(seconds <= longest, log.values[:-1] * seconds, np.nan)
    pieces = _by_step(log, amounts, timeline)
    return Pieces(
        pieces.rows, pieces.times, pieces.seconds, (pieces.values / pieces.seconds).round(9)
    )


def differenced(log: Log, timeline: Timeline, notes: list[str]) -> Pieces:
    """The energy of each step. What is not known, as over a gap or a reset, is not made up."""
    known = log.only(np.isfinite(log.values))
    falls = np.count_nonzero(np.diff(known.values) < 0)
    if falls > max(MOST_FALLS * len(known.values), 2):
        detail = (
            "The readings often fall, so they are not a running total. Set `values=held` for "
            "power that lasts until the next reading, or `values=interval` if each is the load of "
            "its own interval."
        )
        raise ambiguous("values", detail, ["held", "interval"])
    valid = known.only(~_glitches(known.values))
    if dropped := len(known.values) - len(valid.values):
        notes.append(
            f"{dropped} readings of the running total do not fit those around them, and were left "
            "out."
        )
    spacing = valid.spacing
    valid, rises, unknown = _restarted_at_midnights(valid, _rises(valid.values), timeline.zone)
    if unknown:
        notes.append(f"The running total restarts {unknown} times. Those steps were left out.")
    # A log of changes is silent while next to nothing is used.
    seconds, used = np.diff(valid.times), rises[rises > 0]
    little = 0 if spacing or len(used) == 0 else 2 * np.median(used)
    step = np.diff(
        timeline.starts(timeline.indices(valid.times[:-1].astype(np.int64)) + np.c_[[0, 1]]), axis=0
    )[0]
    close = seconds <= (1.1 * step if spacing else np.maximum(2 * step, HOUR))
    return _by_step(valid, np.where(close | (rises <= little), rises, np.nan), timeline)


def _restarted_at_midnights(log: Log, rises: Floats, zone: str) -> tuple[Log, Floats, int]:
    """A counter that starts again from zero at midnight gets a row for that. Also counts the gaps.

    What it counted between its last reading and midnight is not known, unless it logs every change.
    """
    days = Timeline(zone, DAY)
    midnights = days.starts(days.indices(log.times[1:].astype(np.int64)))
    restarts = (np.diff(log.values) < 0) & (log.values[1:] >= 0) & (log.times[:-1] <= midnights)
    (places,) = (restarts & (log.values[1:] < log.values[:-1] / 2)).nonzero()
    since, before = log.values[places + 1], np.nan if log.spacing else 0
    rises = rises.copy()
    rises[places] = since
    rises = np.insert(rises, places, before)
    times = np.insert(log.times, places + 1, midnights[places])
    log = Log(
        np.insert(log.rows, places + 1, log.rows[places]),
        times,
        np.insert(log.values, places + 1, 0),
    )
    lasts = np.diff(times) > 0
    return log.only(np.append(True, lasts)), rises[lasts], int(np.isnan(rises[lasts]).sum())


def looks_like_a_total(times: Floats, values: Floats) -> bool | None:
    """None if it may be one, but is too short or too even to be sure."""
    values = -values if (values < 0).all() else values  # some meters count what is drawn downwards
    rises = np.diff(values)
    if len(values) < FEWEST_ROWS or not (rises > 0).any():
        return False
    even = np.mean(np.isclose(rises, np.median(rises[rises > 0]))) > 0.8
    if times[-1] - times[0] >= SURE_HOURS * HOUR and not even:
        if np.mean(rises < 0) < MOST_FALLS:
            values = values[~_glitches(values)]
        if is_running_total(values, 1):
            return True
    slight = values[-1] - values[0] < SMALL_RISE * values[0]
    long = times[-1] - times[0] >= SURE_HOURS * HOUR * (2 if even else 0.5)
    return None if (rises >= 0).all() and np.mean(rises > 0) > 0.5 and (slight or long) else False


def _glitches(values: Floats) -> Bools:
    """A few readings far below or above a total that then goes on as before."""
    glitches, rises = np.zeros(len(values), dtype=bool), np.diff(values)
    limit = _plausible(rises)
    for fall in (np.flatnonzero(rises < 0) + 1).tolist():
        if glitches[fall - 1] or glitches[fall]:
            continue
        after, before = (
            values[fall : fall + LONGEST_GLITCH],
            values[max(fall - LONGEST_GLITCH, 0) : fall],
        )
        (back,), (under,) = (after >= before[-1]).nonzero(), (before <= after[0]).nonzero()
        slight = before[-1] - after[0] <= limit and after[0] > before[-1] / 2
        if len(back) and (slight or after[back[0]] - after[back[0] - 1] > limit):
            glitches[fall : fall + back[0]] = True
        elif len(under) and before[under[-1] + 1] - before[under[-1]] > limit:
            glitches[fall - len(before) + under[-1] + 1 : fall] = True
    return glitches


def _plausible(rises: Floats) -> float:
    used = rises[rises > 0]
    return PLAUSIBLE * float(np.quantile(used, 0.8, method="lower")) if len(used) else 0


def _rises(values: Floats) -> Floats:
    """Across a rollover at a power of ten too; NaN where the total starts again, or leaps."""
    rises = np.diff(values)
    top = 10 ** np.ceil(np.log10(np.maximum(values[:-1], 1e-9)))
    limit = np.minimum(_plausible(rises), top / 20)
    rolled = np.where((rises + top >= 0) & (rises + top <= limit), rises + top, np.nan)
    used = rises[rises > 0]
    swapped = rises > SWAP * (np.quantile(used, 0.99, method="lower") if len(used) else np.inf)
    return np.where(rises < 0, rolled, np.where(swapped, np.nan, rises))


def _by_step(log: Log, amounts: Floats, timeline: Timeline) -> Pieces:
    """From what came between each row and the next, spread evenly over that time."""
    if len(amounts) == 0:
        return Pieces(log.rows[:0], log.rows[:0], amounts, amounts)
    first, last = (timeline.index(log.times[k]) for k in (0, -1))
    check_size(last - first, 1)
    edges, known = timeline.starts(np.arange(first, last + 2)), np.isfinite(amounts)
    sums, covered = (
        np.diff(
            np.interp(edges, log.times, np.concatenate([[0], np.cumsum(np.where(known, each, 0))]))
        )
        for each in (amounts, np.diff(log.times))
    )
    rows = log.rows[(np.searchsorted(log.times, edges[:-1], side="right") - 1).clip(0)]
    starts = np.maximum(edges[:-1], int(log.times[0]))
    return Pieces(rows, starts, covered, sums.round(9)).only(covered > 1e-3)
