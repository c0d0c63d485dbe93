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
    temperature_unit: Literal["C", "F", "K"] | None = Field(None, description="Default: detected")
    timezone: Text | None = Field(None, description="The clock of stamps without an offset")
    stamp: Literal["start", "end"] | None = Field(None, description="Of the interval")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="Day first, or month first")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    where: Names = Field(
        [], max_length=MOST_NAMES, description="Column:value. Repeat it for any of several values"
    )
    sheet: Text | None = Field(None, description="Or a file in a zip, or a table in JSON")
    encoding: Text | None = Field(None, description="Such as cp1250 or shift_jis")
    separator: Text | None = Field(None, description="One character, or `tab` or `space`")
    header_row: int | None = Field(
        None, ge=0, le=MOST_HEADER_ROW, description="From 1; 0 for no header"
    )
    on_error: Literal["reject", "skip"] = Field("reject", description="`skip` lists the bad rows")

    @property
    def given(self) -> dict[str, Any]:
        """Those that bear on how a file is read."""
        return self.model_dump(include=set(SourceOptions.model_fields), exclude_defaults=True)
