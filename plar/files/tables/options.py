from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, Field

from plar.base.errors import Fault, Invalid, TooLarge
from plar.base.fields import MEGABYTE, Stamp
from plar.settings.source import SourceOptions

MOST_BODY, MOST_UNPACKED = 256 * MEGABYTE, 512 * MEGABYTE
MOST_ROWS, MOST_CELLS, MOST_COLUMNS = 5_000_000, 60_000_000, 2000
LONGEST_LINE = MEGABYTE  # or cell, in a format that has no lines
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET_START, GZIP_START = b"PAR1", b"\x1f\x8b"
MOST_DEPTH = 40


class FileOptions(SourceOptions):
    """What is unambiguous is detected; these settle the rest."""

    ignore_source: bool = Field(False, description="Ignore the series' `source` setting")
    dry_run: bool = Field(False, description="Report how the file would be read; store nothing")


class FileReport(BaseModel):
    """How a file was read."""

    format: str
    header: list[str]
    time_columns: list[str]
    columns: dict[str, str] = Field(description="The header that each value came from")
    load_unit: str | None = Field(None, description="The unit that the file states for the load")
    temperature_unit: str | None
    clock: str
    stamp: Literal["start", "end"]
    date_order: str | None
    file_step: str | None = Field(description="The usual time between the file's rows")
    step: str | None = Field(description="The series' step, to which the rows were converted")
    rows: int
    start: Stamp
    end: Stamp = Field(description="The start of the last interval")
    gaps: int = Field(description="Steps in that span without a reading")
    preview: list[dict[str, str | float | None]] = Field(description="The first readings")
    left_out: list[Fault] = Field(description="The first 100 rows that were not used, and why")
    left_out_count: int


def ambiguous(option: str, detail: str, choices: Sequence[str] = ()) -> Invalid:
    """`errors[0].field` names the option that settles it."""
    return Invalid(
        "ambiguous_file",
        detail,
        [Fault(field=option, detail=detail, choices=list(choices) or None)],
    )


def unreadable(detail: str) -> Invalid:
    return Invalid("unreadable_file", detail)


def too_deep() -> TooLarge:
    detail = f"A file may nest {MOST_DEPTH} levels deep: send the part that holds the readings."
    return TooLarge("file_too_large", detail)
