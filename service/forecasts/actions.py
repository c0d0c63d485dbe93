from sqlalchemy import Connection

from plar.forecasts import forecast as rules
from plar.forecasts.schemas import Forecast, Parameters
from plar.models.fitted import FittedModel
from service.base.caches import Cache
from service.history.stored import StoredHistory
from service.models import store as models
from service.series.store import Series


def forecast(
    connection: Connection,
    series: Series,
    query: Parameters,
    now: float,
    cache: Cache[FittedModel] | None = None,
) -> Forecast:
    return forecast_with(connection, series, models.in_use(connection, series, cache), query, now)


def forecast_with(
    connection: Connection, series: Series, model: FittedModel | None, query: Parameters, now: float
) -> Forecast:
    found = rules.forecast(StoredHistory(connection, series), model, query, now)
    found.warnings[:0] = series.faults
    return found
