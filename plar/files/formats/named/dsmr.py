"""A log of telegrams from a meter's P1 port (DSMR 4 and 5): registers, each with its OBIS code."""

import re
from dataclasses import replace
from decimal import Decimal

import polars as pl

from plar.files.formats.foreign import not_read
from plar.files.formats.source import Source
from plar.files.tables.table import Table, check_size, table_of
from plar.files.times.clocks import Clock, describe, from_option
from plar.time.clock import HOUR, standard_offset

# A stamp says whether the meter is on summer time. In the Nordic countries it never is.
LINE = re.compile(
    rb"0-0:1\.0\.0\((\d{6})(\d{6})([SW]?)\)"
    rb"|1-0:([12]\.8\.[0-4])\((\d{1,15}(?:\.\d{1,9})?)\*([kKM]?)[wW][hH]\)|^[/!]",
    re.MULTILINE,
)
POWERS_OF_TEN = {b"": -3, b"k": 0, b"K": 0, b"M": 3}  # to kWh
USUAL_ZONE = "Europe/Amsterdam"


def recognises(source: Source) -> bool:
    return re.search(rb"(?im)^1-0:1\.8\.[01]\([\d.]+\*[kM]?Wh\)", source.head) is not None


def read(source: Source) -> Table:
    check_size(source.text.count(b"0-0:1.0.0("), 1)
    telegrams: list[dict[str, str]] = []
    current: dict[str, str] = {}
    winter = _winter_time(source)
    for found in LINE.finditer(source.text):
        day, time, season, code, value, prefix = found.groups()
        if day:
            offset = describe(winter + HOUR * (season == b"S")).removeprefix("UTC") or "Z"
            telegrams.append(current := {"time": f"20{day.decode()}T{time.decode()}{offset}"})
        elif code:
            energy = Decimal(value.decode()).scaleb(POWERS_OF_TEN[prefix])
            current[f"{code.decode()} (kWh)"] = f"{energy:f}"
        else:
            current = {}
    if not telegrams:
        raise not_read(
            "a P1 log without timestamps, as meters wrote before DSMR 4",
            "log it as CSV, with a timestamp on each row",
        )
    cells = pl.DataFrame(telegrams, infer_schema_length=None)
    drawn = [name for name in cells.columns if name.startswith("1.8.")]
    loads = [name for name in drawn if name.startswith("1.8.0")] or drawn  # the sum of all tariffs
    defaults = {"time_column": ["time"], "load_column": loads, "values": "total", "decimal": "."}
    table = table_of("P1 telegrams", cells, 1)
    return replace(table, defaults=defaults, used=frozenset({"timezone"}))


def _winter_time(source: Source) -> int:
    """The offset. A series that is kept on no European clock does not say where its meter is."""
    its_clock: Clock = (
        source.zone if source.zone.startswith(("Europe/", "Atlantic/")) else USUAL_ZONE
    )
    if source.options.timezone:
        its_clock = from_option(source.options.timezone, source.zone)
    return its_clock if isinstance(its_clock, int) else standard_offset(its_clock)
