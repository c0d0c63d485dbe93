import logging
from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import ColumnElement, Connection, case, func, select
from sqlalchemy.exc import SQLAlchemyError

from plar.api.overview import Concern, Overview, OverviewQuery, Summary
from plar.forecasts.alerts import alerts_of
from plar.forecasts.forecast import forecast
from plar.forecasts.schemas import Parameters
from plar.models.fitted import FittedModel
from plar.readings.chart import chart
from service.base.caches import Cache
from service.history.stored import StoredHistory
from service.models import store as models
from service.overview.concerns import AT_RISK, AT_RISK_LABEL, in_words, reasons
from service.series import store as series_store
from service.series.store import Series
from service.series.tables import parts
from service.series.tables import series as table

RECENT_DAYS, RECENT_POINTS = 3, 72
RISK_HORIZON = timedelta(days=2)

log = logging.getLogger(__name__)


def overview(
    connection: Connection, query: OverviewQuery, cache: Cache[FittedModel], now: float
) -> Overview:
    """Those that need attention first, by their gravest reason."""
    every = reasons(now)
    bits = [1 << k for k in range(len(every), 0, -1)]
    first, *others = (
        case((each.holds, bit), else_=0) for each, bit in zip(every, bits, strict=True)
    )
    gravity = sum(others, first)
    ranked = (
        select(table.c.id, gravity.label("gravity"))
        .where(*_matching(connection, query))
        .cte("ranked")
        .prefix_with("MATERIALIZED")  # or the JSON would be parsed once for each use
    )
    counts = func.count().over(), func.count().filter(ranked.c.gravity > 0).over()
    page = select(ranked, *counts).order_by(ranked.c.gravity.desc(), ranked.c.id)
    rows = connection.execute(page.offset(query.offset).limit(query.limit)).all()
    *_, count, needing = rows[0] if rows else connection.execute(page.limit(1)).first() or (0, 0)
    found, summaries = series_store.many(connection, [row.id for row in rows]), []
    for row in rows:
        series = found[row.id]
        attention = [
            Concern(code=each.code, label=each.label, detail=each.detail(series))
            for each, bit in zip(every, bits, strict=True)
            if row.gravity & bit
        ]
        if all(each.code != AT_RISK for each in attention):
            attention[:0] = _unpublished_risk(connection, series, cache, now)
        summaries.append(
            _summary(connection, series, [*attention, *_further(connection, series, cache)])
        )
    return Overview(count=count, needing=needing, series=summaries, next=None)


def _matching(connection: Connection, query: OverviewQuery) -> Iterator[ColumnElement[bool]]:
    yield series_store.visible(connection)
    if text := query.search.strip():
        description = table.c.settings["description"].as_string()
        yield table.c.id.icontains(text, autoescape=True) | description.icontains(
            text, autoescape=True
        )
    if query.part_of:
        total = series_store.get(connection, query.part_of)
        yield table.c.key.in_(select(parts.c.part_key).filter_by(total_key=total.key))
    if query.total_of:
        part = series_store.get(connection, query.total_of)
        yield table.c.key.in_(select(parts.c.total_key).filter_by(part_key=part.key))


def _further(
    connection: Connection, series: Series, cache: Cache[FittedModel]
) -> Iterator[Concern]:
    """What SQL cannot tell, and so has no part in the order."""
    if series.faults:
        yield Concern(code="invalid_settings", label="Settings", detail=" ".join(series.faults))
    # Any other model is refitted as soon as the settings change.
    if series.loads and series.model_version and (series.pinned or series.refit_through is None):
        try:
            for each in models.in_use(connection, series, cache).changes(series.settings):
                yield Concern(code="model_outdated", label="Model outdated", detail=each)
        except SQLAlchemyError:
            raise
        except Exception:  # one series must not take the page with it
            log.exception("the model of %s could not be read", series.id)
            yield Concern(
                code="model_failed", label="Model failed", detail="The log has the cause."
            )


def _unpublished_risk(
    connection: Connection, series: Series, cache: Cache[FittedModel], now: float
) -> list[Concern]:
    """That of the next days, as they are now forecast. It too has no part in the order."""
    if not (series.settings.limits and series.loads and series.model_version):
        return []
    query = Parameters(horizon=RISK_HORIZON, start="now" if now < series.stale_at else None)
    try:
        found = forecast(
            StoredHistory(connection, series), models.in_use(connection, series, cache), query, now
        )
    except SQLAlchemyError:
        raise
    except Exception:  # one series must not take the page with it
        log.exception("the forecast of %s failed", series.id)
        return []
    alerts = alerts_of(found, series.settings.limits)
    return [Concern(code=AT_RISK, label=AT_RISK_LABEL, detail=in_words(series, alerts))] * bool(
        alerts
    )


def _summary(connection: Connection, series: Series, attention: list[Concern]) -> Summary:
    recent, latest = [], None
    if series.last_load is not None:
        history = StoredHistory(connection, series)
        first = series.origin - max(RECENT_DAYS * series.timeline.per_day, 14)
        recent = chart(history, first, series.origin, RECENT_POINTS).load
        latest = float(history.readings("load", series.last_load).values[-1])
    return Summary(series=series.reply(), attention=attention, latest=latest, recent=recent)
