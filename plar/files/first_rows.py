"""How a file begins, to show beside a question about it."""

from plar.base.errors import Problem
from plar.files.reader import table_in
from plar.files.tables.options import FileOptions
from plar.settings.series import SeriesSettings

ROWS, COLUMNS, CHARACTERS = 5, 12, 60


def first_rows(content: bytes, options: FileOptions, settings: SeriesSettings) -> list[list[str]]:
    """The header and the first rows; or none, if no table can be found."""
    try:
        table = table_in(content, options, settings)
    except Problem:
        return []
    header = table.header[:COLUMNS]
    rows = [header, *table.cells[header].head(ROWS).rows()]
    return [[str(cell)[:CHARACTERS] for cell in row] for row in rows]
