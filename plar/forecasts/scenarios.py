"""Whole paths that the load may take, and the risk of each day's and month's energy and peak."""

from dataclasses import dataclass

import numpy as np

from plar.base.errors import TooLarge
from plar.base.fields import or_null
from plar.forecasts.forecast import adjusted_table, steps_of
from plar.forecasts.schemas import MOST_VALUES, DayRisk, Interval, ScenarioParameters, Scenarios
from plar.forecasts.table import LEVELS, ForecastTable
from plar.models.fitted import FittedModel
from plar.readings.history import History
from plar_core.arrays import Floats, Ints
from plar_core.forecasting.long_range import WEEK_DAYS
from plar_core.forecasting.scenarios import FEWEST_TO_RANK, at_levels, draw_levels

LONG_PATHS = 4  # beyond a week a reply may be so many times as large, for a year's 100 paths


@dataclass(frozen=True)
class Paths:
    table: ForecastTable
    loads: Floats  # (paths, steps); at least enough to give the days' intervals


def draw(
    history: History, model: FittedModel | None, query: ScenarioParameters, now: float
) -> Paths:
    series = history.series
    steps = steps_of(series, query, now)
    most = MOST_VALUES * (LONG_PATHS if len(steps) > WEEK_DAYS * series.timeline.per_day else 1)
    if query.count * len(steps) > most:
        detail = (
            f"Ask for {most:,} values at most: lower `count` to {most // len(steps)}, or ask "
            f"for fewer steps. The intervals of days and months rest on {FEWEST_TO_RANK} at least."
        )
        raise TooLarge("too_many_points", detail)
    asked = query.model_copy(update={"quantile": LEVELS.tolist()})
    table = adjusted_table(history, model, asked, now, steps=steps)
    return Paths(table, paths_of(table, model, query.count, query.seed))


def paths_of(table: ForecastTable, model: FittedModel | None, count: int, seed: int) -> Floats:
    """As (paths, steps), from a table that has the quantiles of LEVELS."""
    past, series = model.pipeline.past_errors if model else None, table.series
    where = series.origin, table.steps, series.timeline.per_day
    levels = draw_levels(past, *where, table.lasting, count, seed, table.long_range)
    return at_levels(levels, LEVELS, table.distribution)


def scenarios(
    history: History, model: FittedModel | None, query: ScenarioParameters, now: float
) -> Scenarios:
    paths, series = draw(history, model, query, now), history.series
    table = paths.table
    unused = [name for name in ("quantile", "components") if getattr(query, name)]
    return Scenarios(
        series=series.id,
        unit=series.settings.unit,
        level=query.level,
        origin=table.origin,
        model=table.model,
        seed=query.seed,
        starts=[series.stamp(each) for each in table.edges[:-1].tolist()],
        paths=or_null(paths.loads[: query.count]),
        days=[_risk(paths, query, *each) for each in table.local_days()],
        months=[_risk(paths, query, *each) for each in table.local_months()],
        warnings=table.warnings + [f"`{name}` has no effect on scenarios." for name in unused],
    )


def _risk(
    paths: Paths, query: ScenarioParameters, date: str, rows: Ints, complete: bool
) -> DayRisk:
    loads = paths.loads[:, rows]
    energy, peak = loads @ paths.table.hours[rows], loads.max(axis=1)
    risk = DayRisk(
        date=date,
        complete=complete,
        energy=_interval(energy, query.level),
        peak=_interval(peak, query.level),
    )
    if query.above is not None:
        risk["chance_above"] = float(np.mean(peak > query.above))
    return risk


def _interval(values: Floats, level: float) -> Interval:
    median, lower, upper = np.quantile(
        values, [0.5, (1 - level) / 2, (1 + level) / 2], method="hazen"
    ).tolist()
    return Interval(median=median, lower=lower, upper=upper)
