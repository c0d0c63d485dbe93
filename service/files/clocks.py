"""From what the clock showed to instants, across both changes of the clocks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from plar_core.arrays import Bools, Floats, Ints
from service import clock
from service.clock import DAY, HOUR
from service.files import vocabulary as says
from service.files.cells import parse_offset
from service.files.layout import Row
from service.files.schemas import ambiguous
from service.files.stamps import Stamps
from service.timeline import usual_spacing

Clock = str | int  # a zone, or a fixed offset
STATED_OFFSET = r"(?i)\b(?:UTC|GMT)\s?[-+−]\s?\d\d?(?::?\d\d)?"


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


def find_clock(
    option: str | None, headers: Sequence[str], preamble: Sequence[Row], zone: str
) -> Clock:
    """The option; else what the time's header says; else the lines above; else the series' zone."""
    if option:
        if (
            found := option
            if option in clock.zone_names()
            else parse_offset(option.replace(" ", "+"), zone)
        ) is None:
            raise ambiguous(
                "timezone", f"{option!r} is no clock: give `timezone` as Europe/Paris or +10:00."
            )
        return found
    header = " ".join(headers)
    if (stated := _stated_clock(header, zone)) is not None:
        return stated
    if header in says.CENTRAL_EUROPE:
        return "Europe/Brussels"
    if header in says.UTC:
        return 0
    for names, values in zip(preamble, [*preamble[1:], []], strict=False):
        for k, name in enumerate(names):
            if "offset" in says.words(name):
                for cell in [*names[k + 1 : k + 2], *values[k : k + 1]]:
                    if (
                        re.fullmatch(r"[-+]?\d+(\.\d+)?", cell)
                        and abs(size := float(cell)) <= 14 * HOUR
                    ):
                        return round(
                            size * (1 if abs(size) > 840 else 60 if abs(size) > 14 else HOUR)
                        )
                    if (offset := parse_offset(cell, zone)) is not None:
                        return offset
    lines = [" ".join(row) for row in preamble]
    if (stated := _stated_clock("\n".join(lines), zone)) is not None:
        return stated
    about_the_clock = r"(?i)(zone|times?|stamps?|fuseau)\W+((are|is|in|en)\W+)*(UTC|GMT)\b"
    return 0 if any(re.search(about_the_clock, line) for line in lines) else zone


def _stated_clock(text: str, zone: str) -> Clock | None:
    if found := re.search(STATED_OFFSET, text):
        return parse_offset(found[0].replace(" ", ""), zone)
    zones = [
        each for each in re.findall(r"[A-Z]\w+(?:/[\w+-]+)+", text) if each in clock.zone_names()
    ]
    return next(iter(zones), None)


def describe(its_clock: Clock) -> str:
    if isinstance(its_clock, str):
        return its_clock
    hours, minutes = divmod(abs(its_clock) // 60, 60)
    return f"UTC{'-' if its_clock < 0 else '+'}{hours:02d}:{minutes:02d}" if its_clock else "UTC"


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
            detail = "The dates fit both day first and month first: give `date_order`, dmy or mdy."
            raise ambiguous("date_order", detail)
    return found[orders[0]], orders[0]


def _oddness(instants: Instants, days: Floats) -> float:
    distances = np.diff(np.unique(instants.times[instants.usable]))
    breaks = np.abs(distances - (usual_spacing(instants.times[instants.usable]) or 0)) > HOUR
    repeats = instants.usable.sum() - len(distances)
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
    if ends:  # the interval before a change may end by either clock
        early, late = (each + 1 for each in clock.instants_of(walls - 1, zone))
        on_time = absent & (early == late)
        first = np.where(early < late, early, first)
    found.times[rows] = first

    twice = np.flatnonzero(first < second)
    for day in np.unique(walls[twice] // DAY):
        hour, seen, turned = twice[walls[twice] // DAY == day], set(), False
        once = len(set(walls[hour])) == len(hour)
        for k in hour:
            alone = (walls[hour] == walls[k]).sum() == 1
            if walls[k] in seen or (turned and alone):
                found.times[rows[k]], turned = second[k], True
            seen.add(walls[k])
        if once:
            found.misfits += 1
            when = clock.stamp(first[hour[0]], zone)[:10]
            found.notes.append(
                f"The repeated hour of {when} is there once, and is read as the first."
            )

    if (absent := absent & has_values[rows]).any():
        others = found.times[rows[~absent & has_values[rows]]]
        found.skipped[rows[absent]] = taken = np.isin(first[absent], others)
        found.misfits += int(taken.sum())
        for count, fate in (
            (taken.sum(), "left out"),
            ((~taken & ~on_time[absent]).sum(), "moved an hour on"),
        ):
            if count:
                found.notes.append(
                    f"{count} rows are in an hour that does not exist in {zone}, and were {fate}. "
                    "If the file's clock never changes, give `timezone`."
                )
    found.skipped[rows[(first > second) & ~has_values[rows]]] = True
