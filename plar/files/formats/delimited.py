"""Text with a separator between its cells."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice

import polars as pl

from plar.files.formats import quotes
from plar.files.tables.layout import (
    MOST_LINES_ABOVE,
    SAMPLE_ROWS,
    Layout,
    find_layout,
    layout_under,
)
from plar.files.tables.options import FileOptions, ambiguous, unreadable
from plar.files.tables.table import NO_TABLE, SURPLUS, Table, check_lines, check_size, table_of

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
LONGEST_SAMPLED_LINE = 20_000


def read_delimited(text: bytes, encoding: str, options: FileOptions) -> Table:
    check_lines(text, b"\n")
    line_count = text.count(b"\n") + 1
    check_size(line_count, 1)
    text = quotes.mend(text)
    separator, layout = _find_separator(text, _separators(options.separator), options.header_row)
    check_size(line_count, len(layout.header))

    above = sum(map(len, islice(io.BytesIO(text), layout.first)))
    cells = _parse(_normalise(text[above:], separator), separator, [*layout.header, SURPLUS])
    kind = f"{encoding} text with {SEPARATORS.get(separator, repr(separator))}"
    table = table_of(kind, cells, layout.first + 1, layout.preamble, separator)
    return replace(table, used=frozenset({"separator", "header_row"}))


def _separators(option: str | None) -> list[str]:
    if not option:
        return list(SEPARATORS)
    named = {name.removesuffix("s"): each for each, name in SEPARATORS.items()} | {"\\t": "\t"}
    separator = named.get(option.lower(), option)
    if len(separator.encode()) != 1 or separator.isalnum() or separator in '"\r\n\0':
        detail = (
            f"{option!r} is not a valid separator. Set `separator` to one character, `tab` or "
            "`space`."
        )
        raise ambiguous("separator", detail)
    return [separator]


def _find_separator(
    text: bytes, separators: list[str], header_row: int | None
) -> tuple[str, Layout]:
    """Of those that give a table about as long as any, the first that sets the dates apart."""
    if header_row and not 0 < header_row <= min(text.count(b"\n"), MOST_LINES_ABOVE):
        detail = (
            f"Line {header_row} is too far down to be the header. Set `header_row` to the "
            "header's line number, counted from 1."
        )
        raise ambiguous("header_row", detail)
    for count in (SAMPLE_ROWS + (header_row or 0), SAMPLE_ROWS + MOST_LINES_ABOVE):
        lines = [line[:LONGEST_SAMPLED_LINE] for line in islice(io.BytesIO(text), count)]
        found = {
            each: layout for each in separators if (layout := _layout_of(lines, each, header_row))
        }
        most = max((layout.data_rows for layout in found.values()), default=0)
        if len(lines) < count or 3 * most > SAMPLE_ROWS:  # else the table may be further down
            break
    if not found:
        raise unreadable(NO_TABLE)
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


def _layout_of(lines: list[bytes], separator: str, header_row: int | None) -> Layout | None:
    texts = (_normalise(line, separator).decode(errors="replace") for line in lines)
    rows = [next(csv.reader([each], delimiter=separator), []) for each in texts]
    layout = find_layout(rows) if header_row is None else layout_under(header_row, rows)
    return layout if layout and len(layout.header) > 1 else None


def _normalise(text: bytes, separator: str) -> bytes:
    if separator == " ":
        return re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", text.replace(b"\t", b" "))
    return text.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
