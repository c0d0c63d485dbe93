"""Whether a limit is passed as often as the forecasts' probabilities say. Give it the cases."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks.accuracy import each_on_a_core, run_parts
from benchmarks.cases import Case
from benchmarks.desk import at_each_gate
from benchmarks.long_range import all_cases
from benchmarks.timing import table
from plar.forecasts.forecast import forecast
from plar.forecasts.schemas import Parameters
from plar.settings.limits import Limits
from plar.time.calendars import day_number

SHARE, EDGES = 0.05, (0, 0.01, 0.1, 0.3, 0.7, 0.9, 1.001)


def reliability(case: Case) -> list[list[str]]:
    """A day ahead, with limits that the load passed in a twentieth of the steps before the test."""
    before = case.frame.load[: case.rounds("day-ahead")[0].fitted_at]
    lower, upper = np.nanquantile(before, [SHARE, 1 - SHARE]).tolist()
    settings = case.settings.model_copy(update={"limits": Limits(lower=lower, upper=upper)})
    history, found = (
        replace(case.history, series=replace(case.history.series, settings=settings)),
        [],
    )
    for day, then, model, gate in at_each_gate(history, case.listed["from"], case.listed["to"]):
        points = forecast(then, model, Parameters(day=day), gate).points
        loads = case.history.frame(*settings.timeline.day(day_number(day))).load
        found += [
            (point["probability_above"], point["probability_below"], load)
            for point, load in zip(points, loads, strict=True)
            if np.isfinite(load)
        ]
    above, below, loads = np.array(found).T
    sides = {"upper": (above, loads > upper), "lower": (below, loads < lower)}
    return [[f"{case.name}, {side}", *binned(*each)] for side, each in sides.items()]


def binned(stated: np.ndarray, passed: np.ndarray) -> list[str]:
    bins = [(stated >= low) & (stated < high) for low, high in pairwise(EDGES)]
    return [
        f"{100 * stated[each].mean():.1f}; {100 * passed[each].mean():.1f} ({each.sum():,})"
        if each.any()
        else ""
        for each in bins
    ]


def probabilities(cases: list[Case]) -> None:
    found = each_on_a_core(reliability, [c for c in cases if c.name in ("devon", "solar")])
    header = [f"{100 * low:.0f}–{100 * high:.0f}%" for low, high in pairwise(EDGES)]
    print(table(["Stated; seen, % (steps)", *header], [row for rows in found for row in rows]))


if __name__ == "__main__":
    run_parts({"probabilities": probabilities}, all_cases, __doc__)
