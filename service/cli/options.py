"""Flags that several commands share. The API's own models check their values."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

Url = Annotated[
    str, typer.Option(help="The service. A key comes from PLAR_API_KEY.", envvar="PLAR_URL")
]
Command = Callable[..., None]

FILE_FLAGS: dict[str, tuple[Any, str]] = {
    "time_column": (list[str], "Repeat it for a date plus a time, hour or period column."),
    "load_column": (str, "A header name."),
    "temperature_column": (str, "A header name."),
    "temperature_unit": (str, "C, F or K."),
    "file_timezone": (str, "The clock of stamps without an offset, if not the series' own."),
    "stamp": (str, "start or end of the interval."),
    "date_order": (str, "dmy or mdy."),
    "decimal": (str, "The decimal mark: . or ,"),
    "where": (list[str], "Column:value, for files that stack several series."),
    "sheet": (str, "A workbook's sheet."),
    "on_error": (str, "reject, or skip and list the bad rows."),
}
SERIES_FLAGS: dict[str, tuple[Any, str]] = {
    "timezone": (str, "The series' IANA time zone."),
    "step": (str, "Such as PT30M. Default: inferred."),
    "unit": (str, "Such as MW."),
    "quantity": (str, "power (finer readings are averaged) or energy (summed)."),
    "country": (str, "For public holidays."),
    "subdivision": (str, "For public holidays."),
    "inputs": (list[str], "A further weather column, such as irradiance. Repeatable."),
    "floor": (float, "Clip forecasts to this."),
}
GROUPS = {"settings": ("Series", SERIES_FLAGS), "options": ("File", FILE_FLAGS)}


def with_shared_flags(command: Command) -> Command:
    """Replace the parameters `settings` and `options` with flags; each gets the given ones."""

    @wraps(command)
    def gathered(**given: Any) -> None:
        for group, (_, flags) in GROUPS.items():
            values = {name.removeprefix("file_"): given.pop(name) for name in flags}
            given[group] = {name: value for name, value in values.items() if value is not None}
        command(**given)

    own = [
        each for each in inspect.signature(command).parameters.values() if each.name not in GROUPS
    ]
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text, rich_help_panel=panel)],
        )
        for panel, flags in GROUPS.values()
        for name, (kind, text) in flags.items()
    ]
    gathered.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in own + shared}
    return gathered
