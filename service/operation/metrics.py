"""Prometheus metrics. All but the requests' come from the database, so every replica agrees."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import SQLAlchemyError

from service.base.database import Database
from service.jobs.tables import jobs
from service.models.tables import models
from service.series import store as series_store
from service.series.tables import series
from service.web.caller import caller

BUCKETS = (0.001, 0.005, 0.02, 0.1, 0.5, 2, 10, 60)
OF_SERIES = {
    "data_age_seconds": "Since the start of the last load reading",
    "model_age_seconds": "Since the model in use was fitted",
    "fit_seconds": "How long that fit took",
    "refit_failed": "1 if the last refit failed",
    "live_error_percent": "MAE of the last 30 days' publications, over the mean absolute load",
    "live_coverage": "The share of loads within the published intervals",
    "flagged_loads": "Loads of the last 7 days that the screening ignores",
    "flagged_temperatures": "Temperatures of the last 7 days that it ignores",
    "ignored_steps": "Loads that it has ignored since the last sound one",
    "screening_warnings": "How many warnings it has for the series",
}
SCREENING_COUNTS = ("flagged_loads", "flagged_temperatures", "ignored_steps")


class Metrics(Collector):
    def __init__(self, db: Database) -> None:
        self._db, self.registry = db, CollectorRegistry()
        labels = ["method", "route", "status"]
        self._requests = Counter(
            "plar_requests", "Requests answered", labels, registry=self.registry
        )
        self._seconds = Histogram(
            "plar_request_seconds",
            "Time to answer",
            ["route"],
            buckets=BUCKETS,
            registry=self.registry,
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def text(self) -> bytes:
        """A key for some series gets their lines only."""
        names = [f"plar_{name}" for name in OF_SERIES]
        whole = caller.get().patterns is None
        return generate_latest(self.registry if whole else _Only(self, names))

    def collect(self) -> Iterator[Metric]:
        try:
            with self._db.read() as connection:
                found = [*_queue(connection), *_series(connection)]
        except SQLAlchemyError:
            found = []
        yield GaugeMetricFamily("plar_database_up", "1 if the database answers", bool(found))
        yield from found


@dataclass(frozen=True)
class _Only(Collector):
    metrics: Metrics
    names: list[str]

    def collect(self) -> Iterator[Metric]:
        return (each for each in self.metrics.collect() if each.name in self.names)


def _queue(connection: Connection) -> list[Metric]:
    now, kind = time.time(), jobs.c.kind
    depth = GaugeMetricFamily("plar_queue_jobs", "Jobs due or running", labels=["kind", "state"])
    wait = GaugeMetricFamily("plar_queue_wait_seconds", "The longest that a due job has waited")
    query = select(kind, jobs.c.state, func.count(), func.min(jobs.c.due_at))
    query = query.where(
        (jobs.c.due_at <= now) | (jobs.c.state == "running"), jobs.c.due_at.is_not(None)
    )
    rows = connection.execute(query.group_by(kind, jobs.c.state)).all()
    counts = {("refit", "queued"): 0} | {(row[0], row[1]): row[2] for row in rows}
    for labels, count in counts.items():
        depth.add_metric(labels, count)
    wait.add_metric([], now - min([now, *(row[3] for row in rows)]))
    return [depth, wait]


def _series(connection: Connection) -> list[Metric]:
    gauges = [
        GaugeMetricFamily(f"plar_{name}", text, labels=["series"])
        for name, text in OF_SERIES.items()
    ]
    in_use = (models.c.series_key == series.c.key) & (models.c.version == series.c.model_version)
    query = select(
        *series.c["id", "last_load", "refit_error", "live", "screening"],
        *models.c["fitted_at", "seconds"],
    )
    now, query = time.time(), query.where(series_store.visible(connection))
    for row in connection.execute(query.select_from(series.outerjoin(models, in_use))):
        ages = [None if then is None else now - then for then in (row.last_load, row.fitted_at)]
        live = [(row.live or {}).get(name) for name in ("mae_percent", "coverage")]
        status = row.screening or {}
        screened = [*map(status.get, SCREENING_COUNTS), len(status.get("warnings", ()))]
        values = [*ages, row.seconds, bool(row.refit_error), *live, *screened]
        for gauge, value in zip(gauges, values, strict=True):
            if value is not None:
                gauge.add_metric([row.id], value)
    return list(gauges)
