import time
from functools import partial
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from service.observations.readings import distinct
from service.runtime import Service
from service.schemas import instant
from service.series import store as series_store
from service.series.schemas import SeriesId
from service.uploads import Upload, body_or_file
from service.weather import actions
from service.weather.schemas import WeatherOptions, WeatherReceipt

router = APIRouter(prefix="/v1/series/{id}", tags=["weather"])


@router.post("/weather", openapi_extra=body_or_file("WeatherForecast"))
async def post_weather(
    service: Service, id: SeriesId, request: Request, options: Annotated[WeatherOptions, Query()]
) -> WeatherReceipt:
    """Store a weather forecast with its issue time, as JSON or as a file."""

    def ingest(upload: Upload) -> WeatherReceipt:
        with service.db.read() as connection:
            series = series_store.get(connection, id)
        settings, file, moment = series.settings, None, None
        if upload.is_json("points"):
            parse = partial(actions.from_json, upload.content, settings)
            moment, columns = service.intake.parse(upload, parse, is_json=True)
        else:
            if settings.step == "P1D":  # its hours are merged with other forecasts' first
                settings = settings.model_copy(update={"step": "PT1H"})
            file = service.intake.read_file(upload, options, settings, settings.names[1:])
            columns = file.columns
        warnings, moment = file.warnings if file else [], moment or options.issued_at
        tracks = actions.tracks_of(columns, settings.timezone, warnings)
        issued_at = instant(moment, settings.timezone) if moment else int(time.time())
        if issued_at > time.time() + 60:
            warnings.append("`issued_at` is in the future, so this is not used until then.")
        if not options.dry_run:
            with service.db.write() as connection:
                series = series_store.get(connection, series.key, lock=True)
                actions.save(connection, series, issued_at, tracks)
        return WeatherReceipt(
            issued_at=series.stamp(issued_at),
            points=len(distinct(np.concatenate([track.times for track in tracks.values()]))),
            warnings=warnings,
            file=file.report if file else None,
        )

    async with service.intake.receive(request) as upload:
        return await run_in_threadpool(ingest, upload)
