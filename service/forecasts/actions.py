import time
from collections.abc import Mapping

from sqlalchemy import Connection

from plar.base.errors import Conflict
from plar.forecasts import forecast as rules
from plar.forecasts import reconciled as reconciliation
from plar.forecasts import scenarios as paths
from plar.forecasts.conversion import converted_table
from plar.forecasts.schemas import (
    Forecast,
    ForecastParameters,
    Parameters,
    Reconciled,
    ScenarioParameters,
    Scenarios,
)
from plar.models.fitted import FittedModel
from service.base.caches import Cache
from service.history.stored import StoredHistory
from service.history.warm import WarmHistory, kept_memo
from service.models import store as models
from service.models.refits import FirstFitPending
from service.series.store import Series
from service.web.runtime import Runtime


def model_for(
    connection: Connection, series: Series, patient: bool, cache: Cache[FittedModel] | None = None
) -> FittedModel:
    """During a first fit, a `patient` caller is told to wait, and any other gets a stand-in."""
    try:
        return models.in_use(connection, series, cache)
    except FirstFitPending:
        if patient:
            raise
    return FittedModel.provisional(StoredHistory(connection, series), time.time())


def forecast(
    connection: Connection, series: Series, model: FittedModel | None, query: Parameters, now: float
) -> Forecast:
    return _with_faults(
        series, rules.forecast(StoredHistory(connection, series), model, query, now)
    )


def warm_forecast(
    service: Runtime,
    connection: Connection,
    series: Series,
    query: ForecastParameters,
    now: float,
    patient: bool,
) -> Forecast:
    """The same as `forecast`, but quicker for what this process has kept of the series."""
    model = model_for(connection, series, patient, service.models)
    history = WarmHistory(connection, series, service.warm)
    # A provisional model is made anew each time, so nothing can be kept for it.
    cache = None if model.is_provisional else service.warm
    with kept_memo(cache, (series.key, model.version)) as memo:
        return _with_faults(series, converted_table(history, model, query, now, memo).finish())


def _with_faults(series: Series, found: Forecast) -> Forecast:
    found.warnings[:0] = series.faults + series.sum_warnings
    return found


def reconciled(
    connection: Connection,
    tree: Mapping[str, Series],
    query: Parameters,
    now: float,
    patient: bool,
    cache: Cache[FittedModel] | None = None,
    live: bool = False,
) -> Reconciled:
    """If `live`, a series is stale by the clock, and not only beside the others."""
    # From the parts up, so that an error names the series that lacks loads, and not its total.
    members = {
        name: reconciliation.Member(
            StoredHistory(connection, series),
            _model_in_a_tree(connection, series, patient, cache),
            series.faults
            + series.sum_warnings
            + [series.stale_warning] * (live and now >= series.stale_at),
        )
        for name, series in reversed(list(tree.items()))
    }
    return reconciliation.reconciled(dict(reversed(members.items())), query, now)


def _model_in_a_tree(
    connection: Connection, series: Series, patient: bool, cache: Cache[FittedModel] | None
) -> FittedModel | None:
    """One series without a model does not hold up the rest, if its loads can be repeated."""
    try:
        return model_for(connection, series, patient, cache)
    except Conflict as problem:
        if not series.loads:
            raise Conflict(problem.code, f"In series {series.id}: {problem.detail}") from None
    return None


def scenarios(
    connection: Connection,
    series: Series,
    query: ScenarioParameters,
    patient: bool,
    cache: Cache[FittedModel],
) -> Scenarios:
    model = model_for(connection, series, patient, cache)
    return paths.scenarios(StoredHistory(connection, series), model, query, time.time())
