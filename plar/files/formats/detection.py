"""Any supported file, recognised by its content, as one table of text."""

import codecs
import gzip
import io
import re
import zipfile
import zlib

import polars as pl

from plar.base.fields import MEGABYTE
from plar.files.formats import workbooks
from plar.files.formats.delimited import read_delimited
from plar.files.tables.options import GZIP_START, PARQUET_START, WORKBOOK_STARTS, unreadable
from plar.files.tables.table import Table, check_lines, check_size, check_unpacked, table_of


def read_table(content: bytes, sheet: str | None) -> Table:
    content = _unpack(content)
    try:
        if content.startswith(PARQUET_START):
            return _parquet(content)
        if content.startswith(WORKBOOK_STARTS):
            return _workbook(content, sheet)
        text, encoding = _as_utf8(content)
        if re.match(rb'\s*(\[\s*)?\{\s*"', text):
            check_lines(text, b'"')  # an array may be all on one line
            return _json(text)
        check_lines(text, b"\n", b"\r")
        return read_delimited(text, encoding)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, zipfile.BadZipFile) as error:
        cause = str(error).splitlines()[0][:200]
        raise unreadable(
            f"The file is damaged, or has a stray quote: export it again. ({cause})"
        ) from None


def _unpack(content: bytes) -> bytes:
    if not content.startswith(GZIP_START):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            size = 0
            while chunk := packed.read(MEGABYTE):  # measure first, so that a bomb takes no memory
                check_unpacked(size := size + len(chunk))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise unreadable(f"The gzip file is damaged: make it again. ({error})") from None


def _as_utf8(content: bytes) -> tuple[bytes, str]:
    """By its mark, else strictly as UTF-8, else as Windows does: guessers misread short files."""
    head = content[:200]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    else:
        try:
            content.isascii() or content.decode()
            return content.removeprefix(codecs.BOM_UTF8), "utf-8"
        except UnicodeDecodeError:
            encoding = "cp1252"
    return content.decode(encoding, errors="replace").encode(), encoding


def _workbook(content: bytes, sheet: str | None) -> Table:
    if content.startswith(b"PK"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        check_unpacked(sum(member.file_size for member in members))
    name, layout, rows = workbooks.read_sheet(content, sheet, check_size)
    columns = {
        title: [row[k] if k < len(row) else "" for row in rows[layout.first :]]
        for k, title in enumerate(layout.header)
    }
    cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return table_of(f"workbook, sheet {name}", cells, layout.first + 1, layout.preamble)


def _parquet(content: bytes) -> Table:
    lazy = pl.scan_parquet(io.BytesIO(content))
    schema = lazy.collect_schema()
    check_size(lazy.select(pl.len()).collect().item(), len(schema))
    return typed_table("Parquet", lazy)


def typed_table(kind_of_table: str, lazy: pl.LazyFrame) -> Table:
    schema, columns = lazy.collect_schema(), []
    for name, kind in schema.items():
        column = pl.nth(schema.names().index(name))
        if isinstance(kind, pl.Datetime) and kind.time_zone:  # polars' own zone rules can lag
            columns.append(column.dt.convert_time_zone("UTC").dt.to_string("%FT%T%.fZ"))
        elif not kind.is_nested() and kind not in (pl.Binary, pl.Duration):
            columns.append(column.cast(pl.String))
    return table_of(kind_of_table, lazy.select(columns).collect(), 1)


def _json(text: bytes) -> Table:
    check_size(text.count(b"{"), text[: text.find(b"}")].count(b'":') or 1)
    read = pl.read_json if text.lstrip().startswith(b"[") else pl.read_ndjson
    cells = read(io.BytesIO(text), infer_schema_length=None)
    plain = [k for k, kind in enumerate(cells.dtypes) if not kind.is_nested()]
    return table_of("JSON Lines", cells.select(pl.nth(plain).cast(pl.String)), 1)
