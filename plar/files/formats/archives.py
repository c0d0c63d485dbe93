"""gzip, and a zip of like files as one table."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from plar.base.errors import Invalid, TooLarge
from plar.base.fields import MEGABYTE
from plar.files.formats.foreign import UNPACK, not_read
from plar.files.tables import vocabulary as says
from plar.files.tables.cells import has_date
from plar.files.tables.options import GZIP_START, ambiguous, unreadable
from plar.files.tables.table import Table, check_size, check_unpacked
from plar.files.times.clocks import find_clock
from plar.files.times.columns import NO_DATES, find_time_columns
from plar.files.values.units import unit_above

MOST_MEMBERS = 2000
DAMAGE = (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile, NotImplementedError)


def unpacked(content: bytes, used: int = 0) -> bytes:
    """`used` is how much of the limit other files have taken."""
    if not content.startswith(GZIP_START):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            while chunk := packed.read(MEGABYTE):  # measure first, so that a bomb takes no memory
                check_unpacked(used := used + len(chunk))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise unreadable(f"The gzip file is damaged. Create it again. ({error})") from None


def open_zip(content: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except DAMAGE as error:
        raise unreadable(f"The zip or workbook is damaged. Create it again. ({error})") from None
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    if "word/document.xml" in archive.namelist():
        raise not_read("a Word document")
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def read_zip(archive: zipfile.ZipFile, wanted: str | None, read: Callable[[bytes], Table]) -> Table:
    tables, refusals, used, rows = {}, {}, 0, 0
    members = _members(archive, wanted)
    about = [m for m in members if not wanted and PurePosixPath(m.filename).name in says.METADATA]
    for member in [each for each in members if each not in about] or members:
        content = unpacked(_content(archive, member), used)
        check_unpacked(used := used + len(content))
        if content.startswith(b"PK\x03\x04"):  # a workbook is a zip too
            check_unpacked(used := used + sum(m.file_size for m in open_zip(content).infolist()))
        try:
            tables[member.filename] = table = read(content)
            check_size(rows := rows + len(table.rows), table.cells.width)
        except Invalid as error:
            refusals[member.filename] = error
    for name, refusal in refusals.items():
        # A remark may be left out. A file of the same kind as those that were read may not.
        alike = PurePosixPath(name).suffix in {PurePosixPath(each).suffix for each in tables}
        if (
            not tables
            or refusal.code != "unreadable_file"
            or (alike and "read" not in name.lower())
        ):
            raise Invalid(refusal.code, f"In {name}: {refusal.detail}", refusal.errors)
    tables = {name: each for name, each in tables.items() if _has_readings(each)} or tables
    others = [each.filename for each in members if each.filename not in tables]
    return _joined(
        tables,
        [f"The files {others[:10]} in the zip hold no readings, and were left out."] * bool(others),
    )


def _has_readings(table: Table) -> bool:
    """A list of sites or of units lacks either times or numbers."""
    try:
        dates = find_time_columns(table, table.defaults.get("time_column", ())).names
    except Invalid as error:
        return not error.detail.startswith(NO_DATES)
    is_dated = any(
        each in says.TIME or each in says.YEAR or table.mostly(each, has_date) for each in dates
    )
    return bool(table.defaults) or (
        is_dated and any(table.is_numeric(each) for each in table.header if each not in dates)
    )


def _members(archive: zipfile.ZipFile, wanted: str | None) -> list[zipfile.ZipInfo]:
    files = [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(files) > MOST_MEMBERS:
        raise TooLarge(
            "file_too_large",
            f"A zip may hold at most {MOST_MEMBERS:,} files. Split it into several.",
        )
    if not files:
        raise unreadable("The zip is empty. Pack the files again.")
    chosen = [
        m for m in files if wanted in (None, m.filename) or fnmatchcase(m.filename, wanted or "")
    ]
    if not chosen:
        raise _ask_which(
            f"The zip has no file that matches {wanted!r}", [member.filename for member in files]
        )
    return chosen


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise not_read("a zip with a password", "pack it again without one")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise not_read("a zip with an unusual compression method", UNPACK)
    try:
        with archive.open(member) as file:
            return file.read(member.file_size)  # never more than it declares
    except DAMAGE as error:
        raise unreadable(f"The zip is damaged. Create it again. ({error})") from None


def _joined(tables: dict[str, Table], notes: list[str]) -> Table:
    first = next(iter(tables.values()))
    kinds = {
        (tuple(t.header), t.separator, _stated_clock(t), unit_above(t)) for t in tables.values()
    }
    if len(kinds) > 1:
        raise _ask_which(
            "The files in the zip differ in their columns, time zones or units", list(tables)
        )
    before = np.cumsum([0, *(table.rows.max() + 1 for table in tables.values())]).tolist()
    placed = list(zip(before, tables.values(), strict=False))
    return replace(
        first,
        format=f"zip of {len(tables)} × {first.format}",
        cells=pl.concat([table.cells for _, table in placed], how="diagonal").fill_null(""),
        rows=np.concatenate([rows + table.rows for rows, table in placed]),
        interval=max(table.interval or 0 for _, table in placed) or None,
        notes=tuple(dict.fromkeys([*notes, *(n for _, table in placed for n in table.notes)])),
        faults=tuple(
            fault.model_copy(update={"row": rows + (fault.row or 0)})
            for rows, table in placed
            for fault in table.faults
        ),
        members=tuple(zip(before, tables, strict=False)),
        used=first.used | {"sheet"},
    )


def _stated_clock(table: Table) -> str | int | None:
    return find_clock(None, table, [], "UTC") if table.preamble else None


def _ask_which(cause: str, names: list[str]) -> Invalid:
    detail = f"{cause}. Set `sheet` to one of {names[:50]}, or to a pattern such as *.csv."
    return ambiguous("sheet", detail, names[:100])
