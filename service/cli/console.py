"""How commands talk: errors in one line, progress on standard error, and tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import httpx
import typer
from pydantic import ValidationError
from rich import box
from rich.console import Console
from rich.table import Table

from plar.base.errors import Fault, Problem
from plar.client.transport import ServiceError


@contextmanager
def plain_errors(worded: Callable[[str], str] = str) -> Iterator[None]:
    """Report what a user can fix without a traceback."""
    from sqlalchemy.exc import DBAPIError

    try:
        yield
    except Problem as problem:
        message = "\n  ".join([problem.detail, *map(str, problem.errors[1:10])])
    except ServiceError as error:
        message = "\n  ".join([str(error), *(str(Fault(**each)) for each in error.errors[1:10])])
    except (httpx.TransportError, httpx.InvalidURL) as error:
        message = f"The service did not answer: start `plar serve`, or give --url. ({error})"
    except ValidationError as error:
        message = "; ".join(
            f"{'.'.join(map(str, each['loc']))}: {each['msg'].removeprefix('Value error, ')}"
            for each in error.errors()
        ).removeprefix(": ")
        if any(each["type"] == "time_delta_parsing" for each in error.errors()):
            message += ". Durations are ISO 8601, such as PT2H or P1D."
    except DBAPIError as error:
        message = f"Cannot use the database: check PLAR_DATABASE_URL. {error.orig}"
    except OSError as error:
        message = str(error)
    else:
        return
    typer.echo(f"Error: {worded(message)}", err=True)
    raise typer.Exit(1)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD)
    for k, name in enumerate(header):
        table.add_column(name, justify="right" if k else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table)


def number(value: float | None, form: str = ".5g") -> str:
    return "–" if value is None else format(value, form)
