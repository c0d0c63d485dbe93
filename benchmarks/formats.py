"""How reading time and memory grow when a file in each format is ten times as long."""

import io
import json
import resource
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from multiprocessing import get_context

from benchmarks.timing import table
from plar.files.reader import read
from plar.files.tables.options import FileOptions
from plar.settings.series import SeriesSettings

FIRST, QUARTER, A_YEAR = 1_262_304_000, 900, 35_040


def stamp(k: int, form: str = "%FT%TZ") -> str:
    return datetime.fromtimestamp(FIRST + QUARTER * k, UTC).strftime(form)


def green_button(count: int) -> str:
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>900</duration><start>{FIRST + QUARTER * k}</start>"
        f"</timePeriod><value>{k * 7 % 11}</value></IntervalReading>"
        for k in range(count)
    )
    return f'<feed xmlns="http://naesb.org/espi"><entry>{readings}</entry></feed>'


def entsoe(count: int) -> str:
    points = "".join(
        f"<Point><position>{k + 1}</position><quantity>{k * 7 % 11}</quantity></Point>"
        for k in range(count)
    )
    span = f"<timeInterval><start>{stamp(0)}</start><end>{stamp(count)}</end></timeInterval>"
    period = f"<Period>{span}<resolution>PT15M</resolution>{points}</Period>"
    return (
        f"<GL_MarketDocument><type>A65</type><TimeSeries>{period}</TimeSeries></GL_MarketDocument>"
    )


def nem12(count: int) -> str:
    values = ",".join(str(k * 7 % 11) for k in range(96))
    days = "".join(f"300,{stamp(k, '%Y%m%d')},{values},A,,,,\n" for k in range(0, count, 96))
    return f"100,NEM12,,,\n200,N1,E1,1,E1,N1,M1,KWH,15,\n{days}900\n"


def mscons(count: int) -> str:
    form = "%Y%m%d%H%M?+00:303"
    quantities = "".join(
        f"QTY+220:{k * 7 % 11}'DTM+163:{stamp(k, form)}'DTM+164:{stamp(k + 1, form)}'"
        for k in range(count)
    )
    return f"UNH+1+MSCONS'{quantities}UNT+1'"


def telegrams(count: int) -> str:
    return "".join(
        f"/X\n0-0:1.0.0({stamp(k, '%y%m%d%H%M%S')}W)\n1-0:1.8.1({k}.{k % 7}*kWh)\n!\n"
        for k in range(count)
    )


def home_assistant(count: int) -> str:
    rows = "".join(f"sensor.power,{k * 7 % 11},{stamp(k)}\n" for k in range(count))
    return f"entity_id,state,last_changed\n{rows}"


def nested_json(count: int) -> str:
    return json.dumps({"data": [{"time": stamp(k), "load": k * 7 % 11} for k in range(count)]})


def zip_of_weeks(count: int) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for first in range(0, count, 672):
            rows = "".join(f"{stamp(k)},{k * 7 % 11}\n" for k in range(first, first + 672))
            archive.writestr(f"{first}.csv", f"time,load\n{rows}")
    return packed.getvalue()


def cost(content: bytes, small: bytes) -> tuple[float, float]:
    """Seconds, and megabytes added to the peak, in a fresh process that a small file has warmed."""
    settings = SeriesSettings(timezone="UTC", step="PT15M")
    read(small, FileOptions(), settings)
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    read(content, FileOptions(), settings)
    added = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return time.perf_counter() - began, added / 1024


def measured(make: Callable[[int], str | bytes]) -> list[str]:
    small, *files = (make(count) for count in (96, A_YEAR, 10 * A_YEAR))
    found = []
    for content in files:
        as_bytes = [each.encode() if isinstance(each, str) else each for each in (content, small)]
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            found.append(pool.submit(cost, *as_bytes).result())
    (seconds, memory), (longer, larger) = found
    ratios = (f"{each:.1f}" for each in (longer / seconds, larger / memory))
    return [make.__name__.replace("_", " "), f"{seconds:.2f}", f"{memory:.0f}", *ratios]


if __name__ == "__main__":
    makers = (
        green_button,
        entsoe,
        nem12,
        mscons,
        telegrams,
        home_assistant,
        nested_json,
        zip_of_weeks,
    )
    header = [
        "A year of quarter-hours",
        "Seconds",
        "MB added",
        "Ten years, times the time",
        "the memory",
    ]
    print(table(header, map(measured, makers)))
