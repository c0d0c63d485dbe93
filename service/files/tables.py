"""Any supported file, recognised by its content, as one table of text."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import polars as pl

from plar_core.arrays import Bools, Ints
from service.errors import TooLarge
from service.files import workbooks
from service.files.layout import SAMPLE_ROWS, Layout, Row, find_layout
from service.files.schemas import (
    MEGABYTE,
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_UNPACKED,
    unreadable,
)

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
SURPLUS = "\0surplus"  # a column for cells beyond the header's last
NO_TABLE = (
    "No table of readings was found. Send CSV, TSV, xlsx, xls, Parquet or JSON Lines, gzipped or "
    "not, with a row for each time, such as: timestamp,load,temperature."
)


@dataclass(frozen=True)
class Table:
    format: str
    cells: pl.DataFrame  # trimmed text; empty where there is none
    rows: Ints  # as the user counts them
    preamble: list[Row] = field(default_factory=list)
    separator: str = ","

    @property
    def header(self) -> list[str]:
        return [name for name in self.cells.columns if name != SURPLUS]

    def only(self, kept: Bools) -> "Table":
        if kept.all():
            return self
        return replace(self, cells=self.cells.filter(pl.Series(kept)), rows=self.rows[kept])

    def sample(self, name: str) -> list[str]:
        """Cells that are not empty, from all along a column."""
        column = self.cells[name].gather_every(max(len(self.rows) // 5000, 1))
        column = column.filter(column != "")
        return column.gather_every(max(len(column) // 60, 1)).to_list()


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def unpack(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            size = 0
            while chunk := packed.read(MEGABYTE):  # measure first, so that a bomb takes no memory
                _check_unpacked(size := size + len(chunk))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise unreadable(f"The gzip file is damaged: make it again. ({error})") from None


def read_table(content: bytes, sheet: str | None) -> Table:
    try:
        if content.startswith(b"PAR1"):
            return _parquet(content)
        if is_workbook(content):
            return _workbook(content, sheet)
        text, encoding = _as_utf8(content)
        if re.match(rb'\s*(\[\s*)?\{\s*"', text):
            return _json(text)
        return _delimited(text, encoding)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, zipfile.BadZipFile) as error:
        cause = str(error).splitlines()[0][:200]
        raise unreadable(
            f"The file is damaged, or has a stray quote: export it again. ({cause})"
        ) from None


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


def _delimited(text: bytes, encoding: str) -> Table:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _check_size(count := text.count(b"\n") + 1, 1)
    lines = [line[:20_000] for line in islice(io.BytesIO(text), SAMPLE_ROWS)]
    found = {each: layout for each in SEPARATORS if (layout := _layout_of(lines, each))}
    if not found:
        raise unreadable(NO_TABLE)
    most = max(layout.data_rows for layout in found.values())
    separator = max(found, key=lambda each: (found[each].data_rows > most / 2, found[each].dated))
    layout, kind = found[separator], f"{encoding} text with {SEPARATORS[separator]}"
    _check_size(count, len(layout.header))

    body = io.BytesIO(text)
    skipped = sum(len(line) for line in islice(body, layout.first))
    text = _normalise(text[skipped:], separator)
    names = [*layout.header, SURPLUS]
    cells = pl.read_csv(
        separator.join(map(str, range(len(names)))).encode() + b"\n" + text,
        separator=separator,
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    cells.columns = names
    return _table(kind, cells, layout.first + 1, layout.preamble, separator)


def _layout_of(lines: list[bytes], separator: str) -> Layout | None:
    texts = (_normalise(line, separator).decode(errors="replace") for line in lines)
    return find_layout([next(csv.reader([each], delimiter=separator), []) for each in texts])


def _normalise(text: bytes, separator: str) -> bytes:
    if separator == " ":
        return re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", text.replace(b"\t", b" "))
    return text.replace(f'{separator} "'.encode(), f'{separator}"'.encode())


def _workbook(content: bytes, sheet: str | None) -> Table:
    if content.startswith(b"PK"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        _check_unpacked(sum(member.file_size for member in members))
    name, layout, rows = workbooks.read_sheet(content, sheet, _check_size)
    columns = {
        title: [row[k] if k < len(row) else "" for row in rows[layout.first :]]
        for k, title in enumerate(layout.header)
    }
    cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return _table(f"workbook, sheet {name}", cells, layout.first + 1, layout.preamble)


def _parquet(content: bytes) -> Table:
    lazy = pl.scan_parquet(io.BytesIO(content))
    schema = lazy.collect_schema()
    _check_size(lazy.select(pl.len()).collect().item(), len(schema))
    columns = []
    for name, kind in schema.items():
        column = pl.nth(schema.names().index(name))
        if isinstance(kind, pl.Datetime) and kind.time_zone:  # polars' own zone rules can lag
            columns.append(column.dt.convert_time_zone("UTC").dt.to_string("%FT%T%.fZ"))
        elif not kind.is_nested() and kind not in (pl.Binary, pl.Duration):
            columns.append(column.cast(pl.String))
    return _table("Parquet", lazy.select(columns).collect(), 1)


def _json(text: bytes) -> Table:
    _check_size(text.count(b"{"), text[: text.find(b"}")].count(b'":') or 1)
    read = pl.read_json if text.lstrip().startswith(b"[") else pl.read_ndjson
    cells = read(io.BytesIO(text), infer_schema_length=None)
    plain = [
        cells[name].cast(pl.String) for name, kind in cells.schema.items() if not kind.is_nested()
    ]
    return _table("JSON Lines", pl.DataFrame(plain), 1)


def _table(
    kind: str,
    cells: pl.DataFrame,
    first: int,
    preamble: list[Row] | None = None,
    separator: str = ",",
) -> Table:
    if cells.is_empty():
        raise unreadable(NO_TABLE)
    cells = cells.select(pl.all().fill_null("").str.strip_chars(" \t\xa0\u202f\ufeff\x1a"))
    table = Table(kind, cells, first + np.arange(len(cells)), preamble or [], separator)
    return table.only(cells.select(pl.any_horizontal(pl.all() != "")).to_series().to_numpy())


def _check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED:
        limit = MOST_UNPACKED // MEGABYTE
        raise TooLarge("file_too_large", f"The file unpacks to over {limit} MB: send it in parts.")


def _check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise TooLarge(
            "file_too_large",
            f"A file may have {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and "
            f"{MOST_CELLS:,} cells: "
            "send it in parts, or drop columns.",
        )
