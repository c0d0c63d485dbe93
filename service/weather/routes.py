import time
from functools import partial
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from plar.api.weather import WeatherOptions, WeatherReceipt
from plar.readings.timeseries import distinct
from plar.readings.weather import checked_forecast
from plar.time.spans import instant
from service.series import store as series_store
from service.series.reactions import Wired
from service.weather import actions
from service.web.parameters import SeriesId
from service.web.runtime import Service
from service.web.uploads import Upload, body_or_file

router = APIRouter(prefix="/v1/series/{id}", tags=["weather"])


@router.post("/weather", openapi_extra=body_or_file("WeatherForecast"))
async def post_weather(
    service: Service,
    reactions: Wired,
    id: SeriesId,
    request: Request,
    options: Annotated[WeatherOptions, Query()],
) -> WeatherReceipt:
    """Store a weather forecast with its issue time, as JSON or as a file.

    A file with a column `issued_at` may hold many.
    """

    def ingest(upload: Upload) -> WeatherReceipt:
        with service.db.read() as connection:
            series = series_store.get(connection, id)
        settings, file = series.settings, None
        if upload.is_json("points"):
            parse = partial(actions.from_json, upload.content, settings)
            moment, columns = service.intake.parse(upload, parse, is_json=True)
            stated = {instant(moment, settings.timezone) if moment else None: columns}
        else:
            file = service.intake.read_weather(upload, options, settings)
            stated = file.by_issue
        default = (
            instant(options.issued_at, settings.timezone) if options.issued_at else int(time.time())
        )
        warnings = file.warnings if file else []
        issued = {
            default if at is None else at: checked_forecast(columns, settings.timezone, warnings)
            for at, columns in stated.items()
        }
        if max(issued) > time.time() + 60:
            warnings.append("`issued_at` is in the future, so this is not used until then.")
        if not options.dry_run:
            with service.db.write() as connection:
                series = series_store.get(connection, series.key, lock=True)
                actions.save(connection, series, issued, reactions)
        return WeatherReceipt(
            issued_at=series.stamp(max(issued)),
            points=sum(
                len(distinct(np.concatenate([each.times for each in forecast.values()])))
                for forecast in issued.values()
            ),
            warnings=list(dict.fromkeys(warnings)),
            file=file.report if file else None,
        )

    async with service.intake.receive(request) as upload:
        return await run_in_threadpool(ingest, upload)
