"""A real server on loopback, for the benchmarks that need one."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.support.server import Server


@contextmanager
def fresh_server(database_url: str | None = None) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder:
        url = database_url or f"sqlite:///{folder}/plar.db"
        with Server(Path(folder), database_url=url) as server:
            yield server


def resident_mb(server: Server, measure: str = "VmRSS") -> float:
    """From Linux's /proc; VmHWM is the peak."""
    lines = Path(f"/proc/{server.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith(measure))
