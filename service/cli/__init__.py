"""The `plar` command. Commands import what they need when they run, so that each starts quickly."""

import typer

from service.cli import backtest, forecast, server, upload

app = typer.Typer(
    help="Forecast electricity load. Settings come from PLAR_* environment variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(server.serve)
app.command()(server.migrate)
app.command()(server.worker)
app.command()(server.backup)
app.command("import")(upload.upload)
app.command()(forecast.forecast)
app.command()(backtest.backtest)
