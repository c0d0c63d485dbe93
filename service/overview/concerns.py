"""Why a series needs attention. Each is a condition in SQL, so that a whole fleet sorts by them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, case, exists, func, select

from plar.forecasts.alerts import Alert
from plar.models import refits as rules
from plar.readings.arrivals import stale_after
from plar.time.clock import DAY, HOUR
from plar.time.countries import NEED_A_SUBDIVISION
from plar.time.timeline import STEPS
from service.series.store import Series
from service.series.tables import series
from service.webhooks.tables import deliveries, webhooks

DELIVERY_SECONDS = 300  # for the first tries
AT_RISK, AT_RISK_LABEL, MOST_SHOWN = "limit_expected", "Limit at risk", 2


class Reason(NamedTuple):
    code: str
    label: str
    holds: ColumnElement[bool]
    detail: Callable[[Series], str]


def reasons(now: float) -> list[Reason]:
    """The gravest first."""
    row, settings = series.c, series.c.settings
    by_step = {name: stale_after(seconds) for name, seconds in STEPS.items()}
    patience = case(by_step, value=settings["step"].as_string(), else_=stale_after(HOUR))
    undelivered = exists().where(
        deliveries.c.webhook == webhooks.c.id,
        deliveries.c.created_at.between(now - DAY, now - DELIVERY_SECONDS),
        deliveries.c.state != "delivered",
    )
    failing = select(webhooks.c.series_key).where(webhooks.c.disabled | undelivered)
    lacks_holidays = settings["country"].as_string().in_(NEED_A_SUBDIVISION) & settings[
        "subdivision"
    ].as_string().is_(None)
    is_stale = row.last_load + patience + row.usual_delay <= int(now)
    # An alert has passed once it has been read or, if the readings are current, once it has ended.
    step = case(STEPS, value=settings["step"].as_string(), else_=HOUR)
    at_risk = (row.alerted_until > row.last_load + step) & (
        is_stale | (row.alerted_until > int(now))
    )
    return [
        Reason(AT_RISK, AT_RISK_LABEL, at_risk, lambda s: in_words(s, s.standing_alerts)),
        Reason(
            "refit_failed",
            "Refit failed",
            row.refit_error.is_not(None),
            lambda s: s.refit_error or "",
        ),
        Reason(
            "webhook_failing",
            "Webhook failing",
            row.key.in_(failing),
            lambda _: "A webhook has not taken a publication of the last day, or is disabled.",
        ),
        Reason(
            "faulty_readings",
            "Suspect readings",
            func.json_array_length(row.screening["warnings"]) > 0,
            lambda s: " ".join(s.screening_warnings),
        ),
        Reason(
            "accuracy_degraded",
            "Accuracy degraded",
            func.json_array_length(row.live["warnings"]) > 0,
            lambda s: " ".join((s.live or {})["warnings"]),
        ),
        Reason(
            "stale_data",
            "Stale data",
            is_stale,
            lambda s: s.stale_warning,
        ),
        Reason(
            "weather_failed",
            "No weather",
            row.weather_error.is_not(None),
            lambda s: s.weather_error or "",
        ),
        Reason(
            "no_model", "No model", row.model_version.is_(None) & (row.loads > 0), _why_no_model
        ),
        Reason(
            "no_readings",
            "No readings",
            row.loads == 0,
            lambda _: "Upload a file of readings, or post some.",
        ),
        Reason(
            "no_subdivision",
            "Holidays missing",
            lacks_holidays,
            lambda s: " ".join(s.settings.advice),
        ),
    ]


def in_words(series: Series, alerts: Sequence[Alert]) -> str:
    """The first of those that are still to be read."""
    coming = [each for each in alerts if each.span[1] > series.timeline.start(series.origin)]
    texts = [each.in_words(series.settings.unit) for each in coming[:MOST_SHOWN]]
    return " ".join(texts + ["There are further alerts."] * (len(coming) > MOST_SHOWN))


def _why_no_model(series: Series) -> str:
    return str(
        rules.shortfall(series) or "The first fit has not ended yet, or has not been requested."
    )
