"""Months ahead, and late readings, on real load. Give it the folder of the cases."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy import each_on_a_core, run_parts
from benchmarks.cases import Case, geometric_mean, load_cases
from benchmarks.timing import peak_bytes, seconds, table
from plar.forecasts.forecast import forecast
from plar.forecasts.scenarios import draw
from plar.forecasts.schemas import Parameters, ScenarioParameters
from plar.models.fitted import FittedModel
from plar.readings.history import InMemory
from plar.time import clock
from plar_core.arrays import take

YEAR_DAYS, ORIGIN_EVERY_DAYS, LEAST_SHARE = 366, 91, 0.95  # of a month's steps must have a reading
DELAYS = (14, 60)


def all_cases(folder: Path) -> list[Case]:
    return [case for cases in load_cases(folder).values() for case in cases]


def known_at(case: Case, origin: int) -> tuple[InMemory, FittedModel]:
    """No reading from that grid index on, whether of load or of weather."""
    end, history = case.settings.timeline.start(origin), case.history
    known = {name: history.readings(name, clock.EARLIEST, end) for name in history.by_name}
    then = InMemory.of(case.settings, known)
    return then, FittedModel.fit(then, end)


def months(case: Case) -> Iterator[list[float]]:
    """For each whole month of the year after each origin: two errors, and two coverages."""
    frame, per_day = case.frame, case.frame.per_day
    query = ScenarioParameters.checked({"horizon": f"P{YEAR_DAYS}D", "count": 100})
    for row in range(YEAR_DAYS * per_day, len(frame) - 180 * per_day, ORIGIN_EVERY_DAYS * per_day):
        paths = draw(*known_at(case, frame.start + row), query, 0)
        for _, rows, complete in paths.table.local_months():
            places = paths.table.steps[rows] - frame.start
            back = np.where(places - 364 * per_day < row, 364, 728) * per_day
            actual, repeated = take(frame.load, places), take(frame.load, places - back)
            if not complete or (read := np.isfinite(actual + repeated)).mean() < LEAST_SHARE:
                continue
            actual, loads = actual[read], paths.loads[:, rows[read]]
            sums = paths.table.mean[rows[read]].sum(), repeated[read].sum()
            bands = (np.quantile(of(loads, axis=1), [0.05, 0.95]) for of in (np.sum, np.max))
            pairs = zip(bands, (actual.sum(), actual.max()), strict=True)
            yield [
                *(abs(each / actual.sum() - 1) for each in sums),
                *(low <= value <= high for (low, high), value in pairs),
            ]


def year_ahead_of(case: Case) -> list[float]:
    found = list(months(case))
    return [len(found), *(100 * np.mean(found, axis=0))] if found else []


def year_ahead(cases: list[Case]) -> None:
    cases = [case for case in cases if case.name not in ("devon", "gefcom_poor_weather")]  # repeats
    pairs = zip(cases, each_on_a_core(year_ahead_of, cases), strict=True)
    found = {case.name: each for case, each in pairs if each}
    rows = [[name, f"{n:.0f}", *(f"{x:.1f}" for x in rest)] for name, (n, *rest) in found.items()]
    header = ["A month's energy", "Months", "Our error, %", "Last year's, %"]
    print(table([*header, "90% covers", "90% covers its peak"], rows))
    ratios = [ours / repeated for _, ours, repeated, *_ in found.values()]
    print(f"Our error is {geometric_mean(ratios):.2f} of last year's repeated.\n")


def late_of(case: Case) -> list[str]:
    scores = (case.backtest("day-ahead", delay=f"P{days}D").outcomes.scores() for days in DELAYS)
    return [case.name, *(f"{s.mae_percent:.2f} ({100 * (s.coverage or 0):.0f})" for s in scores)]


def late(cases: list[Case]) -> None:
    cases = [case for case in cases if case.name not in ("substation", "steel")]  # too short
    header = ["Tomorrow's error, % (90% covers)", *(f"{days} days late" for days in DELAYS)]
    print(table(header, each_on_a_core(late_of, cases)))


def cost(cases: list[Case]) -> None:
    """Victoria's three years, with each half-hour taken twice to make quarter-hours."""
    case = next(each for each in cases if each.name == "victoria")
    quarters = {
        name: each.merged(each._replace(times=each.times + 900))
        for name, each in case.history.by_name.items()
    }
    history = InMemory.of(case.settings.with_step("PT15M"), quarters)
    model, rows = FittedModel.fit(history, 0), []
    for days in (1, 7, 35, YEAR_DAYS):
        run = partial(forecast, history, model, Parameters(horizon=96 * days), 0)
        rows.append([days, f"{seconds(run, 3):.2f}", f"{peak_bytes(run) / 1e6:.0f}"])
    print(table(["Days of quarter-hours", "Seconds", "Peak memory, MB"], rows))


if __name__ == "__main__":
    run_parts({"year": year_ahead, "late": late, "cost": cost}, all_cases, __doc__)
