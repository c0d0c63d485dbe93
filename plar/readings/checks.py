"""What a batch must satisfy before any of it is stored."""

import time

import numpy as np

from plar.base.errors import MOST_LISTED, NOTHING_STORED, Fault, Invalid, bad_rows
from plar.readings.series import LoadSeries
from plar.readings.timeseries import Column, TimeSeries
from plar.time import clock
from plar.time.clock import DAY
from plar.time.timeline import STEP_NAMES, Timeline, usual_spacing
from plar_core.arrays import Bools, Floats, Ints

MOST_YEARS = 40
FAR_APART, FEWEST_TOGETHER = 366 * DAY, 12
FAR_IN_THE_FUTURE, LONG_SILENCE = 7 * DAY, 31 * DAY
FAR_SHARE, FAR_DEGREES, MANY = 0.25, 5, 100  # of the usual load, or °C; and values
UNIT_SLIP = 100  # times the usual size


def infer_step(load_times: Ints) -> str | None:
    if (spacing := usual_spacing(load_times)) is None:
        return None
    if spacing > DAY:
        raise Invalid(
            "unknown_step",
            f"{NOTHING_STORED}The load readings are mostly {spacing / DAY:g} days apart, but the "
            "longest step is a day. Export finer readings or, if these are daily readings with "
            "gaps, set the series' `step` to P1D.",
        )
    if spacing not in STEP_NAMES:
        raise Invalid(
            "unknown_step",
            f"{NOTHING_STORED}The load readings are mostly {spacing / 60:g} minutes apart, which "
            "is not a supported step. Set the series' `step` to one of "
            f"{', '.join(STEP_NAMES.values())}.",
        )
    return STEP_NAMES[spacing]


def in_order(columns: dict[str, Column], series: LoadSeries) -> dict[str, TimeSeries]:
    """Each column in time order without repeats, or an error that names the bad rows."""
    faults: dict[tuple[int | None, str | None], Fault] = {}
    checked, zone = {}, series.settings.timezone
    for name, column in columns.items():
        column = column.in_order()
        found, given = contradictions(name, column, zone), column.only(~np.isnan(column.values))
        if series.settings.step:
            found += off_grid(given.only(~series.timeline.on_grid(given.times)), series.timeline)
        if name == "load":
            found += stray_faults(given.only(strays(given.times, series)), zone)
        faults |= {(fault.row, fault.field): fault for fault in found}
        first = column.firsts()
        checked[name] = TimeSeries(column.times[first], column.values[first])
    if faults:
        raise bad_rows(list(faults.values()))
    checked = {name: track for name, track in checked.items() if len(track.times)}
    ends = [int(track.times[k]) for track in checked.values() for k in (0, -1)]
    ends += [each for each in (series.first_load, series.last_load) if each is not None]
    if ends and max(ends) - min(ends) > MOST_YEARS * 366 * DAY:
        detail = (
            f"A series may span at most {MOST_YEARS} years, and this batch would take it beyond "
            "that."
        )
        raise Invalid("span_too_long", f"{detail} Check its dates, or delete old readings.")
    return checked


def _differ(ordered: Column) -> Bools:
    before, after = ordered.values[:-1], ordered.values[1:]
    differ: Bools = (before != after) & ~(np.isnan(before) & np.isnan(after))
    differ &= np.diff(ordered.times) == 0
    return differ


def clashing(ordered: Column) -> Bools:
    """The rows whose time also has another value."""
    return np.isin(ordered.times, ordered.times[1:][_differ(ordered)])


def contradictions(name: str, ordered: Column, zone: str) -> list[Fault]:
    faults = []
    for at in np.flatnonzero(_differ(ordered))[:MOST_LISTED]:
        rows, values = ordered.rows[at : at + 2].tolist(), ordered.values[at : at + 2]
        detail = (
            f"rows {rows[0]} and {rows[1]} give {clock.stamp(ordered.times[at], zone)} "
            f"different values, {values[0]:g} and {values[1]:g}: keep one."
        )
        faults += [Fault(row=row, field=name, detail=detail) for row in rows]
    return faults


def off_grid(column: Column, timeline: Timeline) -> list[Fault]:
    return [
        Fault(
            row=int(row),
            field="timestamp",
            detail=f"{clock.stamp(at, timeline.zone)} is off the grid of "
            f"{STEP_NAMES[timeline.step]} steps. Use the timestamp of the start of the interval, "
            f"such as {clock.stamp(timeline.start(timeline.index(at)), timeline.zone)}.",
        )
        for row, at in zip(column.rows[:MOST_LISTED], column.times, strict=False)
    ]


def strays(ordered: Ints, series: LoadSeries | None = None) -> Bools:
    """A few stamps far from the rest, which would otherwise become the origin."""
    if series and series.last_load and (np.abs(ordered - series.last_load) < DAY).all():
        return np.zeros(len(ordered), dtype=bool)
    reach = np.where(ordered > time.time() + 2 * DAY, FAR_IN_THE_FUTURE, FAR_APART)
    group = np.cumsum(np.diff(ordered, prepend=ordered[:1]) > reach)
    sizes = np.bincount(group)
    few = sizes < min(FEWEST_TOGETHER, sizes.max(initial=0))
    if series and series.first_load and series.last_load:
        near = (ordered > series.first_load - reach) & (ordered < series.last_load + reach)
        few = (sizes < min(FEWEST_TOGETHER, series.loads)) & (np.bincount(group, near) == 0)
    found: Bools = few[group]
    return found


def stray_faults(column: Column, zone: str) -> list[Fault]:
    detail = (
        "is far from the other readings: correct its date or, if it is right, send at "
        f"least {FEWEST_TOGETHER} readings from that time together."
    )
    return [
        Fault(row=int(row), field="timestamp", detail=f"{clock.stamp(at, zone)} {detail}")
        for row, at in zip(column.rows[:MOST_LISTED], column.times, strict=False)
    ]


def odd_origin(loads: TimeSeries, series: LoadSeries) -> list[str]:
    """Forecasts start from the last load, so a wrong date on it matters most."""
    times = loads.times[np.isfinite(loads.values)]
    new = np.concatenate([[series.last_load or 0], times[times > (series.last_load or 0)]])
    silences = np.diff(new[new > 0][-FEWEST_TOGETHER:])
    ahead = len(new) > 1 and new[-1] > time.time() + 2 * DAY
    if not ahead and silences.max(initial=0) < LONG_SILENCE:
        return []
    return [
        f"Forecasts now start from {series.stamp(new[-1])}, which is "
        f"{'in the future' if ahead else 'long after the other readings'}. If that is a mistake, "
        "delete the readings of that period."
    ]


def unit_slip(sent: Floats, stored: Floats, unit: str) -> list[str]:
    sizes = [np.abs(each[np.isfinite(each) & (each != 0)]) for each in (sent, stored)]
    if min(map(len, sizes)) == 0:
        return []
    ratio = _median(sizes[0]) / _median(sizes[1])
    if 1 / UNIT_SLIP < ratio < UNIT_SLIP or (ratio < 1 and len(sizes[0]) < FEWEST_TOGETHER):
        return []
    return [
        f"These load readings are {ratio:.4g} times the stored ones, which suggests a unit "
        f"mix-up, such as kW for MW. The series is in {unit}. To correct them, give them again in "
        "that unit."
    ]


def _median(values: Floats) -> float:
    """Many times quicker than NumPy's, on a few values."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def overwriting(name: str, sent: Floats, stored: Floats) -> list[str]:
    """A correction moves a value a little. Another column, or another series, moves most a lot."""
    both = np.isfinite(sent) & np.isfinite(stored)
    if both.sum() < FEWEST_TOGETHER:
        return []
    sent, stored = sent[both], stored[both]
    far = FAR_DEGREES if name == "temperature" else FAR_SHARE * np.median(np.abs(stored))
    count = np.count_nonzero(np.abs(sent - stored) > far)
    if count < max(FEWEST_TOGETHER, min(len(sent) / 4, MANY)):
        return []
    return [
        f"This replaces {count} stored {name} values with very different ones. If it was the "
        "wrong column or series, you can find the earlier values in the series' `corrections`."
    ]
