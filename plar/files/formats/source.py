"""A file on its way to being a table, and the interface of the formats that are known by name."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from plar.files.formats.delimited import read_delimited
from plar.files.formats.encodings import as_utf8
from plar.files.formats.json_tables import is_json, read_json
from plar.files.formats.parquet import read_parquet
from plar.files.formats.workbooks import read_workbook
from plar.files.tables.options import PARQUET_START, WORKBOOK_STARTS, FileOptions
from plar.files.tables.table import Table

HEAD_BYTES = 2**15


@dataclass(frozen=True)
class Source:
    content: bytes
    options: FileOptions
    zone: str  # the series'

    @property
    def is_text(self) -> bool:
        return not self.content.startswith((PARQUET_START, *WORKBOOK_STARTS))

    @property
    def text(self) -> bytes:
        """In UTF-8, with lines that end in a line feed. Empty if it is no text."""
        return self._decoded[0]

    @cached_property
    def head(self) -> bytes:
        return self.text[:HEAD_BYTES].lstrip()

    @cached_property
    def table(self) -> Table:
        """As any such file is read, whoever wrote it."""
        if self.content.startswith(PARQUET_START):
            return read_parquet(self.content)
        if not self.is_text:
            return read_workbook(self.content, self.options)
        if is_json(self.head):
            return read_json(self.text, self.options.sheet)
        return read_delimited(self.text, self._decoded[1], self.options)

    def table_in(self, start: int, stop: int | None = None) -> Table:
        """For a format that says where in the text its header starts, and its rows end."""
        options = self.options.model_copy(update={"header_row": 1})
        table = read_delimited(self.text[start:stop], self._decoded[1], options)
        above = self.text.count(b"\n", 0, start)
        return replace(table, rows=table.rows + above, used=frozenset({"separator"}))

    @cached_property
    def _decoded(self) -> tuple[bytes, str]:
        text, encoding = as_utf8(self.content, self.options) if self.is_text else (b"", "")
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return text, encoding


class Format(Protocol):
    """Each module in `named` is one."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Table: ...
