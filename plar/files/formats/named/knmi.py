"""KNMI's station files: hours 1–24 in UTC, and temperatures in tenths of a degree."""

import re

from plar.files.formats.source import Source
from plar.files.tables.table import Table
from plar.files.values.temperatures import from_tenths

HEADER = re.compile(rb"(?im)^(?=.*\bSTN[ \"]*([,;\t]|$))(?=.*\bYYYYMMDD[ \"]*([,;\t]|$))")
HOURS, IN_TENTHS = ("HH", "H", "HOUR"), ("T", "TD", "T10N", "TG", "TN", "TX")


def recognises(source: Source) -> bool:
    if not source.is_text:
        return source.table.has("STN", "YYYYMMDD")
    return b"YYYYMMDD" in source.head.upper() and _header(source) is not None


def _header(source: Source) -> int | None:
    return next((found.start() for found in HEADER.finditer(source.head)), None)


def read(source: Source) -> Table:
    above = len(source.text) - len(source.text.lstrip()) + (_header(source) or 0)
    table = source.table_in(above) if source.is_text else source.table
    table = table.spelt("STN", "YYYYMMDD", *HOURS, *IN_TENTHS)
    hours = [name for name in table.header if name in HOURS]
    in_tenths = [name for name in table.header if name in IN_TENTHS]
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
