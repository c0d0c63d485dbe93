"""Assemble the service: routes, error handling and the background runner."""

import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from service.access import routes as keys
from service.access.body_limit import BodyLimit
from service.access.guard import Guard
from service.access.keys import Keys
from service.accuracy import routes as accuracy
from service.backtests import routes as backtests
from service.base.settings import Settings
from service.dashboard import pages, sign_in
from service.dashboard import routes as dashboard
from service.desk import routes as desk
from service.fleet import routes as fleet
from service.forecasts import routes as forecasts
from service.jobs import routes as jobs
from service.jobs.cluster import Dispatcher
from service.jobs.runner import LocalRunner
from service.models import routes as models
from service.normalized import routes as normalized
from service.observations import routes as observations
from service.operation import routes as operation
from service.operation.metrics import Metrics
from service.operation.observer import Observer
from service.overview import routes as overview
from service.publishing import routes as publishing
from service.quality import routes as quality
from service.samples import routes as samples
from service.series import routes as series
from service.totals import upkeep
from service.weather import routes as weather
from service.web import handlers, openapi
from service.web.methods import HeadAsGet
from service.web.reply_cache import ReplyCache
from service.web.runtime import Runtime
from service.webhooks import routes as webhooks
from service.wiring import reactions
from service.wiring.tasks import TASKS

DESCRIPTION = """Create a series, post its load and temperature readings, and get forecasts with
intervals. Models refit in the background. A timestamp marks the start of its interval."""
FEATURES = (
    operation,
    forecasts,
    series,
    overview,
    observations,
    samples,
    quality,
    models,
    backtests,
    weather,
    publishing,
    webhooks,
    accuracy,
    normalized,
    fleet,
    desk,
    jobs,
    keys,
    dashboard,
    sign_in,
)
STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_app(settings: Settings, any_host: bool = False) -> FastAPI:
    runtime = Runtime.of(settings)
    runner = (Dispatcher if settings.broker_url else LocalRunner)(runtime, TASKS)
    runtime.db.migrate()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with runner, upkeep.in_the_background(runtime, reactions):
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
    app.state.runtime, app.state.reactions = runtime, reactions
    app.state.metrics = Metrics(runtime.db, settings.metrics_series)
    app.state.keys = Keys(settings, runtime.db)
    handlers.install(app)
    # The last added is the first to see a request.
    app.add_middleware(ReplyCache, runtime.db, runtime.replies)
    app.add_middleware(upkeep.FreshSums, runtime, reactions)
    app.add_middleware(BodyLimit)
    app.add_middleware(Guard, app.state.keys, any_host)
    app.add_middleware(Observer, app.state.metrics)
    app.add_middleware(HeadAsGet)
    for feature in FEATURES:
        app.include_router(feature.router)
    for extension, media_type in STATIC_TYPES.items():  # Windows' own table may say text/plain
        mimetypes.add_type(media_type, extension)
    app.mount("/static", StaticFiles(directory=pages.FOLDER / "static"))
    openapi.complete(app)
    return app
