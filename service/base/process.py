"""A child process for heavy work. Each stands alone, so one death costs one attempt at one job."""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

from plar.base.progress import Progress

NICENESS = 10  # requests come first
Compute: TypeAlias = Callable[[Any, Progress], Any]


class Interrupted(Exception):
    """The process that computed has gone, through no fault that it could report."""


class WorkerProcess:
    """Starts on first use, and again after it has died."""

    def __init__(self) -> None:
        self._child: BaseProcess | None = None
        self._closed = False
        self._starting = threading.Lock()

    def __call__(self, compute: Compute, loaded: Any, progress: Progress) -> Any:
        pipe = self._start()
        try:
            pipe.send((compute, loaded))
            while (message := pipe.recv())[0] == "progress":
                progress(message[1])
        except (EOFError, OSError):
            self._kill()
            raise Interrupted from None
        if message[0] == "error":
            raise message[1]
        return message[1]

    def close(self) -> None:
        with self._starting:
            self._closed = True
            self._kill()

    def _kill(self) -> None:
        if child := self._child:
            child.kill()
            child.join()

    def _start(self) -> Connection:
        with self._starting:
            if self._closed:
                raise Interrupted
            if self._child is None or not self._child.is_alive():
                context = multiprocessing.get_context("spawn")
                self._pipe, theirs = context.Pipe()
                self._child = context.Process(target=_serve, args=(theirs,), daemon=True)
                self._child.start()
                theirs.close()
            return self._pipe


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    while True:
        try:
            compute, loaded = pipe.recv()
        except EOFError:
            return
        try:
            with threadpool_limits(1):
                pipe.send(("done", compute(loaded, lambda share: pipe.send(("progress", share)))))
        except Exception as error:
            error.add_note(traceback.format_exc())
            pipe.send(("error", error))
        del loaded


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
