import time
from functools import partial
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from plar.api.weather import WeatherOptions, WeatherPage, WeatherQuery, WeatherReceipt
from plar.base.fields import or_null
from plar.evaluation.weather_feed import FeedAccuracy, FeedQuery, feed_accuracy
from plar.readings.timeseries import distinct
from plar.readings.weather import checked_forecast, listed
from plar.time import clock
from plar.time.spans import instant
from service.history.stored import StoredHistory
from service.observations import files
from service.series import store as series_store
from service.series.reactions import Wired
from service.weather import actions
from service.web.parameters import SeriesId, next_link
from service.web.runtime import Service
from service.web.uploads import Upload, body_or_file, only_for_files, refuse_repeats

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

    A file with an `issued_at` column may hold many forecasts.
    """

    refuse_repeats(request)

    def ingest(upload: Upload) -> WeatherReceipt:
        with service.db.read() as connection:
            series = series_store.get(connection, id)
        settings, file = series.settings, None
        if upload.is_batch("points", options):
            parse = partial(actions.from_json, upload.content, settings)
            moment, columns = service.intake.parse(upload, parse, is_json=True)
            stated = {instant(moment, settings.timezone) if moment else None: columns}
        else:
            file = files.read_weather(service, upload, options, series)
            stated = file.by_issue
        default = (
            instant(options.issued_at, settings.timezone) if options.issued_at else int(time.time())
        )
        warnings = file.warnings if file else only_for_files(options)
        issued = {
            default if at is None else at: checked_forecast(columns, settings.timezone, warnings)
            for at, columns in stated.items()
        }
        if max(issued) > time.time() + 60:
            warnings.append(
                "`issued_at` is in the future, so this forecast is not used until then."
            )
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


@router.get("/weather")
def get_weather(
    service: Service, id: SeriesId, request: Request, query: Annotated[WeatherQuery, Query()]
) -> WeatherPage:
    """List the stored weather forecasts."""
    with service.db.read() as connection:
        series = series_store.get(connection, id)
        zone = series.settings.timezone
        span, as_of = (
            query.instants(zone),
            instant(query.as_of, zone) if query.as_of else clock.LATEST,
        )
        issued = StoredHistory(connection, series).issued(*span, as_of)
    keys, values = listed(issued, span, query.after_issue, query.as_of is not None, query.limit + 1)
    columns = {
        name: or_null(values.get(name, np.full(len(keys), np.nan)))
        for name in dict.fromkeys([*series.settings.names[1:], *values])
    }
    points: list[Any] = [
        {"issued_at": series.stamp(issued_at), "timestamp": series.stamp(at)}
        | {name: column[k] for name, column in columns.items()}
        for k, (at, issued_at) in enumerate(keys[: query.limit].tolist())
    ]
    link = None
    if len(keys) > query.limit:
        link = next_link(request, True, start=points[-1]["timestamp"], after_issue=keys[-2, 1])
    return WeatherPage(points=points, next=link)


@router.get("/weather/accuracy")
def get_weather_accuracy(
    service: Service, id: SeriesId, query: Annotated[FeedQuery, Query()]
) -> FeedAccuracy:
    """Compare the weather forecasts, before any correction, with what was then observed."""
    with service.db.read() as connection:
        return feed_accuracy(StoredHistory(connection, series_store.get(connection, id)), query)
