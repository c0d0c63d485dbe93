"""What is drawn, apart from how: `plots` and `report` each draw these."""

from dataclasses import dataclass

import numpy as np

from plar.evaluation.backtest import Result
from plar.time.clock import DAY, HOUR
from plar_core.arrays import Floats, Ints

SHOWN_DAYS = 14


@dataclass(frozen=True)
class Lines:
    title: str
    walls: Ints  # times by the local clock
    actual: Floats
    forecast: Floats
    lower: Floats
    upper: Floats
    zone: str


@dataclass(frozen=True)
class Bars:
    title: str
    labels: list[str]
    values: Floats
    target: float | None = None


def of_backtest(result: Result) -> list[Lines | Bars]:
    walls, outcomes, request = result.walls, result.outcomes, result.request
    span = SHOWN_DAYS * DAY * (8 if result.settings.timeline.per_day == 1 else 1)
    unit, zone, promised = result.settings.unit, result.settings.timezone, 100 * request.level

    def stretch(name: str, end: int) -> Lines:
        shown = (walls > end - span) & (walls <= end)
        each = outcomes.only(shown)
        title = f"Forecast and {promised:g}% interval, {name}, {unit}"
        return Lines(title, walls[shown], each.actual, each.forecast, each.lower, each.upper, zone)

    charts: list[Lines | Bars] = [stretch("the last days", int(walls[-1]))]
    if walls[-1] - walls[0] > 2 * span:
        worst = walls[np.nan_to_num(np.abs(outcomes.forecast - outcomes.actual)).argmax()]
        charts.append(stretch("around the largest error", int(worst) + span // 2))

    months = walls.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    by_hour = {f"{hour:02d}": s for hour, s in outcomes.by(walls % DAY // HOUR).items()}
    by_month = {str(np.datetime64(month, "M")): s for month, s in outcomes.by(months).items()}
    groups = {"hour": by_hour, "month": by_month}
    for name, group in groups.items():
        errors = np.array([each.mae for each in group.values()], dtype=float)
        charts.append(Bars(f"Mean absolute error by {name}, {unit}", list(group), errors))
    for name, group in groups.items():
        shares = np.array([each.coverage for each in group.values()], dtype=float)
        charts.append(Bars(f"Coverage by {name}, %", list(group), 100 * shares, promised))
    return charts
