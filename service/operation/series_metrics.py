"""Totals and distributions over the series that the caller sees, and lines for some of them."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from prometheus_client import Metric
from prometheus_client.core import GaugeHistogramMetricFamily, GaugeMetricFamily
from sqlalchemy import Connection, func, select

from plar.time.clock import DAY, HOUR
from plar_core.arrays import Floats, Ints
from service.models.tables import models
from service.series import store as series_store
from service.series.tables import series

OF_SERIES = {
    "data_age_seconds": "Seconds since the start of the last load reading",
    "model_age_seconds": "Seconds since the model in use was fitted",
    "fit_seconds": "Seconds taken to fit the model in use",
    "refit_failed": "1 if the last refit failed",
    "live_error_percent": "MAE of the last 30 days' publications, in % of the mean absolute load",
    "live_coverage": "The share of load readings within the published intervals",
    "flagged_loads": "Load readings of the last 7 days that data screening ignores",
    "flagged_temperatures": "Temperature readings of the last 7 days that data screening ignores",
    "ignored_steps": "Load readings that data screening has ignored since the last valid one",
    "screening_warnings": "How many warnings data screening has for the series",
}
SCREENING_COUNTS = ("flagged_loads", "flagged_temperatures", "ignored_steps")
SUMMED = ("refit_failed", *SCREENING_COUNTS, "screening_warnings")
AGES = (HOUR, 2 * HOUR, 6 * HOUR, DAY, 2 * DAY, 7 * DAY, 30 * DAY)
BUCKETS = {
    "data_age_seconds": AGES,
    "model_age_seconds": AGES,
    "fit_seconds": (0.1, 0.3, 1, 3, 10, 30, 100),
    "live_error_percent": (1, 2, 3, 5, 10, 20, 50),
    "live_coverage": (0.5, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99),
}


def collect(connection: Connection, most_shown: int) -> Iterator[Metric]:
    ids, values = _load(connection)
    shown = np.sort(_neediest_first(values)[:most_shown])
    for name, text in OF_SERIES.items():
        gauge = GaugeMetricFamily(f"plar_{name}", text, labels=["series"])
        for at in shown[~np.isnan(values[name][shown])]:
            gauge.add_metric([ids[at]], values[name][at])
        yield gauge
    yield GaugeMetricFamily("plar_fleet_series", "How many series there are", len(ids))
    left_out = len(ids) - len(shown)
    yield GaugeMetricFamily(
        "plar_fleet_series_left_out", "Series that have no per-series metrics here", left_out
    )
    unfitted = int(np.isnan(values["model_age_seconds"]).sum())
    yield GaugeMetricFamily("plar_fleet_series_without_model", "Series with no model", unfitted)
    for name in SUMMED:
        total = float(np.nansum(values[name]))
        yield GaugeMetricFamily(
            f"plar_fleet_{name}", f"The sum of plar_{name} over all series", total
        )
    for name in BUCKETS:
        yield _distribution(name, values[name])


def _load(connection: Connection) -> tuple[list[str], dict[str, Floats]]:
    """In the order of the ids, with NaN where a series has no value."""
    now, live, screening = time.time(), series.c.live, series.c.screening
    # The database picks the numbers out of the JSON, which is far quicker than decoding it here.
    columns: dict[str, Any] = {
        "data_age_seconds": now - series.c.last_load,
        "model_age_seconds": now - models.c.fitted_at,
        "fit_seconds": models.c.seconds,
        "refit_failed": series.c.refit_error.is_not(None),
        "live_error_percent": live["mae_percent"].as_float(),
        "live_coverage": live["coverage"].as_float(),
        **{name: screening[name].as_integer() for name in SCREENING_COUNTS},
        "screening_warnings": func.coalesce(func.json_array_length(screening["warnings"]), 0),
        "live_warnings": func.coalesce(func.json_array_length(live["warnings"]), 0),
    }
    in_use = (models.c.series_key == series.c.key) & (models.c.version == series.c.model_version)
    query = select(series.c.id, *columns.values()).select_from(series.outerjoin(models, in_use))
    query = query.where(series_store.visible(connection)).order_by(series.c.id)
    rows = connection.execute(query).all()
    table = np.array([row[1:] for row in rows], float).reshape(len(rows), len(columns))
    return [row[0] for row in rows], dict(zip(columns, table.T, strict=True))


def _neediest_first(values: dict[str, Floats]) -> Ints:
    """Failed refits, then warnings, then the longest silent, then by id.

    Silence counts in whole days, so that the same series are shown from one scrape to the next.
    """
    warned = values["screening_warnings"] + values["live_warnings"] > 0
    silent_days = np.fmax(values["data_age_seconds"], 0) // DAY
    return np.lexsort((-silent_days, ~warned, -values["refit_failed"]))  # the last key leads


def _distribution(name: str, values: Floats) -> Metric:
    known = values[~np.isnan(values)]
    buckets = [(str(float(top)), (known <= top).sum()) for top in BUCKETS[name]]
    buckets.append(("+Inf", len(known)))
    text = f"How many series have plar_{name} up to each bound"
    return GaugeHistogramMetricFamily(f"plar_fleet_{name}", text, buckets, known.sum())
