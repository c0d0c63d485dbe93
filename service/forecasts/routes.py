import asyncio
import time
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from plar.base.errors import Invalid
from plar.evaluation.like_days import LikeDays, LikeDaysQuery, like_days
from plar.forecasts.conversion import shown_as
from plar.forecasts.forecast import holds_until
from plar.forecasts.schemas import (
    Columns,
    Forecast,
    ForecastParameters,
    Parameters,
    Reconciled,
    ScenarioParameters,
    Scenarios,
)
from service.forecasts import actions
from service.forecasts.formats import OTHER_FORMATS, render, wanted_format
from service.forecasts.schemas import ForecastQuery, NamedForecastQuery
from service.history.stored import StoredHistory
from service.models.refits import FirstFitPending
from service.series import store as series_store
from service.series import trees
from service.web.parameters import QueryModel, SeriesId
from service.web.reply_cache import Remembered, key_of, remember
from service.web.runtime import Runtime, Service

FIRST_FIT_WAIT = 10
BY_PATH, BY_NAME = QueryModel(ForecastQuery), QueryModel(NamedForecastQuery)
Result = TypeVar("Result")

router = APIRouter(tags=["forecasts"])


@router.get(
    "/v1/series/{id}/forecast",
    response_model=Forecast,
    responses=OTHER_FORMATS,
    openapi_extra=BY_PATH.openapi,
)
async def get_forecast(service: Service, id: SeriesId, request: Request) -> Response:
    """Forecast from the newest readings with the stored model. Nothing is stored."""
    return await _forecast(service, id, request, BY_PATH.of(request))


@router.get(
    "/forecast", response_model=Forecast, responses=OTHER_FORMATS, openapi_extra=BY_NAME.openapi
)
async def get_forecast_by_query(service: Service, request: Request) -> Response:
    """The same as `/v1/series/{id}/forecast`."""
    query = BY_NAME.of(request)
    return await _forecast(service, query.series, request, query)


async def _forecast(service: Runtime, id: str, request: Request, query: ForecastQuery) -> Response:
    form, key = wanted_format(request, query.format), key_of(request.scope)
    route = request.scope.get("route")

    def compute(patient: bool) -> Response:
        now = time.time()
        with service.db.read() as connection:
            series = series_store.get(connection, id)
            forecast = actions.warm_forecast(service, connection, series, query, now, patient)
        response, until = (
            render(forecast, form, shown_as(series.settings, query)),
            holds_until(series, query, now),
        )
        entry = Remembered(series.id, series.key, series.revision, until, route, response)
        remember(service.replies, key, entry)
        return response

    return await once_fitted(compute)


@router.get("/v1/series/{id}/forecast/columns")
async def get_forecast_columns(
    service: Service, id: SeriesId, query: Annotated[ForecastParameters, Query()]
) -> Columns:
    """Get the same forecast as one list for each value, which takes a quarter of the space."""
    if query.quantile or query.components:
        raise Invalid(
            "invalid_request", "For `quantile` or `components`, use `.../forecast` instead."
        )

    def compute(patient: bool) -> Columns:
        with service.db.read() as connection:
            series = series_store.get(connection, id)
            found = actions.warm_forecast(service, connection, series, query, time.time(), patient)
        return Columns.of(found, shown_as(series.settings, query).step or "")

    return await once_fitted(compute)


@router.get("/v1/series/{id}/reconciled")
async def get_reconciled(
    service: Service, id: SeriesId, query: Annotated[Parameters, Query()]
) -> Reconciled:
    """Get forecasts for a total and all of its parts, reconciled so that their values add up."""

    def compute(patient: bool) -> Reconciled:
        with service.db.read() as connection:
            tree = trees.visible_tree(connection, series_store.get(connection, id))
            return actions.reconciled(connection, tree, query, time.time(), patient, service.models)

    return await once_fitted(compute)


@router.get("/v1/series/{id}/scenarios", response_model=Scenarios)
async def get_scenarios(
    service: Service, id: SeriesId, query: Annotated[ScenarioParameters, Query()]
) -> Response:
    """Simulate paths that the load may take, with intervals for each day's energy and peak."""

    def compute(patient: bool) -> Response:
        with service.db.read() as connection:
            found = actions.scenarios(
                connection, series_store.get(connection, id), query, patient, service.models
            )
        return Response(found.model_dump_json(), media_type="application/json")

    return await once_fitted(compute)


@router.get("/v1/series/{id}/like-days")
def get_like_days(
    service: Service, id: SeriesId, query: Annotated[LikeDaysQuery, Query()]
) -> LikeDays:
    """Find similar days: earlier days of the same kind and temperature, to compare with a day's
    forecast.
    """
    with service.db.read() as connection:
        history = StoredHistory(connection, series_store.get(connection, id))
        return like_days(history, query, time.time())


async def once_fitted(work: Callable[[bool], Result]) -> Result:
    """Run it in a thread, and again while a first fit is on its way. It is told if it may wait."""
    deadline = time.monotonic() + FIRST_FIT_WAIT
    while time.monotonic() < deadline:
        try:
            return await run_in_threadpool(work, True)
        except FirstFitPending:
            await asyncio.sleep(0.05)
    return await run_in_threadpool(work, False)
