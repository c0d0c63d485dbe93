"""Real processes, killed and starved. Nothing acknowledged is lost, and the service recovers."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx
import psutil
import pytest

from service.base.database import Database
from service.base.settings import Settings
from service.jobs import execution
from service.jobs import store as jobs
from service.jobs.cluster import Dispatcher
from service.jobs.task import in_this_process
from service.web.runtime import Runtime
from service.wiring.tasks import TASKS
from tests.support.daemons import Postgres, Redis, celery_worker
from tests.support.databases import throwaway
from tests.support.needs import missing
from tests.support.series import Series, ok, readings, refused
from tests.support.server import Server, eventually

ROWS = readings(400)
LONG = {"from": "2023-03-01", "to": "2023-06-01", "refit_every": 15}  # a backtest of some seconds


def until_running(series, job):
    def running():
        now = series.job(job)
        assert now["ended_at"] is None, now
        return now["state"] == "running"

    eventually(running)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_api_is_stopped_during_ingest(tmp_path, database_url, how):
    with Server(tmp_path, database_url=database_url) as server:
        series, acknowledged = Series(server.http), []

        def write(first):
            with suppress(httpx.TransportError):
                for at in range(first, len(ROWS), 3 * 48):
                    ok(series.send(ROWS[at : at + 48]))
                    acknowledged.extend(row["timestamp"] for row in ROWS[at : at + 48])

        with ThreadPoolExecutor() as pool:
            writers = pool.map(write, (0, 48, 96))
            eventually(lambda: len(acknowledged) > 1000)
            server.process.send_signal(how)
            server.process.wait(15)
            list(writers)
        stored = server.start() and series.stored()
        assert set(acknowledged) <= {row["timestamp"] for row in stored}
        assert len(stored) % 48 == 0
        assert len(stored) == ok(series.get())["loads"] < len(ROWS)
        assert all(row["load"] and row["temperature"] is not None for row in stored)


def test_concurrent_writers_never_interleave(series):
    def write(value):
        return ok(series.send([row | {"load": value} for row in ROWS[:100]]))["inserted"]

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(write, range(1000, 1016))) == 100
    assert len({row["load"] for row in series.stored()}) == 1
    assert len(ok(series.get("/corrections"))["corrections"]) == 1500


def test_a_killed_worker_is_replaced_until_the_job_proves_fatal(tmp_path):
    with Server(tmp_path, workers=1) as server:
        series = Series(server.http)
        ok(series.send(ROWS))
        refit = ok(series.post("/refit"))
        eventually(server.workers)[0].kill()
        assert series.ended(refit).items() >= {"state": "done", "attempts": 2}.items()

        fatal = ok(series.post("/backtests", LONG))

        def kill_workers():
            for worker in server.workers():
                with suppress(psutil.Error):
                    worker.kill()
            return series.job(fatal)["error"]

        assert "worker died 3 times" in eventually(kill_workers)
        assert series.refit()["state"] == "done"


def test_sigterm_hands_a_running_job_back(tmp_path):
    with Server(tmp_path) as server:
        series = Series(server.http, refit_every=None)
        ok(series.send(ROWS))
        until_running(series, job := ok(series.post("/backtests", LONG)))
        (worker,) = eventually(server.workers)
        server.process.terminate()
        server.process.wait(15)
        assert not worker.is_running()
        server.start()
        assert series.ended(job).items() >= {"state": "done", "attempts": 1}.items()


def test_a_late_fit_replaces_neither_a_newer_model_nor_a_new_series(tmp_path, database_url):
    with (
        Server(tmp_path, database_url=database_url, workers=0) as server,
        closing(Database(database_url)) as db,
    ):
        series = Series(server.http, refit_every=None)

        def fit(meanwhile=lambda: None):
            def execute(*step):
                meanwhile()
                return in_this_process(*step)

            execution.run(db, TASKS, ok(series.post("/refit"))["id"], execute, threading.Event())

        ok(series.send(ROWS[:72]))
        fit(meanwhile=lambda: (ok(series.send(ROWS[72:96])), fit()))
        assert [each["n"] for each in ok(series.get("/models"))["models"]] == [96]

        fit(meanwhile=lambda: (server.http.delete(series.path), ok(series.put())))
        assert ok(series.get("/models"))["models"] == []
        with db.read() as connection:
            assert jobs.count_unfinished(connection, "refit") == 0


def test_a_full_disk(tmp_path):
    if not hasattr(psutil, "RLIMIT_FSIZE"):
        missing("file sizes cannot be limited here")
    with Server(tmp_path) as server:
        series, process = Series(server.http), psutil.Process(server.process.pid)
        ok(series.send(ROWS[:48]))
        room = (tmp_path / "plar.db-wal").stat().st_size + 20_000
        process.rlimit(psutil.RLIMIT_FSIZE, (room, psutil.RLIM_INFINITY))
        refused(reply := series.send(ROWS[48:]), 503)
        assert reply.headers["retry-after"]
        assert series.stored() == ROWS[:48]
        process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
        assert ok(series.send(ROWS))["unchanged"] == 48


def test_postgresql_crashes_and_comes_back(tmp_path):
    with Postgres() as postgres, Server(tmp_path, database_url=postgres.url) as server:
        series = Series(server.http).fitted(ROWS[:72])
        before = series.forecast()
        postgres.kill()
        for reply in (
            series.get("/forecast"),
            series.send(ROWS[72:73]),
            server.http.get("/readyz"),
        ):
            refused(reply, 503, "database_unavailable")
            assert reply.headers["retry-after"]
        assert server.answers()
        postgres.start()
        assert series.forecast() == before
        assert series.refit()["state"] == "done"


def test_a_fleet_survives_its_broker_and_its_workers(tmp_path):
    with throwaway("postgresql", tmp_path) as url, Redis() as redis:
        settings = {"database_url": url, "broker_url": redis.url}
        second = Server(tmp_path, **settings)
        second.launch()  # together with the first, on an empty database
        with closing(second), Server(tmp_path, **settings) as first:
            eventually(second.answers)
            series = Series(first.http)
            ok(series.send(ROWS[:-1]))
            lost = ok(series.post("/refit"))
            eventually(lambda: redis.holds("plar.fits"))
            redis.kill()  # it keeps nothing on disk, so the message is gone
            redis.start()
            with celery_worker(**settings) as worker:
                assert series.ended(lost)["state"] == "done"
                assert first.workers() == second.workers() == []

                before = series.forecast()
                ok(
                    second.http.post(
                        f"{series.path}/observations", json={"observations": ROWS[-1:]}
                    )
                )
                assert series.forecast()["origin"] > before["origin"]

                until_running(series, job := ok(series.post("/backtests", LONG)))
                worker.kill()
                worker.start()
                eventually(lambda: series.job(job)["attempts"] == 2)
                redis.kill()  # so the job ends while its message cannot be acknowledged
                assert series.ended(job).items() >= {"state": "done", "attempts": 2}.items()

                waiting = ok(series.post("/refit"))
                redis.start()
                assert series.ended(waiting)["state"] == "done"


@pytest.mark.floors
def test_a_lane_without_a_worker_takes_no_more_room_as_time_passes(tmp_path):
    with throwaway("postgresql", tmp_path) as url, Redis() as redis:
        with Server(tmp_path, database_url=url, broker_url=redis.url) as server:
            for _ in range(3):
                ok(Series(server.http).send(ROWS[:72]))
            eventually(lambda: redis.holds("plar.fits") == 3)
        runtime = Runtime.of(Settings(database_url=url, broker_url=redis.url))
        with closing(runtime.db):
            for _ in range(5):
                Dispatcher(runtime, TASKS).hand_out()
        assert redis.holds("plar.fits") == 3


def test_a_job_past_its_time_fails_once_and_workers_log_at_their_level(tmp_path):
    with throwaway("postgresql", tmp_path) as url, Redis() as redis:
        settings, log = {"database_url": url, "broker_url": redis.url}, tmp_path / "worker.log"
        with (
            Server(tmp_path, **settings) as server,
            log.open("w") as written,
            celery_worker(written, job_seconds=2, log_level="info", **settings),
        ):
            series = Series(server.http, refit_every=None)
            ok(series.send(ROWS))
            job = series.ended(
                ok(series.post("/backtests", LONG | {"refit_every": 1, "to": "2024-02-01"}))
            )
            assert (job["attempts"], "time limit of 2 seconds" in job["error"]) == (1, True)
    assert '"message": "job started"' in log.read_text()
