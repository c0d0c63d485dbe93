"""Starts the `plar` command, also in a project that has a `service` module of its own."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path


def _shadows_ours(folder: str) -> bool:
    is_ours = Path(folder).resolve() == Path(__file__).resolve().parent
    return not is_ours and PathFinder.find_spec("service", [folder or "."]) is not None


def main() -> None:
    sys.path.sort(key=_shadows_ours)  # worker processes inherit the order
    from service.cli import app

    app(prog_name="plar")
