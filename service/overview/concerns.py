"""Why a series needs someone. Each is a condition in SQL, so that a whole fleet sorts by them."""

from collections.abc import Callable
from typing import NamedTuple

from sqlalchemy import ColumnElement, case, exists, func, select

from plar.models import refits as rules
from plar.readings.arrivals import stale_after
from plar.time.clock import DAY, HOUR
from plar.time.countries import NEED_A_SUBDIVISION
from plar.time.timeline import STEPS
from service.series.store import Series
from service.series.tables import series
from service.webhooks.tables import deliveries, webhooks

DELIVERY_SECONDS = 300  # for the first tries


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
    return [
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
            "Odd readings",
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
            row.last_load + patience + row.usual_delay <= int(now),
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
        Reason("no_readings", "No readings", row.loads == 0, lambda _: "Upload or post some."),
        Reason(
            "no_subdivision",
            "Holidays missing",
            lacks_holidays,
            lambda s: " ".join(s.settings.advice),
        ),
    ]


def _why_no_model(series: Series) -> str:
    return str(rules.shortfall(series) or "The first fit has yet to end, or to be asked for.")
