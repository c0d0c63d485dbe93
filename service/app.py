"""Assemble the service: routes, error handling and the background runner."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service import handlers
from service.accuracy import routes as accuracy
from service.backtests import routes as backtests
from service.body_limit import BodyLimit
from service.database import Database
from service.errors import ProblemDetails
from service.forecasts import routes as forecasts
from service.jobs import routes as jobs
from service.jobs.runner import LocalRunner
from service.models import routes as models
from service.normalized import routes as normalized
from service.observations import routes as observations
from service.observations.schemas import Batch
from service.operation import routes as operation
from service.publishing import routes as publishing
from service.quality import routes as quality
from service.runtime import Runtime
from service.series import routes as series
from service.settings import Settings
from service.weather import routes as weather
from service.weather.schemas import WeatherForecast
from service.webhooks import routes as webhooks

DESCRIPTION = """Create a series, post its load and temperature readings, and get forecasts with
intervals. Models refit in the background. A timestamp marks the start of its interval."""
FEATURES = (
    operation,
    forecasts,
    series,
    observations,
    quality,
    models,
    backtests,
    weather,
    publishing,
    webhooks,
    accuracy,
    normalized,
    jobs,
)
READ_BY_HAND = (
    ProblemDetails,
    Batch,
    WeatherForecast,
)  # bodies that FastAPI does not see in a signature


def create_app(settings: Settings) -> FastAPI:
    runtime = Runtime(settings, Database(settings.database_url))
    runtime.db.migrate()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with LocalRunner(runtime):
            yield
        runtime.intake.close()
        runtime.db.close()

    app = FastAPIOffline(
        title="plar-forecast",
        version=version("plar-forecast"),
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        responses=handlers.DOCUMENTED,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.runtime = runtime
    handlers.install(app)
    app.add_middleware(BodyLimit)
    for feature in FEATURES:
        app.include_router(feature.router)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        schemas = document["components"]["schemas"]
        for body in READ_BY_HAND:
            schema = body.model_json_schema(ref_template="#/components/schemas/{model}")
            schemas |= schema.pop("$defs", {}) | {body.__name__: schema}
        return document

    app.openapi = openapi  # type: ignore[method-assign]
