"""Real service processes on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil

PLAR = [sys.executable, "-m", "service"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(check, seconds=40):
    """Poll until `check` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.02)
    return result


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PLAR_")}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # many processes start, and each would compile
    return inherited | {f"PLAR_{name.upper()}": str(value) for name, value in settings.items()}


def plar(*arguments, cwd=None, **settings):
    command, env = [*PLAR, *map(str, arguments)], environment(**settings)
    return subprocess.run(command, env=env, cwd=cwd, capture_output=True, text=True, timeout=200)


class Server:
    def __init__(self, folder, *flags, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.folder, self.flags, self.settings = folder, flags, settings
        self.log = folder / f"server-{self.port}.log"
        key = settings.get("api_keys", "").partition(",")[0]
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False)

    def launch(self):
        command = [*PLAR, "serve", "--port", str(self.port), *self.flags]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=environment(**self.settings), stdout=log, stderr=log
            )

    def answers(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.http.get("/healthz").is_success

    def start(self):
        self.launch()
        eventually(self.answers)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def workers(self):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                found += [child] if "spawn_main" in " ".join(child.cmdline()) else []
        return found

    def __enter__(self):
        return self.start()

    def close(self):
        self.kill()
        self.http.close()

    def __exit__(self, *_):
        self.close()
