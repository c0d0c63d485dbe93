from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from plar.base.errors import Fault, Invalid, TooLarge
from plar.base.fields import MEGABYTE, Stamp, Strict, Text

MOST_BODY, MOST_UNPACKED = 256 * MEGABYTE, 512 * MEGABYTE
MOST_ROWS, MOST_CELLS, MOST_COLUMNS = 5_000_000, 60_000_000, 2000
LONGEST_LINE = MEGABYTE  # or cell, in a format that has no lines
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET_START, GZIP_START = b"PAR1", b"\x1f\x8b"
MOST_NAMES, MOST_DEPTH = 50, 40


def _listed(given: Any) -> Any:
    return [] if given is None else [given] if isinstance(given, str) else given


Names = Annotated[list[Text], BeforeValidator(_listed)]


class FileOptions(Strict):
    """What is unambiguous is detected; these settle the rest."""

    time_column: Names = Field(
        [], max_length=5, description="Repeat it for a date plus a time, hour or period column"
    )
    load_column: Names = Field(
        [], max_length=MOST_NAMES, description="A header name; empty for none. Repeat it for a sum"
    )
    load_unit: Text | None = Field(None, description="The file's, to be converted to the series'")
    values: Literal["interval", "total", "held"] | None = Field(
        None, description="Of each interval, a running total, or power that holds until it changes"
    )
    temperature_column: Text | None = Field(None, description="A header name; empty for none")
    temperature_unit: Literal["C", "F", "K"] | None = None
    timezone: Text | None = Field(None, description="The clock of stamps without an offset")
    stamp: Literal["start", "end"] | None = Field(None, description="Of the interval")
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    where: Names = Field(
        [], max_length=MOST_NAMES, description="Column:value. Repeat it for any of several values"
    )
    sheet: Text | None = Field(None, description="Or a file in a zip, or a table in JSON")
    encoding: Text | None = Field(None, description="Such as cp1250 or shift_jis")
    separator: Text | None = Field(None, description="One character, or `tab` or `space`")
    header_row: int | None = Field(None, ge=0, le=MOST_ROWS, description="From 1; 0 for no header")
    on_error: Literal["reject", "skip"] = Field("reject", description="`skip` lists the bad rows")
    dry_run: bool = Field(False, description="Report how the file would be read; store nothing")

    @property
    def given(self) -> dict[str, Any]:
        """Those that bear on how a file is read."""
        names = FileOptions.model_fields.keys() - {"dry_run"}
        return self.model_dump(include=names, exclude_defaults=True)


class FileReport(BaseModel):
    """How a file was read."""

    format: str
    header: list[str]
    time_columns: list[str]
    columns: dict[str, str] = Field(description="The header that each value came from")
    temperature_unit: str | None
    clock: str
    stamp: Literal["start", "end"]
    date_order: str | None
    file_step: str | None = Field(description="The usual distance between its rows")
    step: str | None = Field(description="The series' step, to which they were brought")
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
