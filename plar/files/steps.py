"""Bring a file's readings to the series' step."""

import numpy as np

from plar.base.errors import Invalid
from plar.files.tables.ledger import Ledger
from plar.files.tables.options import ambiguous
from plar.readings import checks
from plar.readings.timeseries import Column
from plar.settings.series import SeriesSettings
from plar.time.clock import DAY
from plar.time.timeline import STEP_NAMES, STEPS, Timeline, usual_spacing
from plar_core.arrays import Ints

JITTER = 20  # seconds by which a logger's stamps may stray
SURE_OF_SPACING = 12  # rows


def without_jitter(times: Ints) -> Ints:
    spacing = usual_spacing(times[:5000]) or DAY
    stray = (times + 30) % 60 - 30
    return np.where(np.abs(stray) <= JITTER, times - stray, times) if spacing > 120 else times


def on_the_grid(
    found: dict[str, Column], settings: SeriesSettings, lag: int | None, ledger: Ledger
) -> tuple[dict[str, Column], SeriesSettings]:
    """`lag` is how far the stamps are from their intervals' starts; None if that is unknown."""
    spacing = usual_spacing(found["load"].times) if "load" in found else None
    if settings.step is None and spacing:
        settings = settings.model_copy(update={"step": _step_for(spacing)})
    if lag is None and (lag := STEPS.get(settings.step or "")) is None:
        detail = "One end stamp does not tell when it starts: set the series' `step`."
        raise ambiguous("step", detail)
    placed = {}
    for name, column in found.items():
        if lag:  # loads may be further apart than the file's rows
            own = spacing if name == "load" and len(column.rows) > SURE_OF_SPACING else None
            starts = _to_starts(column.times, own or lag, settings.timezone)
            column = Column(column.rows, starts, column.values)
        placed[name] = _placed(name, column, settings, ledger)
    return {name: column for name, column in placed.items() if len(column.rows)}, settings


def _placed(name: str, column: Column, settings: SeriesSettings, ledger: Ledger) -> Column:
    far = checks.strays(column.times)
    ledger.add(checks.stray_faults(column.only(far), settings.timezone), int(far.sum()))
    column = column.only(~far)
    if not settings.step:
        return column
    if name == "load":
        column = _loads_to_step(column, settings, ledger.notes)
    else:
        sums, counts = _sums_by_step(column, settings.timeline)
        column = Column(sums.rows, sums.times, sums.values / counts)
    off = ~settings.timeline.on_grid(column.times)
    ledger.add(checks.off_grid(column.only(off), settings.timeline), int(off.sum()))
    return column.only(~off)


def _to_starts(ends: Ints, spacing: int, zone: str) -> Ints:
    if spacing == DAY:
        days = Timeline(zone, DAY)
        return days.starts(days.indices(ends) - 1)
    return ends - spacing


def _step_for(spacing: int) -> str | None:
    """For a series that has none yet: the loads' own, or the finest that they add up to."""
    fitting = (name for name, seconds in STEPS.items() if seconds % spacing == 0)
    return STEP_NAMES.get(spacing) or (next(fitting, None) if spacing < 3600 else None)


def _sums_by_step(column: Column, timeline: Timeline) -> tuple[Column, Ints]:
    """Also gives how many readings each sum has. `column` is in time order, without repeats."""
    steps = timeline.indices(column.times)
    firsts = np.flatnonzero(np.diff(steps, prepend=steps[0] - 1))
    sums = np.add.reduceat(column.values, firsts)
    counts = np.diff(firsts, append=len(steps))
    return Column(column.rows[firsts], timeline.starts(steps[firsts]), sums), counts


def _loads_to_step(column: Column, settings: SeriesSettings, notes: list[str]) -> Column:
    """Loads off the grid stay off it, to be refused."""
    timeline, spacing = settings.timeline, usual_spacing(column.times) or DAY
    _check_spacing(column.times, spacing, timeline.step)
    if spacing >= timeline.step:
        return column
    sums, counts = _sums_by_step(column, timeline)
    lengths = timeline.starts(timeline.indices(sums.times) + 1) - sums.times
    whole = counts * spacing >= lengths
    if settings.quantity == "energy":
        column, how, fate = sums.only(whole), "summed", "left out, since their sums would be short"
    else:
        column = Column(sums.rows, sums.times, sums.values / counts)
        how, fate = "averaged", "averaged over those present"
    notes.append(f"The loads were {how} into steps of {settings.step}.")
    if not whole.all():
        notes.append(f"{(~whole).sum()} steps lack some of their readings, and were {fate}.")
    return column


def _check_spacing(times: Ints, spacing: int, step: int) -> None:
    distances = np.diff(times)
    if spacing > step and len(times) > SURE_OF_SPACING and (distances >= spacing).all():
        raise Invalid(
            "step_too_coarse",
            f"The loads are {spacing // 60} minutes apart, and the step is {STEP_NAMES[step]}. "
            "Make a series with that step, or export finer readings.",
        )
    if spacing < step and step % spacing and np.mean(distances == spacing) > 0.9:
        raise Invalid(
            "step_mismatch",
            f"Loads {spacing / 60:g} minutes apart do not add up to steps of {STEP_NAMES[step]}. "
            "Make a series whose step is a multiple of theirs.",
        )
