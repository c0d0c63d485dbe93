from enum import StrEnum
from typing import Annotated, Any

import typer

from service.cli.console import number, plain_errors, show_table
from service.cli.options import Url
from service.client import DEFAULT_URL, Client, Forecast


class Form(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def forecast(
    series: Annotated[str, typer.Argument(metavar="ID")],
    day: Annotated[
        str | None, typer.Option(help="The day to forecast: a local date, today or tomorrow.")
    ] = None,
    horizon: Annotated[
        str | None,
        typer.Option(
            help="How far to forecast past the last load reading: a number of steps, or a "
            "duration such as P30D."
        ),
    ] = None,
    level: Annotated[float, typer.Option(help="The prediction interval's coverage.")] = 0.9,
    temperature_shift: Annotated[
        float, typer.Option(help="Shift the temperatures by this many °C, for a what-if forecast.")
    ] = 0,
    form: Annotated[Form, typer.Option("--format")] = Form.TABLE,
    url: Url = DEFAULT_URL,
) -> None:
    """Get a forecast from a running service."""
    asked: dict[str, Any] = {"level": level, "temperature_shift": temperature_shift}
    asked |= {k: v for k, v in {"day": day, "horizon": horizon}.items() if v is not None}
    with plain_errors(), Client(url) as client:
        if form == Form.CSV:
            typer.echo(client.forecast_csv(series, **asked), nl=False)
        elif form == Form.JSON:
            typer.echo(client.forecast(series, **asked).model_dump_json(indent=2))
        else:
            _show(client.forecast(series, **asked))


def _show(found: Forecast) -> None:
    show_table(
        ["Start", f"Forecast, {found.unit}", "Lower", "Upper", "°C", "Flags"],
        (
            [
                *(point["start"], number(point["forecast"]), number(point["lower"])),
                *(
                    number(point["upper"]),
                    number(point["temperature"], ".1f"),
                    " ".join(point["flags"]),
                ),
            ]
            for point in found.points
        ),
    )
    for warning in found.warnings:
        typer.echo(f"Warning: {warning}", err=True)
