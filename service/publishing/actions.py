import logging
import time
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from plar.api.publications import Publication
from plar.base.errors import Invalid
from plar.forecasts.alerts import standing
from plar.forecasts.schemas import Forecast, Parameters
from service.forecasts import actions as forecasts
from service.models import refits
from service.publishing import store
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series

log = logging.getLogger(__name__)


def best_forecast(
    connection: Connection, series: Series, query: Parameters, patient: bool
) -> Forecast:
    """Whatever is wrong, some forecast, with warnings. If `patient`, a first fit is waited for."""
    now, forecast = time.time(), None
    if not series.loads:
        raise refits.why_no_model(connection, series)
    try:
        model = forecasts.model_for(connection, series, patient)
        forecast = forecasts.forecast(connection, series, model, query, now)
    except (Invalid, SQLAlchemyError, refits.FirstFitPending):
        raise
    except Exception:
        if series.model_version is not None:
            log.exception("the model of %s failed, so the fallback is published", series.id)
    forecast = forecast or forecasts.forecast(connection, series, None, query, now)
    if now >= series.stale_at and (warning := series.stale_warning) not in forecast.warnings:
        forecast.warnings.append(warning)
    return forecast


def publish(
    connection: Connection,
    series: Series,
    forecast: Forecast,
    revision: int,
    reactions: Reactions,
    occasion: str | None = None,
    temperature_shift: float = 0,
    reconciled: bool = False,
) -> Publication:
    """The publication and its deliveries are stored together, or not at all."""
    if what_if := temperature_shift != 0:
        forecast.warnings.append(
            f"This is a what-if, at {temperature_shift:+g} °C: it is not scored."
        )
        for point in forecast.points:
            point["flags"].append("what_if")
    publication = store.add(
        connection, series, forecast, revision, occasion, time.time(), what_if, reconciled
    )
    noted: dict[str, Any] = {"last_publication": int(time.time())}
    if series.settings.limits and not what_if:
        alerts = standing(series.standing_alerts, publication, publication.alerts)
        noted["alerts"] = [each.model_dump() for each in alerts]
        noted["alerted_until"] = max((each.span[1] for each in alerts), default=None)
    series_store.note(connection, series, **noted)
    reactions.published(connection, series, publication)
    return publication
