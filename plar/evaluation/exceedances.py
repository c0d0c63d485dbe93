"""How the published alerts did: which exceedances they foresaw, and which were false."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from plar.forecasts.alerts import Alert
from plar.settings.limits import Limits
from plar_core.arrays import Bools, Floats, Ints
from plar_core.forecasting.inputs.gaps import runs


class Watched(NamedTuple):
    """A publication's coming steps, the limits that it was made under, and its alerts."""

    start: int
    end: int
    limits: Limits
    alerts: Sequence[Alert]


class LimitScores(BaseModel):
    """Over the steps that were published under the present limits, and now have a reading."""

    exceedances: int = Field(0, description="Unbroken runs of readings beyond a limit")
    foreseen: int = Field(0, description="The exceedances that an alert overlapped")
    alerts: int = Field(0, description="Alerts that overlap count as one")
    false_alerts: int = Field(0, description="The alerts in which no reading passed the limit")


def limit_scores(
    limits: Limits, watched: Sequence[Watched], starts: Ints, loads: Floats
) -> LimitScores:
    """`starts` and `loads` are of consecutive steps, up to one beyond the last reading."""
    scores = LimitScores()
    for side, value in limits.by_side.items():
        ours = [each for each in watched if each.limits.by_side.get(side) == value]
        alerted = _within([a.span for each in ours for a in each.alerts if a.limit == side], starts)
        passed = loads > value if side == "upper" else loads < value
        passed &= _within([(each.start, each.end) for each in ours], starts)
        for span in map(slice, *runs(passed)):
            scores.exceedances += 1
            scores.foreseen += bool(alerted[span].any())
        for span in map(slice, *runs(alerted)):
            # One that is still open, or was cut by the window, may yet be right, or have been.
            is_whole = span.start > 0 and span.stop < len(starts) and np.isfinite(loads[span]).all()
            scores.alerts += bool(passed[span].any() or is_whole)
            scores.false_alerts += bool(is_whole and not passed[span].any())
    return scores


def _within(spans: Sequence[tuple[int, int]], starts: Ints) -> Bools:
    within = np.zeros(len(starts), dtype=bool)
    for span in spans:
        within[slice(*starts.searchsorted(span))] = True
    return within
