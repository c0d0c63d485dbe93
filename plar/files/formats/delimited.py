"""Text with a separator between its cells."""

import csv
import io
import re
from itertools import islice

import polars as pl

from plar.files.formats import quotes
from plar.files.tables.layout import SAMPLE_ROWS, Layout, find_layout
from plar.files.tables.options import unreadable
from plar.files.tables.table import NO_TABLE, SURPLUS, Table, check_size, table_of

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
LONGEST_SAMPLED_LINE = 20_000


def read_delimited(text: bytes, encoding: str) -> Table:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    line_count = text.count(b"\n") + 1
    check_size(line_count, 1)
    text = quotes.mend(text)
    separator, layout = _find_separator(text)
    check_size(line_count, len(layout.header))

    above = sum(map(len, islice(io.BytesIO(text), layout.first)))
    cells = _parse(_normalise(text[above:], separator), separator, [*layout.header, SURPLUS])
    kind = f"{encoding} text with {SEPARATORS[separator]}"
    return table_of(kind, cells, layout.first + 1, layout.preamble, separator)


def _find_separator(text: bytes) -> tuple[str, Layout]:
    """Of those that give a table about as long as any, the first that sets the dates apart."""
    lines = [line[:LONGEST_SAMPLED_LINE] for line in islice(io.BytesIO(text), SAMPLE_ROWS)]
    found = {each: layout for each in SEPARATORS if (layout := _layout_of(lines, each))}
    if not found:
        raise unreadable(NO_TABLE)
    most = max(layout.data_rows for layout in found.values())
    separator = max(found, key=lambda each: (found[each].data_rows > most / 2, found[each].dated))
    return separator, found[separator]


def _parse(text: bytes, separator: str, names: list[str]) -> pl.DataFrame:
    # A header of our own fixes the width, however short or long the first row is.
    header = separator.join(map(str, range(len(names)))).encode()
    cells = pl.read_csv(
        header + b"\n" + text, separator=separator, infer_schema=False, truncate_ragged_lines=True
    )
    cells.columns = names
    return cells


def _layout_of(lines: list[bytes], separator: str) -> Layout | None:
    texts = (_normalise(line, separator).decode(errors="replace") for line in lines)
    return find_layout([next(csv.reader([each], delimiter=separator), []) for each in texts])


def _normalise(text: bytes, separator: str) -> bytes:
    if separator == " ":
        return re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", text.replace(b"\t", b" "))
    return text.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
