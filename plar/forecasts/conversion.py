"""A forecast in another unit, or at a coarser step."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from plar.base.errors import Invalid
from plar.forecasts.forecast import adjusted_table, steps_of
from plar.forecasts.scenarios import paths_of
from plar.forecasts.schemas import ForecastParameters, Parameters
from plar.forecasts.table import LEVELS, ForecastTable
from plar.models.fitted import FittedModel
from plar.readings.history import History
from plar.readings.series import LoadSeries
from plar.settings.limits import Limits, Side
from plar.settings.series import SeriesSettings
from plar.settings.units import parse_unit
from plar.time import clock
from plar.time.timeline import STEPS
from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.scenarios import FEWEST_TO_RANK

MOST_PATHS, MOST_DRAWN = 2000, 4_000_000  # paths; and their values in all
SOURCES = [None, "request", "observed", "forecast", "estimated"]  # the later, the less certain


def converted_table(
    history: History,
    model: FittedModel | None,
    query: ForecastParameters,
    now: float,
    memo: Memo | None = None,
) -> ForecastTable:
    series = history.series
    shown = shown_as(series.settings, query)
    if shown.step == series.settings.step:
        table = adjusted_table(history, model, query, now, memo)
    else:
        quantity = "energy" if series.settings.measure.is_energy else "power"
        own = series.settings.model_copy(update={"step": shown.step, "quantity": quantity})
        coarse = replace(series, settings=own)
        table = _coarser(history, model, query, coarse, now, memo)
    return table if shown.unit == series.settings.unit else _in_unit(table, shown)


def shown_as(settings: SeriesSettings, query: ForecastParameters) -> SeriesSettings:
    """The series' settings, with the unit and the step that were asked for."""
    changes = {}
    if query.step and query.step != settings.step:
        if STEPS[query.step] % settings.timeline.step:
            longer = [name for name, each in STEPS.items() if each % settings.timeline.step == 0]
            detail = (
                f"The series' step is {settings.step}: give `step` as one of {', '.join(longer)}."
            )
            raise Invalid("step_mismatch", detail)
        changes["step"] = str(query.step)
    if query.unit and query.unit != settings.unit:
        if (unit := parse_unit(query.unit)) is None:
            detail = f"{query.unit!r} is not a unit of load: give `unit` as one from W to GWh."
            raise Invalid("unknown_unit", detail)
        if parse_unit(settings.unit) is None:
            detail = (
                f"{settings.unit!r} does not convert: set the series' `unit` to kW or the like."
            )
            raise Invalid("unknown_unit", detail)
        changes |= {"unit": unit.name, "quantity": "energy" if unit.is_energy else "power"}
    return settings.model_copy(update=changes) if changes else settings


def _in_unit(table: ForecastTable, shown: SeriesSettings) -> ForecastTable:
    table.assess_limits()  # which are in the series' own unit
    ours, theirs = table.series.settings.measure, shown.measure
    hours = np.diff(table.edges) / clock.HOUR
    factors = ours.watts / theirs.watts * hours ** (theirs.is_energy - ours.is_energy)
    columns = [table.forecast, *table.around, *table.components.values(), table.unadjusted]
    for column in (each for each in columns if each is not None):
        column *= factors
    table.series = replace(table.series, settings=shown)
    return table


def _coarser(
    history: History,
    model: FittedModel | None,
    query: ForecastParameters,
    coarse: LoadSeries,
    now: float,
    memo: Memo | None,
) -> ForecastTable:
    """Errors partly cancel within a longer step, so its quantiles are those of whole scenarios."""
    table = ForecastTable(coarse, _coarse_steps(history.series, coarse, query, now), query)
    query.check_size(len(table.steps))
    bounds = history.series.timeline.indices(table.edges)
    steps, asked = np.arange(bounds[0], bounds[-1]), {"quantile": LEVELS.tolist()}
    fine = adjusted_table(history, model, query.model_copy(update=asked), now, memo, steps)

    firsts, known = bounds[:-1] - bounds[0], np.isfinite(fine.mean)
    sizes = np.diff(bounds) if coarse.settings.measure.is_energy else 1

    def gathered(values: Floats) -> Floats:
        return sizes * _means(np.where(known, values, np.nan), firsts)

    drawn = int(np.clip(MOST_DRAWN // len(steps), FEWEST_TO_RANK, MOST_PATHS))
    own_paths = paths_of(fine, model, drawn, seed=0)
    paths, tail = gathered(own_paths), (1 - query.level) / 2
    shares = [0.5, tail, 1 - tail, *table.quantiles]
    columns = [table.forecast, table.lower, table.upper, *table.quantiles.values()]
    for column, values in zip(columns, np.quantile(paths, shares, 0, method="hazen"), strict=True):
        column[:] = values
    table.mean = gathered(fine.mean)
    table.components = {
        name: np.nan_to_num(gathered(each)) for name, each in fine.components.items()
    }
    if fine.unadjusted is not None:
        table.unadjusted = table.forecast - gathered(fine.forecast - fine.unadjusted)
    table.probabilities = _in_any_step(coarse.settings.limits, own_paths, firsts)
    _carry_notes(fine, table, firsts)
    if min(min(share, 1 - share) for share in shares) < 1 / drawn:
        table.warn([f"At this step, quantiles beyond 1 in {drawn} are too narrow: ask for less."])
    return table


def _coarse_steps(series: LoadSeries, coarse: LoadSeries, query: Parameters, now: float) -> Ints:
    """Without `day` or `start`, from the one that holds the origin, which may have begun."""
    if not (query.day or query.start):
        origin = datetime.fromtimestamp(series.timeline.start(series.origin), UTC)
        query = query.model_copy(update={"start": origin})
    return steps_of(coarse, query, now)


def _in_any_step(limits: Limits | None, paths: Floats, firsts: Ints) -> dict[Side, Floats]:
    """A limit holds for each of the series' own steps, and not just for their mean."""
    found = {}
    for side, value in limits.by_side.items() if limits else ():
        passes = paths > value if side == "upper" else paths < value
        found[side] = np.logical_or.reduceat(passes, firsts, axis=1).mean(axis=0)
    return found


def _carry_notes(fine: ForecastTable, table: ForecastTable, firsts: Ints) -> None:
    table.model, table.origin, table.warnings = fine.model, fine.origin, fine.warnings
    table.temperature = _means(fine.temperature, firsts)
    for row, rows in enumerate(np.split(np.arange(len(fine.steps)), firsts[1:])):
        table.source[row] = max(fine.source[rows], key=SOURCES.index)
        table.flags[row] = list(dict.fromkeys(flag for k in rows for flag in fine.flags[k]))


def _means(values: Floats, firsts: Ints) -> Floats:
    """Of each group along the last axis, over the values that it has."""
    counts = np.add.reduceat(np.isfinite(values), firsts, axis=-1)
    sums = np.add.reduceat(np.nan_to_num(values), firsts, axis=-1)
    return np.asarray(sums / np.where(counts, counts, np.nan))
