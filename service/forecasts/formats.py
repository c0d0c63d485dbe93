"""A forecast as JSON, as CSV that a spreadsheet opens, or as ENTSO-E's XML."""

import csv
import io
import time
from typing import Any

from fastapi import Request, Response

from plar.api.publications import Publication
from plar.forecasts import entsoe
from plar.forecasts.schemas import PROBABILITIES, Forecast, Format, Point
from plar.settings.series import SeriesSettings
from plar.time import clock

OTHER_FORMATS: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {}, "application/xml": {}}}
}
VARY = {"Vary": "Accept"}


def wanted_format(request: Request, given: Format | None) -> Format:
    accepted = request.headers.get("accept", "").partition("application/json")[0]
    return given or ("csv" if "text/csv" in accepted else "json")


def render(forecast: Forecast, form: Format, settings: SeriesSettings) -> Response:
    if form == "json":
        return Response(forecast.model_dump_json(), headers=VARY, media_type="application/json")
    if form == "entsoe":
        made = (
            (clock.instant_of(forecast.published_at), forecast.revision)
            if isinstance(forecast, Publication)
            else (time.time(), 1)
        )
        return Response(
            entsoe.document(forecast, settings, *made), headers=VARY, media_type="application/xml"
        )
    rows = [_row(forecast, point) for point in forecast.points]
    writer = csv.DictWriter(written := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    text, name = written.getvalue(), f"{forecast.series}-{forecast.points[0]['start'][:10]}.csv"
    return Response(
        text.encode("utf-8" if text.isascii() else "utf-8-sig"),  # Excel needs the mark
        media_type="text/csv",
        headers=VARY | {"Content-Disposition": f'attachment; filename="{name}"'},
    )


def _row(forecast: Forecast, point: Point) -> dict[str, object]:
    return {
        "start": point["start"],
        "end": point["end"],
        "date": point["start"][:10],
        "period": point["period"],
        "forecast": point["forecast"],
        "lower": point["lower"],
        "upper": point["upper"],
        "unit": _as_text(forecast.unit),
        "temperature": point["temperature"],
        "temperature_source": point["temperature_source"],
        "flags": " ".join(point["flags"]),
        **{f"q{share}": value for share, value in point.get("quantiles", {}).items()},
        **point.get("components", {}),
        **({"mean": point["mean"]} if "mean" in point else {}),
        **({"unadjusted": point["unadjusted"]} if "unadjusted" in point else {}),
        **{name: point[name] for name in PROBABILITIES.values() if name in point},
    }


def _as_text(cell: str) -> str:
    """A spreadsheet runs what starts like a formula, also after a semicolon that it splits at."""
    return ";".join(
        f"'{p}" if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in cell.split(";")
    )
