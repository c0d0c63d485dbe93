"""Find due jobs in the table, and run them on this machine."""

import logging
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass

from service.base.process import WorkerProcess
from service.jobs import execution, queues
from service.jobs.execution import Executor
from service.jobs.task import Tasks, in_this_process, kinds_in
from service.web.runtime import Runtime

POLL_SECONDS = 0.25
NETWORK_THREADS = 4
GRACE_SECONDS = 3

log = logging.getLogger(__name__)


class Poller(ABC):
    """Hands out jobs for as long as it is entered, whatever goes wrong."""

    def __init__(self, runtime: Runtime, tasks: Tasks) -> None:
        self.runtime, self.tasks, self.stopping = runtime, tasks, threading.Event()
        self._thread = threading.Thread(target=self._poll, daemon=True)

    @abstractmethod
    def hand_out(self) -> None: ...

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self.runtime.work_waiting.set()
        self._thread.join(GRACE_SECONDS)

    def pause(self, error: Exception) -> None:
        log.warning("jobs are paused: %s", getattr(error, "orig", error))
        self.stopping.wait(1)

    def _poll(self) -> None:
        while not self.stopping.is_set():
            self.runtime.work_waiting.clear()
            try:
                self.hand_out()
            except Exception as error:
                self.pause(error)
            self.runtime.work_waiting.wait(POLL_SECONDS)


@dataclass
class Seat:
    """Room for one job at a time."""

    kinds: list[str]
    execute: Executor
    job: queues.Due | None = None
    thread: threading.Thread | None = None


class LocalRunner(Poller):
    def __init__(self, runtime: Runtime, tasks: Tasks) -> None:
        super().__init__(runtime, tasks)
        self._workers = [WorkerProcess() for _ in range(runtime.settings.workers)]
        self._seats = [
            Seat(kinds_in(tasks, "fits", "backtests"), worker) for worker in self._workers
        ]
        if len(self._seats) > 1:
            self._seats[0].kinds = kinds_in(tasks, "fits")
        self._seats.append(Seat(kinds_in(tasks, "publishing"), in_this_process))
        self._seats += [
            Seat(kinds_in(tasks, "network"), in_this_process) for _ in range(NETWORK_THREADS)
        ]

    def __exit__(self, *details: object) -> None:
        super().__exit__(*details)
        for worker in self._workers:
            worker.close()
        for thread in filter(None, (seat.thread for seat in self._seats)):
            thread.join(GRACE_SECONDS)

    def hand_out(self) -> None:
        idle = [seat for seat in self._seats if seat.job is None]
        busy = {job.turn for seat in self._seats if (job := seat.job)}
        with self.runtime.db.read() as connection:
            ready = queues.ready(connection, {kind for seat in idle for kind in seat.kinds})
            due = [
                job for queue in ready for job in queues.due(connection, queue, len(self._seats))
            ]
        for job in due:
            seat = next((each for each in idle if not each.job and job.kind in each.kinds), None)
            if seat and job.turn not in busy:
                busy.add(job.turn)
                seat.job = job
                seat.thread = threading.Thread(target=self._work, args=(seat, job.id), daemon=True)
                seat.thread.start()

    def _work(self, seat: Seat, job_id: str) -> None:
        try:
            execution.run(self.runtime.db, self.tasks, job_id, seat.execute, self.stopping)
        except Exception as error:
            self.pause(error)
        seat.job = None
        self.runtime.work_waiting.set()
