"""Flags that several commands share. The API's own models check their values."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from plar.files.remedies import as_a_keyword, respelt

Url = Annotated[
    str, typer.Option(help="The service. A key comes from PLAR_API_KEY.", envvar="PLAR_URL")
]
Command = Callable[..., None]

FILE_FLAGS: dict[str, tuple[Any, str]] = {
    "time_column": (list[str], "Repeat it for a date plus a time, hour or period column."),
    "load_column": (list[str], "A header name. Repeat it for a sum."),
    "load_unit": (str, "The file's unit, such as kWh, to be converted to the series'."),
    "values": (str, "interval, total (a running one) or held (until it changes)."),
    "temperature_column": (str, "A header name."),
    "temperature_unit": (str, "C, F or K."),
    "file_timezone": (str, "The clock of stamps without an offset, if not the series' own."),
    "stamp": (str, "start or end of the interval."),
    "date_order": (str, "dmy or mdy."),
    "decimal": (str, "The decimal mark: . or ,"),
    "where": (list[str], "Column:value, for stacked series. Repeat it for any of several."),
    "sheet": (str, "A workbook's sheet, a file in a zip, or a table in JSON."),
    "encoding": (str, "Such as cp1250 or shift_jis."),
    "separator": (str, "One character, or tab or space."),
    "header_row": (int, "The header's line, from 1; 0 for none."),
    "on_error": (str, "reject, or skip and list the bad rows."),
}
SERIES_FLAGS: dict[str, tuple[Any, str]] = {
    "timezone": (str, "The series' IANA time zone."),
    "step": (str, "Such as PT30M. Default: inferred."),
    "unit": (str, "Such as MW."),
    "quantity": (str, "power (finer readings are averaged) or energy (summed)."),
    "country": (str, "For public holidays."),
    "subdivision": (str, "For public holidays."),
    "inputs": (list[str], "A further column, such as irradiance or a price. Repeatable."),
    "scale_by": (str, "One of the inputs, to which the load is proportional."),
    "day_start": (str, "For a daily series, when its days begin, such as 06:00."),
    "floor": (float, "Clip forecasts to this."),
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
        raise typer.BadParameter("give it once", param_hint=f"--{name.replace('_', '-')}")
    return values[0]
