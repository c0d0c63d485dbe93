from pathlib import Path
from typing import Annotated, Any

import typer

from plar.base.errors import Invalid
from plar.base.progress import progress_bar
from service.cli.console import plain_errors
from service.cli.options import Url, in_flags, with_shared_flags
from service.client import DEFAULT_URL, Client, ServiceError


@with_shared_flags
def upload(
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, metavar="FILE...")],
    series: Annotated[
        str, typer.Option(help="The series' id. The series is created if it does not exist.")
    ],
    settings: dict[str, Any],
    options: dict[str, Any],
    url: Url = DEFAULT_URL,
    refit_every: Annotated[
        str | None, typer.Option(help="How often to refit the model, such as P1D, or never.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(help="The kind of model: auto, periodic, pretrained, plar or naive."),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Show how the files would be read, without storing anything."
        ),
    ] = False,
) -> None:
    """Send files of readings to a running service. Each is stored whole, or not at all."""
    settings |= {"model": {"kind": model}} if model else {}
    settings |= (
        {"refit_every": None if refit_every == "never" else refit_every} if refit_every else {}
    )
    with plain_errors(in_flags), Client(url) as client:
        stored = _stored_settings(client, series)
        _check_settings(series, stored, settings, dry_run)
        if stored is None or (settings and not dry_run):
            client.put_series(series, **(stored or {}) | settings)
        unused = stored is None
        try:
            for file in files:
                with progress_bar(file.name) as progress:
                    receipt = client.upload(series, file, progress, dry_run=dry_run, **options)
                unused &= dry_run
                typer.echo(in_flags(_account(file, receipt, dry_run)))
        except ServiceError:
            if unused:  # or its settings would trip the next try
                client.delete_series(series)
            raise
        if unused:
            client.delete_series(series)


def _check_settings(
    series: str, stored: dict[str, Any] | None, given: dict[str, Any], dry_run: bool
) -> None:
    if stored is None:
        if "timezone" not in given:
            raise Invalid(
                "timezone_needed",
                f"There is no series {series!r} yet. Give --timezone to create it.",
            )
    elif given.get("timezone", stored["timezone"]) != stored["timezone"]:
        detail = (
            f"The series is in {stored['timezone']}. To set the file's time zone, give "
            "--file-timezone."
        )
        raise Invalid("other_timezone", detail)
    elif dry_run and (changed := [n for n in given if n != "model" and given[n] != stored[n]]):
        typer.echo(f"Warning: a dry run keeps the series' own {', '.join(changed)}.", err=True)


def _stored_settings(client: Client, series: str) -> dict[str, Any] | None:
    from plar.settings.series import SeriesSettings

    try:
        return {k: v for k, v in client.series(series).items() if k in SeriesSettings.model_fields}
    except ServiceError as error:
        if error.code != "series_not_found":
            raise
        return None


def _account(file: Path, receipt: dict[str, Any], dry_run: bool) -> str:
    counts = ", ".join(f"{receipt[name]} {name}" for name in ("inserted", "updated", "unchanged"))
    lines = [f"{file.name}: {counts}{' (a dry run: nothing was stored)' * dry_run}"]
    if read := receipt.get("file"):
        lines += [
            f"Read as {read['format']}; "
            + ", ".join(f"{n} from {h!r}" for n, h in read["columns"].items()),
            f"{read['stamp'].title()} times from {read['time_columns']}; time zone: "
            f"{read['clock']}",
            f"{read['start']} to {read['end']}, step {read['step'] or read['file_step']}, "
            f"{read['gaps']} steps missing, {read['left_out_count']} rows left out",
            *(f"Row {each['row']} left out: {each['detail']}" for each in read["left_out"][:10]),
        ]
    return "\n  ".join(lines + [f"Warning: {warning}" for warning in receipt["warnings"]])
