"""Spreadsheets, as rows of text."""

import io
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from plar.files.tables.cells import same_name
from plar.files.tables.layout import SAMPLE_ROWS, Layout, find_layout, layout_under
from plar.files.tables.options import FileOptions, ambiguous, unreadable
from plar.files.tables.table import Table, check_cell, check_size, table_of


def read_workbook(content: bytes, options: FileOptions) -> Table:
    name, layout, rows = _read_sheet(content, options.sheet, options.header_row)
    columns = {
        title: [row[k] if k < len(row) else "" for row in rows[layout.first :]]
        for k, title in enumerate(layout.header)
    }
    cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    table = table_of(f"workbook, sheet {name}", cells, layout.first + 1, layout.preamble)
    return replace(table, used=frozenset({"sheet", "header_row"}))


def _read_sheet(
    content: bytes, wanted: str | None, header_row: int | None
) -> tuple[str, Layout, list[list[str]]]:
    """The sheet asked for, or the only one that holds a table of times."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = {}
        for name in book.sheet_names:
            if wanted is None or same_name(name, wanted):
                sheet = book.get_sheet_by_name(name)
                check_size(sheet.total_height, sheet.total_width)
                head = sheet.to_python(skip_empty_area=False, nrows=SAMPLE_ROWS + (header_row or 0))
                top = [[_text(cell) for cell in row] for row in head]
                named = header_row is not None and header_row < len(top)
                if layout := layout_under(header_row or 0, top) if named else find_layout(top):
                    found[name] = layout, sheet
    except CalamineError as error:
        detail = f"This workbook cannot be read. Save it again as xlsx, with no password. ({error})"
        raise unreadable(detail) from None
    most = max((layout.data_rows for layout, _ in found.values()), default=0)
    tables = [name for name, (layout, _) in found.items() if layout.data_rows > most / 10]
    if len(tables) != 1:
        count = "Several sheets hold" if tables else "No matching sheet holds"
        raise ambiguous(
            "sheet",
            f"{count} readings. Set `sheet` to one of {tables or book.sheet_names}.",
            tables or book.sheet_names,
        )
    layout, sheet = found[tables[0]]
    rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    return tables[0], layout, rows


def _text(cell: object) -> str:
    """Times are rounded, since spreadsheets store 01:00 as 00:59:59.994."""
    match cell:
        case datetime() if cell.year > 1904:
            return (cell + timedelta(seconds=0.5)).isoformat(timespec="seconds")
        case date() if cell.year > 1904:
            return cell.isoformat()
        case date():  # a time of a whole day shows as the calendar's first day
            return "24:00:00"
        case time():
            return _text(datetime.combine(date.min, cell) - datetime.combine(date.min, time()))
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
        case float() if cell.is_integer():
            return str(int(cell))
    check_cell(len(text := str(cell)))
    return text
