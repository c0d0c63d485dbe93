import csv
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from plar.base.errors import Invalid
from plar.base.progress import progress_bar
from service.cli.console import number, plain_errors, show_table
from service.cli.options import in_flags, with_shared_flags

if TYPE_CHECKING:
    from plar.evaluation.schemas import Report

MOST_ROWS = 24


@with_shared_flags
def backtest(
    file: Annotated[
        Path,
        typer.Argument(
            exists=True, dir_okay=False, help="A file of load and temperature readings."
        ),
    ],
    settings: dict[str, Any],
    options: dict[str, Any],
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="The first day to score.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="The last day to score.")],
    task: Annotated[
        str, typer.Option(help="What to forecast: next (one step ahead) or day-ahead.")
    ] = "day-ahead",
    horizon: Annotated[
        str | None,
        typer.Option(
            help="How far ahead to forecast, instead of --task: a number of steps, or a duration "
            "such as P30D."
        ),
    ] = None,
    gate: Annotated[
        str,
        typer.Option(
            help="Gate closure: the local time on the day before at which the forecast is made, "
            "up to 24:00."
        ),
    ] = "12:00",
    delay: Annotated[str, typer.Option(help="How late readings arrive, such as PT2H.")] = "PT0S",
    refit_every: Annotated[str, typer.Option(metavar="DAYS|never")] = "28",
    model: Annotated[
        str, typer.Option(help="The kind of model: auto, periodic, pretrained, plar or naive.")
    ] = "auto",
    level: Annotated[float, typer.Option(help="The prediction interval's coverage.")] = 0.9,
    weather: Annotated[
        Path | None,
        typer.Option(
            exists=True,
            dir_okay=False,
            help="A file of weather forecasts, with the columns issued_at, timestamp and the "
            "inputs.",
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option(help="Write every forecast to this CSV.")] = None,
    report: Annotated[
        Path | None, typer.Option(help="Write a page of charts to this HTML file.")
    ] = None,
) -> None:
    """Replay a file through the service's forecasting code, and score it. Needs no server."""
    from threadpoolctl import threadpool_limits

    from plar.evaluation.backtest import run
    from plar.evaluation.schemas import BacktestRequest
    from plar.files.reader import read
    from plar.files.tables.options import FileOptions
    from plar.files.weather import by_input, read_weather
    from plar.library.report import page
    from plar.readings.history import InMemory
    from plar.settings.series import SeriesSettings

    with plain_errors(in_flags):
        for written in filter(None, (output, report)):  # before the long work
            if not written.parent.is_dir():
                raise Invalid(
                    "no_folder", f"The folder {written.parent} does not exist. Create it first."
                )
        series = SeriesSettings(**settings)
        request = BacktestRequest.model_validate(
            {"from": first, "to": last, "task": task, "gate": gate, "delay": delay}
            | {"refit_every": refit_every, "model": model, "level": level, "horizon": horizon}
            | {"temperatures": "forecast" if weather else "observed"}
        )
        found = read(file.read_bytes(), FileOptions(**options), series)
        if "load" not in found.columns or found.report.step is None:
            raise Invalid(
                "no_loads",
                "The file has no load readings at regular intervals. Give --load-column or --step.",
            )
        series, forecasts = series.with_step(found.report.step), None
        if weather:
            try:
                issued = read_weather(weather.read_bytes(), FileOptions(), series)
            except Invalid as question:  # the options are the loads', unless it asks for one
                asked = {each.field for each in question.errors} | {"on_error"}
                answers = {name: each for name, each in options.items() if name in asked}
                issued = read_weather(weather.read_bytes(), FileOptions(**answers), series)
            forecasts = by_input(issued, series.timezone, found.warnings)
        for warning in dict.fromkeys(found.warnings):
            typer.echo(f"Warning: {in_flags(warning)}", err=True)
        history = InMemory.of(series, found.tracks, forecasts)
        with progress_bar("Backtest") as progress, threadpool_limits(1):
            result = run(history, request, progress)
        _show(result.report())
        if output:
            with output.open("w", newline="") as opened:
                csv.writer(opened).writerows(result.table())
        if report:
            report.write_text(page(result, f"Backtest of {file.name}"), encoding="utf-8")


def _show(report: "Report") -> None:
    for title, groups in (("Lead", report.by_lead), ("Time of day", report.by_time_of_day)):
        shown = list(groups.items())[:: -(-len(groups) // MOST_ROWS)]
        show_table(
            [
                title,
                "Steps",
                "MAE",
                "MAE %",
                "MAPE %",
                "Bias",
                "Coverage",
                "Interval score",
                "Skill",
            ],
            (
                [
                    *(name, str(s.n), number(s.mae), number(s.mae_percent, ".3f")),
                    *(number(s.mape, ".3f"), number(s.bias, ".3g"), number(s.coverage, ".1%")),
                    *(number(s.interval_score), number(s.skill, ".2f")),
                ]
                for name, s in [*shown, ("All", report.scores)]
            ),
        )
    typer.echo("\n".join(report.notes))
