"""From what the clock showed to instants, across both changes of the clocks."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from plar.files.tables.options import ambiguous
from plar.files.times.clocks import Clock
from plar.files.times.stamps import Stamps
from plar.time import clock
from plar.time.clock import DAY, HOUR
from plar.time.timeline import usual_spacing
from plar_core.arrays import Bools, Floats, Ints


@dataclass
class Instants:
    times: Ints
    readable: Bools
    skipped: Bools  # in the hour that does not exist, with no room after it
    notes: list[str] = field(default_factory=list)
    misfits: int = 0

    @property
    def usable(self) -> Bools:
        return np.logical_and(self.readable, ~self.skipped)


def locate(
    stamps: Stamps, order: str | None, its_clock: Clock, ends: bool, has_values: Bools
) -> tuple[Instants, str | None]:
    """Also gives the order of day and month: the one that makes the most regular series."""
    orders = [order] if order in stamps.days else list(stamps.days)
    found = {
        each: _instants(stamps, stamps.days[each], its_clock, ends, has_values) for each in orders
    }
    if len(found) > 1:
        oddness = {each: _oddness(found[each], stamps.days[each]) for each in orders}
        oddness["ymd"] += 0.5  # two-digit years rarely come first
        orders.sort(key=oddness.__getitem__)
        if oddness[orders[0]] == oddness[orders[1]] and found[orders[0]].readable.any():
            detail = (
                "The dates could be day first or month first. Set `date_order=dmy` for day first, "
                "or `date_order=mdy` for month first."
            )
            raise ambiguous("date_order", detail)
    return found[orders[0]], orders[0]


def _oddness(instants: Instants, days: Floats) -> float:
    distinct = np.unique(instants.times[instants.usable])
    distances = np.diff(distinct)
    breaks = np.abs(distances - (usual_spacing(distinct) or 0)) > HOUR
    repeats = instants.usable.sum() - len(distinct)
    sparse = (distances > 27 * DAY).sum()
    return float(np.isnan(days).sum() + breaks.sum() + sparse + repeats + instants.misfits)


def _instants(
    stamps: Stamps, days: Floats, its_clock: Clock, ends: bool, has_values: Bools
) -> Instants:
    walls = days * DAY + stamps.seconds
    readable = (walls >= clock.EARLIEST + DAY) & (walls < clock.LATEST - DAY)
    offsets = stamps.offsets
    if isinstance(its_clock, int):
        offsets = np.where(np.isnan(offsets), its_clock, offsets)
    times = np.where(readable, walls - np.nan_to_num(offsets), 0).astype(np.int64)
    found = Instants(times, readable, np.zeros(len(times), dtype=bool))
    local = readable & np.isnan(offsets)
    if isinstance(its_clock, str) and local.any():
        if stamps.period:
            local &= ~_count_from_midnight(found, local, days, stamps.seconds, its_clock)
        _resolve(found, np.flatnonzero(local), its_clock, ends, has_values)
    return found


def _count_from_midnight(
    found: Instants, local: Bools, days: Floats, seconds: Floats, zone: str
) -> Bools:
    """Place the periods of days that number as many as they last, such as 46 or 50; say which."""
    rows = np.flatnonzero(local)
    distinct, which = np.unique(days[rows].astype(np.int64), return_inverse=True)
    starts, ends = (clock.instants_of((distinct + k) * DAY, zone)[0] for k in (0, 1))
    last = np.zeros(len(distinct))
    np.maximum.at(last, which, seconds[rows])
    counted = np.where(ends - starts > DAY, last > DAY, last <= ends - starts)[which]
    found.readable[rows[~counted & (seconds[rows] > DAY)]] = False
    found.times[rows[counted]] = starts[which[counted]] + seconds[rows[counted]]
    placed = ~found.readable
    placed[rows[counted]] = True
    return placed


def _resolve(found: Instants, rows: Ints, zone: str, ends: bool, has_values: Bools) -> None:
    """Turn the wall times at those rows into instants, in place."""
    if len(rows) > 1 and np.median(np.sign(np.diff(found.times[rows]))) < 0:
        rows = rows[::-1]  # newest first
    walls = found.times[rows]
    first, second = clock.instants_of(walls, zone)
    absent = first > second
    on_time = np.zeros(len(rows), dtype=bool)
    early, late = (each + 1 for each in clock.instants_of(walls - 1, zone))
    if ends:  # the interval before a change may end by either clock
        on_time = absent & (early == late)
        first = np.where(early < late, early, first)
    # The one after it may start by the old clock too: 02:00, and then 01:15.
    turns = (early < late) & (first == second) & (np.diff(walls, append=walls[-1:]) < 0)
    turns &= np.roll(first < second, -1) & np.roll(first < second, 1)
    found.times[rows] = np.where(turns, early, first)

    twice = np.flatnonzero(first < second)
    for day in np.unique(walls[twice] // DAY):
        hour = twice[walls[twice] // DAY == day]
        again = hour[_second_pass(walls[hour].tolist())]
        found.times[rows[again]] = second[again]
        if len(again) == 0:
            found.misfits += 1
            date = clock.stamp(first[hour[0]], zone)[:10]
            found.notes.append(
                f"The repeated hour of {date}, when the clocks went back, appears only once and "
                "was read as the first of the two. If the file does not use daylight saving "
                "time, set `timezone` to a fixed one such as UTC."
            )

    filled = has_values[rows]
    if (moved := absent & filled).any():
        taken = np.isin(first[moved], found.times[rows[~absent & filled]])
        found.skipped[rows[moved]] = taken
        found.misfits += int(taken.sum())
        found.notes += _absent_hour_notes(taken, zone, "left out")
        found.notes += _absent_hour_notes(~taken & ~on_time[moved], zone, "moved an hour later")
    found.skipped[rows[(first > second) & ~filled]] = True


def _second_pass(walls: list[int]) -> Bools:
    """Of a repeated hour's rows: those seen before, and lone ones after the clock went back."""
    counts, seen, turned, again = Counter(walls), set(), False, []
    latest = walls[0]
    for wall in walls:
        turned |= wall in seen or wall < latest - HOUR // 2  # a log of changes repeats no stamp
        latest = max(latest, wall)
        again.append(wall in seen or (turned and counts[wall] == 1))
        seen.add(wall)
    return np.array(again)


def _absent_hour_notes(rows: Bools, zone: str, fate: str) -> list[str]:
    if not rows.any():
        return []
    return [
        f"{rows.sum()} rows are in an hour that does not exist in {zone}, and were {fate}. If the "
        "file does not use daylight saving time, set `timezone`."
    ]
