"""ENTSO-E's market documents (IEC 62325-451): points have positions in a period, not stamps."""

import re
from datetime import datetime

from plar.files.formats.channels import Channels, seconds_since_1970, whole_number
from plar.files.formats.foreign import not_read
from plar.files.formats.source import Source
from plar.files.formats.xml_elements import elements, root_of
from plar.files.tables.options import unreadable
from plar.files.tables.table import Table
from plar.time.clock import DAY, HOUR

TOTAL_LOAD, REALISED, VARIABLE_BLOCKS = "A65", "A16", "A03"
UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh"}
RESOLUTIONS = {"TM": 60, "TH": HOUR, "D": DAY}


def recognises(source: Source) -> bool:
    return root_of(source.head).endswith("MarketDocument")


def read(source: Source) -> Table:
    channels, row = Channels("ENTSO-E"), 0
    document, series, period, point = (dict[str, str]() for _ in range(4))
    points: dict[int, str] = {}
    for name, parent, text, _ in elements(source.text):
        if parent == "Point":
            point[name] = text
        elif name == "Point":
            if "price.amount" in point:
                raise not_read("an ENTSO-E document of prices", "ask for actual total load, A65")
            points[whole_number(point.pop("position", "")) or 0] = point.pop("quantity", "")
        elif parent in ("Period", "timeInterval"):
            period[name] = text
        elif name == "Period":
            _add_period(
                channels, _names(document, series), row + 1, period, _filled(series), points
            )
            row, period, points = row + len(points), {}, {}
        elif parent in ("TimeSeries", "MktPSRType"):
            series[name] = text
        elif name == "TimeSeries":
            series = {}
        else:
            document[name] = text
    if not row and "text" in document:
        reason = document["text"][:300]
        raise unreadable(
            "This file is an error reply from ENTSO-E, and has no readings. Request the data "
            f"again. ({reason})"
        )
    if document.get("process.processType", REALISED) != REALISED:
        channels.notes.append("The document holds a forecast, not measured values.")
    loads = [name for name in channels.names if name.startswith("load")]
    return channels.table(loads[:1], source.options)


def _filled(series: dict[str, str]) -> bool:
    """Whether a point that is left out repeats the one before it. Otherwise it is missing."""
    return series.get("curveType") == VARIABLE_BLOCKS


def _names(document: dict[str, str], series: dict[str, str]) -> tuple[str, str]:
    """The area, and the channel."""
    area = next((text for name, text in series.items() if name.endswith("Domain.mRID")), "")
    unit = series.get("quantity_Measure_Unit.name", "MAW")
    kind = "load" if document.get("type") == TOTAL_LOAD else "quantity"
    if source := series.get("psrType"):
        kind = f"{source[:20]} {'out' if 'outBiddingZone_Domain.mRID' in series else 'in'}"
    return area, f"{kind} ({UNITS.get(unit, unit[:20])})"


def _add_period(
    channels: Channels,
    names: tuple[str, str],
    row: int,
    period: dict[str, str],
    filled: bool,
    points: dict[int, str],
) -> None:
    found = re.fullmatch(r"P(T?)([1-9][0-9]{0,3})([MHD])", period.get("resolution", ""))
    seconds = int(found[2]) * RESOLUTIONS.get(found[1] + found[3], 0) if found else 0
    start, end = (_instant(period.get(name, "")) for name in ("start", "end"))
    count = round((end - start) / seconds) if seconds and start else 0
    if not points or not 0 < min(points) <= max(points) <= count:
        why = (
            "This period has no valid time, has no supported resolution (days at the longest), or "
            "has a point outside it."
        )
        channels.refuse(row, why)
        return
    if seconds == DAY:  # local days, which start at some time from noon to noon in UTC
        start, channels.naive = (start + DAY // 2) // DAY * DAY, True
    channels.check_room(count)
    values = [""]
    for position in range(1, count + 1):
        values.append(points.get(position, values[-1] if filled else ""))
    channels.add(*names, row, start, seconds, values[1:])


def _instant(text: str) -> int:
    try:
        return seconds_since_1970(datetime.fromisoformat(text))
    except (ValueError, OverflowError):
        return 0
