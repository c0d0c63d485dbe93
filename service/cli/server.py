import gc
from contextlib import closing
from pathlib import Path
from threading import Thread
from typing import Annotated

import typer

from plar.base.errors import Invalid
from service.base import logs
from service.base.settings import Settings
from service.cli.console import plain_errors


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Add simulated data that ends now.")] = False,
    allow_unauthenticated: Annotated[
        bool,
        typer.Option(
            "--allow-unauthenticated",
            help="Allow listening on an address other than localhost without API keys.",
        ),
    ] = False,
) -> None:
    """Migrate the database, then serve the API and the dashboard."""
    import uvicorn
    from threadpoolctl import threadpool_limits

    from service.access.guard import is_loopback
    from service.app import create_app

    with plain_errors():
        settings = Settings()
        if not (
            is_loopback(host) or settings.api_keys or settings.read_keys or allow_unauthenticated
        ):
            raise Invalid(
                "keys_needed",
                f"Anyone who reaches {host} could change your data. Set PLAR_API_KEYS, or give "
                "--allow-unauthenticated.",
            )
        logs.configure(settings.log_level)
        api = create_app(settings, any_host=allow_unauthenticated)
        threadpool_limits(1)  # the work is too small to share, and threads fight on a busy machine
        if demo:
            from service.cli.demo import keep_feeding, seed

            typer.echo("Simulating some series and their last few weeks…")
            seed(api.state.runtime.db)
            Thread(target=keep_feeding, args=(api.state.runtime.db,), daemon=True).start()
            typer.echo(f"Open http://{host}:{port}/ for the dashboard.")
            typer.echo(f"Try: curl 'http://{host}:{port}/forecast?series=demo'")
    gc.freeze()  # what is loaded by now stays, so collections need not pause to look at it
    uvicorn.run(
        api,
        host=host,
        port=port,
        # Longer than clients and proxies keep an idle connection, or one may close as it is reused.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=10,
        log_config=None,
        access_log=False,
    )


def migrate() -> None:
    """Bring the database up to this release's schema."""
    from service.base.database import Database

    with plain_errors():
        Database(Settings().database_url).migrate()
    typer.echo("The database is up to date.")


def worker(
    lane: Annotated[
        list[str] | None,
        typer.Option(
            help="Which jobs to run: fits, backtests, publishing or network. The default is all "
            "of them."
        ),
    ] = None,
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="How many jobs to run at once. Default: PLAR_WORKERS.")
    ] = None,
) -> None:
    """Run jobs from the broker, for a fleet on PostgreSQL and Redis."""
    from service.jobs import cluster

    with plain_errors():
        if not set(lane or ()) <= set(cluster.LANES):
            raise Invalid("unknown_lane", f"Give --lane as one of {', '.join(cluster.LANES)}.")
        settings = Settings()
        logs.configure(settings.log_level)
        cluster.work(
            settings,
            lane or cluster.LANES,
            concurrency or settings.workers or 1,
            "service.wiring.worker",
        )


def backup(
    file: Annotated[
        Path, typer.Argument(dir_okay=False, help="The file to write, which must not exist yet.")
    ],
) -> None:
    """Take a consistent copy of the SQLite database, even while it is being served."""
    from service.base.database import Database

    with plain_errors(), closing(Database(Settings().database_url)) as db:
        db.backup(file)
    typer.echo(f"Copied to {file}. To restore it, serve with PLAR_DATABASE_URL=sqlite:///{file}")
