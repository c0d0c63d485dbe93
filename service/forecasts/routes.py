import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Query
from starlette.concurrency import run_in_threadpool

from service.forecasts import actions
from service.forecasts.schemas import Forecast, ForecastQuery, NamedForecastQuery
from service.models.refits import FirstFitPending
from service.runtime import Service
from service.series import store as series_store
from service.series.schemas import SeriesId

FIRST_FIT_WAIT = 10

router = APIRouter(tags=["forecasts"])


@router.get("/v1/series/{id}/forecast")
async def get_forecast(
    service: Service, id: SeriesId, query: Annotated[ForecastQuery, Query()]
) -> Forecast:
    """Forecast from the newest readings with the stored model. Nothing is stored."""

    def compute() -> Forecast:
        with service.db.read() as connection:
            return actions.forecast(
                connection, series_store.get(connection, id), query, time.time()
            )

    deadline = time.monotonic() + FIRST_FIT_WAIT
    while True:
        try:
            return await run_in_threadpool(compute)
        except FirstFitPending:
            if time.monotonic() > deadline:
                raise
            await asyncio.sleep(0.05)


@router.get("/forecast")
async def get_forecast_by_query(
    service: Service, query: Annotated[NamedForecastQuery, Query()]
) -> Forecast:
    """The same as `/v1/series/{id}/forecast`."""
    return await get_forecast(service, query.series, query)
