from typing import Annotated

import typer

from service.cli.console import plain_errors
from service.settings import Settings


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    demo: Annotated[bool, typer.Option("--demo", help="Add simulated data that ends now.")] = False,
) -> None:
    """Migrate the database, then serve the API."""
    import uvicorn

    from service.app import create_app

    with plain_errors():
        api = create_app(Settings())
        if demo:
            from service.demo import seed

            seed(api.state.runtime.db)
            typer.echo(f"Try: curl 'http://{host}:{port}/forecast?series=demo'")
    uvicorn.run(api, host=host, port=port, timeout_graceful_shutdown=10)


def migrate() -> None:
    """Bring the database up to this release's schema."""
    from service.database import Database

    with plain_errors():
        Database(Settings().database_url).migrate()
    typer.echo("The database is up to date.")
