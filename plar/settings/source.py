"""How a series' files and samples are to be read. A request's own options come first."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from plar.base.fields import Strict, Text

MOST_NAMES, MOST_HEADER_ROW = 50, 5_000_000


def _listed(given: Any) -> Any:
    return [] if given is None else [given] if isinstance(given, str) else given


Names = Annotated[list[Text], BeforeValidator(_listed)]


class SourceOptions(Strict):
    time_column: Names = Field(
        [],
        max_length=5,
        description="The column of timestamps. Repeat it for a date column plus a time, hour "
        "or period column",
    )
    load_column: Names = Field(
        [],
        max_length=MOST_NAMES,
        description="The header of the load column, or empty if there is none. Repeat it to "
        "add several columns up",
    )
    load_unit: Text | None = Field(
        None,
        description="The unit of the file's load readings, which are converted to the series' unit",
    )
    values: Literal["interval", "total", "held"] | None = Field(
        None,
        description="What each load value is: `interval` for the load of its own interval, "
        "`total` for a running total, or `held` for power that lasts until the next reading",
    )
    temperature_column: Text | None = Field(
        None, description="The header of the temperature column, or empty if there is none"
    )
    temperature_unit: Literal["C", "F", "K"] | None = Field(
        None, description="The unit of the file's temperatures. By default it is detected"
    )
    timezone: Text | None = Field(
        None, description="The time zone of timestamps that have no UTC offset"
    )
    stamp: Literal["start", "end"] | None = Field(
        None, description="Whether a timestamp marks the start or the end of its interval"
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="Whether dates are day first (`dmy`) or month first (`mdy`)"
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    where: Names = Field(
        [],
        max_length=MOST_NAMES,
        description="Read only the rows that match Column:value. Repeat it to allow several values",
    )
    sheet: Text | None = Field(
        None, description="The sheet of a workbook, the file in a zip, or the table in JSON to read"
    )
    encoding: Text | None = Field(
        None, description="The text encoding, such as cp1250 or shift_jis"
    )
    separator: Text | None = Field(
        None, description="The column separator: one character, `tab` or `space`"
    )
    header_row: int | None = Field(
        None,
        ge=0,
        le=MOST_HEADER_ROW,
        description="The header's line number, counted from 1, or 0 if there is no header",
    )
    on_error: Literal["reject", "skip"] = Field(
        "reject",
        description="`reject` refuses a file that has bad rows. `skip` leaves those rows out and "
        "lists them",
    )

    @property
    def given(self) -> dict[str, Any]:
        """Those that bear on how a file is read."""
        return self.model_dump(include=set(SourceOptions.model_fields), exclude_defaults=True)
