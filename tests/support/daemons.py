"""PostgreSQL, Redis and Celery workers of the tests' own, to stop and to kill."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import redis

from tests.support.needs import missing
from tests.support.server import PLAR, environment, eventually, free_port


def program(name):
    found = shutil.which(name) or max(
        Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None
    )
    return str(found or missing(f"{name} is not installed"))


class Daemon:
    """Started on entry. `kill` takes its children too, as a power cut would."""

    def __init__(self, command, is_ready=lambda: True, **options):
        self.command, self.is_ready, self.options = command, is_ready, options

    def start(self):
        self.process = subprocess.Popen(self.command, **self.options)
        eventually(self.is_ready)
        return self

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self):
        children = self.children() if self.process.poll() is None else []
        self.process.kill()
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        self.process.wait()
        eventually(lambda: not any(map(is_alive, children)))

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


def is_alive(process):
    with suppress(psutil.Error):
        return process.status() != psutil.STATUS_ZOMBIE


def succeeds(*command):
    return lambda: subprocess.run(command, capture_output=True).returncode == 0


class Redis(Daemon):
    def __init__(self):
        port = str(free_port())
        self.url = f"redis://127.0.0.1:{port}/0"
        command = [program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
        super().__init__(command, succeeds(program("redis-cli"), "-p", port, "ping"))

    def holds(self, queue):
        return redis.Redis.from_url(self.url).llen(queue)


class Postgres(Daemon):
    def __init__(self):
        initdb, port = program("initdb"), str(free_port())
        self.folder, self.url = tempfile.mkdtemp(), f"postgresql://plar@127.0.0.1:{port}/postgres"
        options = {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL will not run as root
            shutil.chown(self.folder, user := "nobody")
            options["user"] = user
        subprocess.run(
            [initdb, "-D", "data", "-U", "plar", "-A", "trust", "-N"], check=True, **options
        )
        command = [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", ""]
        super().__init__(
            command, succeeds(program("pg_isready"), "-h", "127.0.0.1", "-p", port), **options
        )

    def __exit__(self, *_):
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self.kill()
        shutil.rmtree(self.folder)


def celery_worker(log=None, **settings):
    return Daemon([*PLAR, "worker", "--concurrency", "1"], env=environment(**settings), stderr=log)
