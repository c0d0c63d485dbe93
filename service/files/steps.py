"""Bring a file's readings to the series' step."""

import numpy as np

from plar_core.arrays import Ints
from service.clock import DAY
from service.errors import Invalid
from service.observations.readings import Column
from service.series.schemas import SeriesSettings
from service.timeline import STEP_NAMES, STEPS, Timeline, usual_spacing

JITTER = 20  # seconds by which a logger's stamps may stray
SURE_OF_SPACING = 12  # rows


def without_jitter(times: Ints) -> Ints:
    spacing = usual_spacing(times[:5000]) or DAY
    stray = (times + 30) % 60 - 30
    return np.where(np.abs(stray) <= JITTER, times - stray, times) if spacing > 120 else times


def to_starts(ends: Ints, spacing: int, zone: str) -> Ints:
    if spacing == DAY:
        days = Timeline(zone, DAY)
        return days.starts(days.indices(ends) - 1)
    return ends - spacing


def step_for(spacing: int) -> str | None:
    """For a series that has none yet: the loads' own, or the finest that they add up to."""
    fitting = (name for name, seconds in STEPS.items() if seconds % spacing == 0)
    return STEP_NAMES.get(spacing) or (next(fitting, None) if spacing < 3600 else None)


def to_step(name: str, column: Column, settings: SeriesSettings, notes: list[str]) -> Column:
    """`column` is in time order, without repeats. Loads off the grid stay off it, to be refused."""
    timeline, spacing = settings.timeline, usual_spacing(column.times) or DAY
    if name == "load" and spacing >= timeline.step:
        regular = (
            np.mean(np.diff(column.times) >= spacing) == 1
            if len(column.times) > SURE_OF_SPACING
            else False
        )
        if spacing > timeline.step and regular:
            raise Invalid(
                "step_too_coarse",
                f"The loads are {spacing // 60} minutes apart, and the step is {settings.step}. "
                "Make a series with that step, or export finer readings.",
            )
        return column
    steps = timeline.indices(column.times)
    firsts = np.flatnonzero(np.diff(steps, prepend=steps[0] - 1))
    starts, counts = timeline.starts(steps[firsts]), np.diff(firsts, append=len(steps))
    sums = np.add.reduceat(column.values, firsts)
    if name != "load":
        return Column(column.rows[firsts], starts, sums / counts)

    if timeline.step % spacing and np.mean(np.diff(column.times) == spacing) > 0.9:
        detail = f"Loads {spacing / 60:g} minutes apart do not add up to steps of {settings.step}."
        raise Invalid(
            "step_mismatch", f"{detail} Make a series whose step is a multiple of theirs."
        )
    whole = counts * spacing >= timeline.starts(steps[firsts] + 1) - starts
    summed = settings.quantity == "energy"
    notes.append(
        f"The loads were {'summed' if summed else 'averaged'} into steps of {settings.step}."
    )
    if not whole.all():
        fate = (
            "left out, since their sums would be short" if summed else "averaged over those present"
        )
        notes.append(f"{(~whole).sum()} steps lack some of their readings, and were {fate}.")
    if summed:
        return Column(column.rows[firsts], starts, sums).only(whole)
    return Column(column.rows[firsts], starts, sums / counts)
