"""A forecast as ENTSO-E's day-ahead total load document (IEC 62325-451-6, type A65)."""

import hashlib
from datetime import UTC, datetime
from xml.etree import ElementTree

from plar.base.errors import Invalid
from plar.forecasts.schemas import Forecast, Point
from plar.settings.series import SeriesSettings
from plar.settings.units import parse_unit
from plar.time import clock

NAMESPACE = "urn:iec62325.351:tc57wg16:451-6:generationloaddocument:3:0"
PLATFORM = "10X1001A1001A450"  # the EIC of ENTSO-E's Transparency Platform
CODE_LENGTH = 16
EIC = {"codingScheme": "A01"}


def _as_a_code(series_id: str) -> str:
    """The schema allows 1 to 16 characters. A longer id keeps its start, and gains a digest."""
    if len(series_id) <= CODE_LENGTH:
        return series_id or "unnamed"
    return f"{series_id[: CODE_LENGTH - 7]}-{hashlib.sha256(series_id.encode()).hexdigest()[:6]}"


def document(
    forecast: Forecast, settings: SeriesSettings, created: float, revision: int = 1
) -> bytes:
    """In MW, for the series' `eic` or else its id. A step with no value is left out."""
    if (unit := parse_unit(forecast.unit)) is None:
        detail = f"{forecast.unit!r} does not convert to MW: set the series' `unit`."
        raise Invalid("unknown_unit", detail)
    area, points = settings.eic or _as_a_code(forecast.series), forecast.points
    root = ElementTree.Element("GL_MarketDocument", xmlns=NAMESPACE)
    for warning in forecast.warnings:  # the format has no place for them
        root.append(ElementTree.Comment(f" {warning.replace('--', '–')} "))
    identity = hashlib.sha256(
        f"{forecast.series} {points[0]['start']} {points[-1]['end']}".encode()
    )
    _add(root, mRID=identity.hexdigest()[:32], revisionNumber=str(revision), type="A65")
    _add(root, **{"process.processType": "A01"})
    for side, party, role in (("sender", area, "A39"), ("receiver", PLATFORM, "A32")):
        ElementTree.SubElement(root, f"{side}_MarketParticipant.mRID", EIC).text = party
        _add(root, **{f"{side}_MarketParticipant.marketRole.type": role})
    _add(root, createdDateTime=datetime.fromtimestamp(created, UTC).strftime("%Y-%m-%dT%H:%M:%SZ"))
    _add(ElementTree.SubElement(root, "time_Period.timeInterval"), **_span(points))

    series = ElementTree.SubElement(root, "TimeSeries")
    _add(series, mRID="1", businessType="A04", objectAggregation="A01")
    ElementTree.SubElement(series, "outBiddingZone_Domain.mRID", EIC).text = area
    _add(series, **{"quantity_Measure_Unit.name": "MAW"}, curveType="A01")
    period = ElementTree.SubElement(series, "Period")
    _add(ElementTree.SubElement(period, "timeInterval"), **_span(points))
    _add(period, resolution="PT60M" if settings.step == "PT1H" else settings.step or "")
    for position, point in enumerate(points, 1):
        if (load := point["forecast"]) is not None:
            hours = (clock.instant_of(point["end"]) - clock.instant_of(point["start"])) / clock.HOUR
            is_energy = unit.is_energy or settings.quantity == "energy"
            megawatts = load * unit.watts / 1e6 / (hours if is_energy else 1)
            quantity = f"{megawatts:.9f}"[:17].rstrip("0").rstrip(".")  # the schema's longest
            _add(ElementTree.SubElement(period, "Point"), position=str(position), quantity=quantity)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _add(parent: ElementTree.Element, **children: str) -> None:
    for name, text in children.items():
        ElementTree.SubElement(parent, name).text = text


def _span(points: list[Point]) -> dict[str, str]:
    ends = {"start": points[0]["start"], "end": points[-1]["end"]}
    return {
        name: datetime.fromisoformat(stamp).astimezone(UTC).strftime("%Y-%m-%dT%H:%MZ")
        for name, stamp in ends.items()
    }
