"""Run due jobs on this machine, with threads that poll the job table."""

import logging
import threading
from collections.abc import Sequence

from service.jobs import execution, store
from service.jobs.execution import Executor, kinds_in
from service.jobs.process import WorkerProcess
from service.jobs.task import in_this_process
from service.runtime import Runtime

POLL_SECONDS = 0.25
NETWORK_THREADS = 4
GRACE_SECONDS = 3

log = logging.getLogger(__name__)


class LocalRunner:
    """One thread finds due jobs, and hands each to an idle seat of its lane."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._stopping = runtime, threading.Event()
        self._workers = [WorkerProcess() for _ in range(runtime.settings.workers)]
        self._seats = [_Seat(kinds_in("fits", "backtests"), worker) for worker in self._workers]
        if len(self._seats) > 1:
            self._seats[0].kinds = kinds_in("fits")
        self._seats.append(_Seat(kinds_in("publishing"), in_this_process))
        self._seats += [_Seat(kinds_in("network"), in_this_process) for _ in range(NETWORK_THREADS)]
        self._poller = threading.Thread(target=self._poll, daemon=True)

    def __enter__(self) -> None:
        self._poller.start()

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._runtime.work_waiting.set()
        self._poller.join()
        for worker in self._workers:
            worker.close()
        for seat in self._seats:
            if seat.thread:
                seat.thread.join(GRACE_SECONDS)

    def _poll(self) -> None:
        while not self._stopping.is_set():
            self._runtime.work_waiting.clear()
            try:
                self._hand_out()
            except Exception as error:
                self._pause(error)
            self._runtime.work_waiting.wait(POLL_SECONDS)

    def _hand_out(self) -> None:
        idle = [seat for seat in self._seats if seat.job is None]
        taken = {seat.job[1:] for seat in self._seats if seat.job}
        with self._runtime.db.read() as connection:
            kinds = {kind for seat in idle for kind in seat.kinds}
            due = store.due(connection, sorted(kinds), limit=4 * len(self._seats))
        for job in due:
            seat = next(
                (each for each in idle if each.job is None and job.kind in each.kinds), None
            )
            if seat and job[1:] not in taken:
                taken.add(job[1:])
                seat.job, seat.thread = (
                    job,
                    threading.Thread(target=self._work, args=(seat, job.id), daemon=True),
                )
                seat.thread.start()

    def _work(self, seat: "_Seat", job_id: str) -> None:
        try:
            execution.run(self._runtime.db, job_id, seat.execute, self._stopping)
        except Exception as error:
            self._pause(error)
        seat.job = None
        self._runtime.work_waiting.set()

    def _pause(self, error: Exception) -> None:
        log.warning("jobs are paused: %s", getattr(error, "orig", error))
        self._stopping.wait(1)


class _Seat:
    def __init__(self, kinds: Sequence[str], execute: Executor) -> None:
        self.kinds, self.execute = kinds, execute
        self.job: store.Due | None = None
        self.thread: threading.Thread | None = None
