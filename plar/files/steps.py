"""Bring a file's readings to the series' step."""

from dataclasses import replace

import numpy as np

from plar.base.errors import Invalid
from plar.files.tables.ledger import Ledger
from plar.files.values.logs import Log
from plar.readings import checks
from plar.readings.pieces import Pieces
from plar.readings.timeseries import Column
from plar.time import clock
from plar.time.clock import DAY, HOUR
from plar.time.timeline import STEP_NAMES, STEPS, Timeline, usual_spacing
from plar_core.arrays import Bools, Ints, latest

JITTER = 20  # seconds by which a logger's stamps may stray
ON_THE_MINUTE = 0.9  # the share of them that are then within that of a minute
SURE_OF_SPACING = 12  # rows
SURE_OF_A_CHANGE = 6  # rows in a row at another spacing


def without_jitter(times: Ints) -> Ints:
    spacing = usual_spacing(times[:5000]) or DAY
    stray = (times + 30) % 60 - 30
    if spacing <= 120 or not stray.any():
        return times
    some = np.unique(times[:5000])
    if (
        np.mean(np.abs(stray) <= JITTER) < ON_THE_MINUTE
        and not Log(some, some * 1.0, some * 0.0).spacing
    ):
        return times  # they come at any second
    moved = (np.abs(stray) <= JITTER) & ~np.isin(times - stray, times)  # else it is a further row
    return np.where(moved, times - stray, times)


def step_for(spacing: int) -> str | None:
    """For a series that has none yet: the loads' own, or the finest that they add up to."""
    fitting = (name for name, seconds in STEPS.items() if seconds % spacing == 0)
    return STEP_NAMES.get(spacing) or (next(fitting, None) if spacing < HOUR else None)


def lengths_of(times: Ints, usual: int, ends: bool) -> Ints:
    """How long each reading lasts, as a source may move from hours to quarters on the way."""
    distances = np.diff(times)
    firsts = np.flatnonzero(np.diff(distances, prepend=0))
    counts = np.diff(firsts, append=len(distances))
    possible = (distances[firsts] <= HOUR) & (
        (usual % distances[firsts] == 0) | (distances[firsts] % usual == 0)
    )
    settled = np.repeat((counts >= SURE_OF_A_CHANGE) & possible, counts)
    if usual > HOUR or not settled.any():
        return np.full(len(times), usual)
    lengths = distances[np.maximum(latest(settled), settled.argmax())]
    # Between two settled stretches, rows that come more closely belong to the finer one.
    lengths = np.where(
        (distances < lengths) & np.isin(distances, distances[settled]), distances, lengths
    )
    return np.concatenate([lengths[:1], lengths] if ends else [lengths, lengths[-1:]])


def to_starts(column: Column, lengths: Ints | int, timeline: Timeline) -> Column:
    days = replace(timeline, step=DAY)
    starts = (
        days.starts(days.indices(column.times) - 1)
        if np.all(lengths == DAY)
        else column.times - lengths
    )
    return Column(column.rows, starts, column.values)


def refuse_strays(column: Column, zone: str, ledger: Ledger) -> Bools:
    """Gives the rows that are left."""
    far = checks.strays(column.times)
    ledger.add(checks.stray_faults(column.only(far), zone), int(far.sum()))
    return ~far


def check_fit(length: int, step: int) -> None:
    """Of loads that are sure to last so long."""
    if length > step + HOUR * (step == DAY):
        own = STEP_NAMES.get(length)
        remedy = f"Create a series whose `step` is {own}, or export" if own else "Export"
        raise Invalid(
            "step_too_coarse",
            f"The load readings are {length // 60} minutes apart, but the series' step is "
            f"{STEP_NAMES[step]}. {remedy} finer readings.",
        )
    if length < step and step % length and step < DAY:
        raise Invalid(
            "step_mismatch",
            f"Readings that are {length / 60:g} minutes apart do not add up to steps of "
            f"{STEP_NAMES[step]}. Create a series whose step is a multiple of that spacing.",
        )


def changes_of_spacing(times: Ints, lengths: Ints, zone: str) -> list[str]:
    return [
        f"From {clock.stamp(times[k], zone)} the readings are {lengths[k] / 60:g} minutes apart, "
        f"not {lengths[k - 1] / 60:g}."
        for k in np.flatnonzero(np.diff(lengths))[:3] + 1
    ]


def weather_pieces(column: Column, timeline: Timeline) -> Pieces:
    """Weather may come at any spacing."""
    spacing = usual_spacing(column.times) or timeline.step
    seconds = spacing if spacing < timeline.step else DAY + HOUR
    return Pieces(
        column.rows, column.times, np.full(len(column.rows), float(seconds)), column.values
    )
