"""The `plar` command. Commands import what they need, so that each starts quickly."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from pydantic import ValidationError

from service.errors import Problem
from service.settings import Settings

app = typer.Typer(
    help="Forecast electricity load. Settings come from PLAR_* variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Report what a user can fix in one line, without a traceback."""
    from sqlalchemy.exc import DBAPIError

    try:
        yield
    except Problem as problem:
        message = problem.detail
    except ValidationError as error:
        message = "; ".join(f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
    except DBAPIError as error:
        message = f"Cannot use the database: check PLAR_DATABASE_URL. {error.orig}"
    else:
        return
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)


@app.command()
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


@app.command()
def migrate() -> None:
    """Bring the database up to this release's schema."""
    from service.database import Database

    with plain_errors():
        Database(Settings().database_url).migrate()
    typer.echo("The database is up to date.")
