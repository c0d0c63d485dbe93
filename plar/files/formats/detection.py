"""Any supported file, recognised by its content, as one table of text."""

from dataclasses import replace
from functools import partial

import polars as pl

from plar.files.formats import archives
from plar.files.formats.foreign import UNPACK, not_read, refuse_if_foreign
from plar.files.formats.named import (
    dsmr,
    eia_930,
    entsoe,
    epw,
    ghcnh,
    green_button,
    home_assistant,
    isd,
    knmi,
    midas,
    mscons,
    nem12,
    smart_meter_texas,
)
from plar.files.formats.source import Format, Source
from plar.files.formats.xml_elements import is_xml, root_of
from plar.files.tables.options import FileOptions, unreadable
from plar.files.tables.table import Table

IN_XML: tuple[Format, ...] = (green_button, entsoe)
# Those that are known by their text come first, as the others need it to be a table.
FORMATS: tuple[Format, ...] = (
    *(nem12, mscons, dsmr, epw, knmi, midas),
    *(isd, ghcnh, eia_930, smart_meter_texas, home_assistant),
)
ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")


def read_table(content: bytes, options: FileOptions, zone: str) -> Table:
    content = archives.unpacked(content)
    if content.startswith(ZIP_STARTS) and not archives.is_workbook(
        zipped := archives.open_zip(content)
    ):
        of_each = options.model_copy(update={"sheet": None})
        return archives.read_zip(
            zipped, options.sheet, partial(_read_member, options=of_each, zone=zone)
        )
    return _read_file(content, options, zone)


def _read_member(content: bytes, options: FileOptions, zone: str) -> Table:
    if content.startswith(ZIP_STARTS) and not archives.is_workbook(archives.open_zip(content)):
        raise not_read("a zip within a zip", UNPACK)
    return _read_file(content, options, zone)


def _read_file(content: bytes, options: FileOptions, zone: str) -> Table:
    refuse_if_foreign(content)
    source = Source(content, options, zone)
    refuse_if_foreign(source.head)
    try:
        table = _by_its_format(source)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0][:200]
        detail = f"The file is damaged, or has a stray quote: export it again. ({cause})"
        raise unreadable(detail) from None
    return replace(table, used=table.used | {"encoding"}) if source.is_text else table


def _by_its_format(source: Source) -> Table:
    for each in IN_XML if is_xml(source.head) else FORMATS:
        if each.recognises(source):
            return each.read(source)
    if is_xml(source.head):
        raise not_read(f"XML of the kind <{root_of(source.head)}>, not Green Button or ENTSO-E")
    return source.table
