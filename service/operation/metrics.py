"""Prometheus metrics. All but the requests' come from the database, so every replica agrees."""

import time
from collections.abc import Iterator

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
from service.operation import series_metrics
from service.web.caller import caller

BUCKETS = (0.001, 0.005, 0.02, 0.1, 0.5, 2, 10, 60)


class Metrics(Collector):
    def __init__(self, db: Database, most_series: int) -> None:
        self._db, self._most_series, self.registry = db, most_series, CollectorRegistry()
        labels = ["method", "route", "status"]
        self._requests = Counter(
            "plar_requests", "Requests answered", labels, registry=self.registry
        )
        self._seconds = Histogram(
            "plar_request_seconds",
            "Time taken to answer a request",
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
        """A key for some series gets their lines, and totals over them, only."""
        return generate_latest(self.registry if caller.get().patterns is None else self)

    def collect(self) -> Iterator[Metric]:
        whole = caller.get().patterns is None
        try:
            with self._db.read() as connection:
                found = _queue(connection) if whole else []
                found += series_metrics.collect(connection, self._most_series)
        except SQLAlchemyError:
            found = []
        if whole:
            yield GaugeMetricFamily("plar_database_up", "1 if the database answers", bool(found))
        yield from found


def _queue(connection: Connection) -> list[Metric]:
    now, kind = time.time(), jobs.c.kind
    depth = GaugeMetricFamily(
        "plar_queue_jobs", "Jobs that are due or running", labels=["kind", "state"]
    )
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
