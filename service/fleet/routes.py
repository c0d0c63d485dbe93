"""One request for many series."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool

from plar.api.fleet import (
    MOST_ROWS,
    FleetBatch,
    FleetForecasts,
    FleetQuery,
    FleetReceipt,
)
from plar.base.errors import Problem, TooLarge
from plar.readings import batches
from plar.time.durations import steps_in
from plar.time.timeline import STEPS
from service.base.errors import details_of
from service.forecasts.actions import warm_forecast
from service.observations import actions as observations
from service.series import store as series_store
from service.series.reactions import Wired
from service.web.handlers import as_problem
from service.web.runtime import Service
from service.web.uploads import json_body

log = logging.getLogger(__name__)
router = APIRouter(prefix="/v1", tags=["fleets"])


@router.post("/observations", openapi_extra=json_body("FleetBatch"))
async def post_fleet_observations(
    service: Service, reactions: Wired, request: Request
) -> FleetReceipt:
    """Store readings for many series. Either all of them are stored, or none."""

    def ingest(body: bytes) -> FleetReceipt:
        sent = batches.parse(FleetBatch, body).series
        if sum(map(len, sent.values())) > MOST_ROWS:
            raise TooLarge(
                "too_many_rows", f"Send {MOST_ROWS:,} observations at most in one request."
            )
        receipts = {}
        with service.db.write() as connection:
            known = series_store.many(connection, sent, lock=True)
            for name in sorted(sent):
                with _naming(name):
                    series = known.get(name) or series_store.get(connection, name, lock=True)
                    columns = observations.columns_of(sent[name], series.settings)
                    receipts[name] = observations.ingest(
                        connection, series, columns, reactions, warm=service.warm
                    )
        return FleetReceipt(series=receipts)

    async with service.intake.receive(request) as upload:
        return await run_in_threadpool(ingest, upload.content)


@router.get("/forecasts", response_model=FleetForecasts)
def get_fleet_forecasts(service: Service, query: Annotated[FleetQuery, Query()]) -> Response:
    """Get the same forecast for many series.

    A series that cannot be forecast does not affect the others.
    """
    found, now = FleetForecasts(forecasts=[], errors={}), time.time()
    with service.db.read() as connection:
        known = series_store.many(connection, query.series)
        horizon = timedelta(days=1) if query.day else query.horizon or 1
        # A coarser step spares none of the work, so it is the series' own steps that count.
        if query.step and isinstance(horizon, int):
            horizon = timedelta(seconds=horizon * STEPS[query.step])
        query.check_size(sum(steps_in(horizon, each.timeline) for each in known.values()))
        for name in dict.fromkeys(query.series):
            try:
                series = known.get(name) or series_store.get(connection, name)
                forecast = warm_forecast(service, connection, series, query, now, patient=False)
                found.forecasts.append(forecast)
            except Problem as problem:
                found.errors[name] = details_of(problem)
            except SQLAlchemyError:
                raise
            except Exception as error:
                log.exception("the forecast of %s failed", name)
                found.errors[name] = details_of(as_problem(error))
    return Response(found.model_dump_json(), media_type="application/json")


@contextmanager
def _naming(series_id: str) -> Iterator[None]:
    try:
        yield
    except Problem as problem:
        problem.detail = f"In series {series_id}: {problem.detail}"
        raise
