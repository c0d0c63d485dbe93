"""Run due jobs on this machine: a thread per worker process, polling the job table."""

import logging
import threading

from service.jobs import execution, store
from service.jobs.process import WorkerProcess
from service.runtime import Runtime

POLL_SECONDS = 0.25

log = logging.getLogger(__name__)


class LocalRunner:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._stopping = threading.Event()
        self._workers = [WorkerProcess() for _ in range(runtime.settings.workers)]
        self._threads = [
            threading.Thread(target=self._work, args=(worker,), daemon=True)
            for worker in self._workers
        ]

    def __enter__(self) -> None:
        for thread in self._threads:
            thread.start()

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._runtime.work_waiting.set()
        for worker in self._workers:
            worker.close()
        for thread in self._threads:
            thread.join()

    def _work(self, worker: WorkerProcess) -> None:
        db, waiting = self._runtime.db, self._runtime.work_waiting
        while not self._stopping.is_set():
            try:
                with db.read() as connection:
                    due = store.due(connection, limit=1)
                if due:
                    execution.run(db, due[0], worker, self._stopping)
                elif waiting.wait(POLL_SECONDS):
                    waiting.clear()
            except Exception as error:
                log.warning("jobs are paused: %s", getattr(error, "orig", error))
                self._stopping.wait(1)
