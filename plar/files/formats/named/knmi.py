"""KNMI's station files: hours 1–24 in UTC, and temperatures in tenths of a degree."""

import re

from plar.files.formats.source import Source
from plar.files.tables.table import Table
from plar.files.values.temperatures import from_tenths

HEADER = re.compile(rb"(?m)^#? *STN, *YYYYMMDD,")
LEGEND_BYTES = 2**16


def recognises(source: Source) -> bool:
    return HEADER.search(source.text, 0, LEGEND_BYTES) is not None


def read(source: Source) -> Table:
    table = source.table_in([*HEADER.finditer(source.text, 0, LEGEND_BYTES)][-1].start())
    hours = [name for name in table.header if name in ("HH", "H", "HOUR")]
    in_tenths = [name for name in table.header if name in ("T", "TD", "T10N", "TG", "TN", "TX")]
    table = table.with_cells(**{name: from_tenths(table.cells[name]) for name in in_tenths})
    # A day's mean is of the UTC day, which is near enough to be taken for the local one.
    clock = {"timezone": "UTC"} if hours else {}
    return table.read_as(
        "KNMI",
        "STN",
        time_column=["YYYYMMDD", *hours],
        load_column=[""],
        temperature_column="T" if hours else "TG",
        temperature_unit="C",
        **clock,
    )
