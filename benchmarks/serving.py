"""A real server on loopback, for the benchmarks that need one."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.support.server import Server


@contextmanager
def fresh_server(
    database_url: str | None = None, commit: str | None = None, **settings: object
) -> Iterator[Server]:
    """With a `commit`, that one's code: a server runs what is in its working folder."""
    with tempfile.TemporaryDirectory() as folder:
        if commit:
            archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True)
            subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        url = database_url or f"sqlite:///{folder}/plar.db"
        with Server(Path(folder), database_url=url, **settings) as server:
            yield server


def resident_mb(server: Server, measure: str = "VmRSS") -> float:
    """From Linux's /proc; VmHWM is the peak."""
    lines = Path(f"/proc/{server.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith(measure))


def cpu_ms(server: Server) -> float:
    """What the serving process has used so far, over all its threads, as Linux counts it."""
    return 1000 * time.clock_gettime(~server.process.pid << 3 | 2)  # as clock_getcpuclockid gives
