"""A log of telegrams from a meter's P1 port (DSMR 4 and 5): registers, each with its OBIS code."""

import re
from dataclasses import replace

import polars as pl

from plar.files.formats.foreign import not_read
from plar.files.formats.source import Source
from plar.files.tables.table import Table, check_size, table_of

# The meter's clock is Central Europe's, and says whether it is on summer or winter time.
LINE = re.compile(
    rb"0-0:1\.0\.0\((\d{6})(\d{6})([SW])\)|1-0:([12]\.8\.[0-4])\(([\d.]{1,20})\*kWh\)|^[/!]",
    re.MULTILINE,
)
OFFSETS = {b"S": "+02:00", b"W": "+01:00"}


def recognises(source: Source) -> bool:
    return re.search(rb"(?m)^1-0:1\.8\.[01]\([\d.]+\*kWh\)", source.head) is not None


def read(source: Source) -> Table:
    check_size(source.text.count(b"0-0:1.0.0("), 1)
    telegrams: list[dict[str, str]] = []
    current: dict[str, str] = {}
    for day, time, season, code, value in (found.groups() for found in LINE.finditer(source.text)):
        if day:
            telegrams.append(
                current := {"time": f"20{day.decode()}T{time.decode()}{OFFSETS[season]}"}
            )
        elif code:
            current[f"{code.decode()} (kWh)"] = value.decode()
        else:
            current = {}
    if not telegrams:
        raise not_read(
            "a P1 log without times, as before DSMR 4", "log it as CSV, with a time on each row"
        )
    cells = pl.DataFrame(telegrams, infer_schema_length=None)
    drawn = [name for name in cells.columns if name.startswith("1.8.")]
    loads = [name for name in drawn if name.startswith("1.8.0")] or drawn  # the sum of all tariffs
    defaults = {"time_column": ["time"], "load_column": loads, "values": "total"}
    return replace(table_of("P1 telegrams", cells, 1), defaults=defaults)
