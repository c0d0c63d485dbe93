"""Flags that several commands share. The API's own models check their values."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from plar.files.remedies import as_a_keyword, respelt

Url = Annotated[
    str,
    typer.Option(
        help="The service's URL. The API key is read from PLAR_API_KEY.", envvar="PLAR_URL"
    ),
]
Command = Callable[..., None]

FILE_FLAGS: dict[str, tuple[Any, str]] = {
    "time_column": (
        list[str],
        "The column of timestamps. Repeat it for a date column plus a time, hour or period column.",
    ),
    "load_column": (
        list[str],
        "The header of the load column. Repeat it to add several columns up.",
    ),
    "load_unit": (
        str,
        "The unit of the file's load readings, such as kWh. They are converted to the series' "
        "unit.",
    ),
    "values": (
        str,
        "What each load value is: interval (the load of its own interval), total (a running "
        "total) or held (power that lasts until the next reading).",
    ),
    "temperature_column": (str, "The header of the temperature column."),
    "temperature_unit": (str, "The unit of the file's temperatures: C, F or K."),
    "file_timezone": (
        str,
        "The time zone of timestamps that have no UTC offset, if it is not the series' own.",
    ),
    "stamp": (str, "Whether a timestamp marks the start or the end of its interval."),
    "date_order": (str, "Whether dates are day first (dmy) or month first (mdy)."),
    "decimal": (str, "The decimal mark: . or ,"),
    "where": (
        list[str],
        "Read only the rows that match Column:value, in a file of several series. Repeat it to "
        "allow several values.",
    ),
    "sheet": (str, "The sheet of a workbook, the file in a zip, or the table in JSON to read."),
    "encoding": (str, "The text encoding, such as cp1250 or shift_jis."),
    "separator": (str, "The column separator: one character, tab or space."),
    "header_row": (int, "The header's line number, counted from 1, or 0 if there is no header."),
    "on_error": (str, "What to do about bad rows: reject the file, or skip them and list them."),
}
SERIES_FLAGS: dict[str, tuple[Any, str]] = {
    "timezone": (str, "The series' IANA time zone."),
    "step": (str, "The time between readings, such as PT30M. By default it is inferred."),
    "unit": (str, "The series' unit, such as MW."),
    "quantity": (str, "power (finer readings are averaged) or energy (summed)."),
    "country": (str, "The country whose public holidays apply."),
    "subdivision": (str, "The state or region whose public holidays apply."),
    "inputs": (
        list[str],
        "Another input column, such as irradiance or a price. Repeat it for several.",
    ),
    "scale_by": (str, "The input that the load is proportional to."),
    "day_start": (str, "For a daily series, when its days begin, such as 06:00."),
    "floor": (float, "The lowest value that a forecast may take."),
}
GROUPS = {"settings": ("Series", SERIES_FLAGS), "options": ("File", FILE_FLAGS)}


def in_flags(message: str) -> str:
    """With the options and settings that it names spelt as these commands take them."""

    def as_a_flag(name: str) -> str:
        name = as_a_keyword(name)
        return f"--{name.replace('_', '-')}" if name in FILE_FLAGS | SERIES_FLAGS else name

    return respelt(message, as_a_flag)


def with_shared_flags(command: Command) -> Command:
    """Replace the parameters `settings` and `options` with flags; each gets the given ones."""

    @wraps(command)
    def gathered(**given: Any) -> None:
        for group, (_, flags) in GROUPS.items():
            values = {
                name.removeprefix("file_"): _as_declared(name, kind, given.pop(name))
                for name, (kind, _) in flags.items()
            }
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
            annotation=Annotated[
                _repeatable(kind) | None, typer.Option(help=text, rich_help_panel=panel)
            ],
        )
        for panel, flags in GROUPS.values()
        for name, (kind, text) in flags.items()
    ]
    gathered.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in own + shared}
    return gathered


def _repeatable(kind: Any) -> Any:
    """Every flag is taken as a list, as all but the last of its values would be lost otherwise."""
    return kind if kind == list[str] else list[kind]


def _as_declared(name: str, kind: Any, values: list[Any] | None) -> Any:
    if not values or kind == list[str]:
        return values or None
    if len(set(values)) > 1:
        raise typer.BadParameter(
            "give this option only once", param_hint=f"--{name.replace('_', '-')}"
        )
    return values[0]
