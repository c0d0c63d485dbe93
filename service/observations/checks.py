"""What a batch must satisfy before any of it is stored."""

import numpy as np

from plar_core.arrays import Ints
from service import clock
from service.errors import MOST_LISTED, Fault, Invalid, bad_rows
from service.observations.readings import Column, Track
from service.timeline import STEP_NAMES, Timeline, usual_spacing


def infer_step(load_times: Ints) -> str | None:
    if (spacing := usual_spacing(load_times)) is None:
        return None
    if spacing not in STEP_NAMES:
        raise Invalid(
            "unknown_step",
            f"Nothing was stored. The loads are mostly {spacing / 60:g} minutes apart, which is "
            f"not a step: set the series' `step` to one of {', '.join(STEP_NAMES.values())}.",
        )
    return STEP_NAMES[spacing]


def tracks(columns: dict[str, Column], zone: str, timeline: Timeline | None) -> dict[str, Track]:
    """Each column in time order without repeats, or an error that names the bad rows."""
    faults: dict[tuple[int | None, str | None], Fault] = {}
    checked = {}
    for name, column in columns.items():
        column = column.only(np.argsort(column.times, kind="stable"))
        found = contradictions(name, column, zone) + (
            _off_grid(column, timeline) if timeline else []
        )
        faults |= {(fault.row, fault.field): fault for fault in found}
        first = np.diff(column.times, prepend=-1) != 0
        checked[name] = Track(column.times[first], column.values[first])
    if faults:
        raise bad_rows(list(faults.values()))
    return {name: track for name, track in checked.items() if len(track.times)}


def contradictions(name: str, ordered: Column, zone: str) -> list[Fault]:
    before, after = ordered.values[:-1], ordered.values[1:]
    differ = (before != after) & ~(np.isnan(before) & np.isnan(after))
    faults = []
    for at in np.flatnonzero((np.diff(ordered.times) == 0) & differ)[:MOST_LISTED]:
        rows = ordered.rows[at : at + 2].tolist()
        detail = (
            f"rows {rows[0]} and {rows[1]} give {clock.stamp(ordered.times[at], zone)} "
            f"different values, {before[at]:g} and {after[at]:g}: keep one."
        )
        faults += [Fault(row=row, field=name, detail=detail) for row in rows]
    return faults


def _off_grid(column: Column, timeline: Timeline) -> list[Fault]:
    return [
        Fault(
            row=int(column.rows[at]),
            field="timestamp",
            detail=f"{clock.stamp(column.times[at], timeline.zone)} is off the grid of "
            f"{STEP_NAMES[timeline.step]} steps: stamp the start of the interval, such as "
            f"{clock.stamp(timeline.start(timeline.index(column.times[at])), timeline.zone)}.",
        )
        for at in np.flatnonzero(~timeline.on_grid(column.times))[:MOST_LISTED]
    ]
