"""A real server on loopback, for the benchmarks that need one."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.support.server import Server


@contextmanager
def fresh_server(**settings: object) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), **settings) as server:
        yield server


def resident_mb(server: Server, measure: str = "VmRSS") -> float:
    """From Linux's /proc; VmHWM is the peak."""
    lines = Path(f"/proc/{server.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith(measure))
