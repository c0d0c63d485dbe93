"""The order of jobs, on real databases but with no runner, so that nothing depends on timing."""

import threading
import time
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest
from alembic import command, config
from sqlalchemy import delete, event, select, update

from plar.settings.series import SeriesSettings
from service.base.database import Database
from service.base.settings import Settings
from service.jobs import execution, queues
from service.jobs import store as jobs
from service.jobs.runner import LocalRunner
from service.jobs.tables import jobs as table
from service.jobs.task import Task, as_loaded
from service.models import refits
from service.publishing import schedules
from service.series import store as series_store
from service.series.tables import series as series_table
from service.web.runtime import Runtime
from service.wiring.tasks import TASKS
from tests.support.databases import throwaway
from tests.support.needs import ROOT

HOURLY = SeriesSettings(timezone="UTC", step="PT1H", refit_every=timedelta(days=1))
GATE, AFTER_READING = ("publish", True), ("publish", False)
URGENT_FIT, FIT, SCORE = ("refit", True), ("refit", False), ("score", False)


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def url(request, tmp_path_factory):
    with throwaway(request.param, tmp_path_factory.mktemp("queues")) as url:
        with closing(Database(url)) as db:
            db.migrate()
        yield url


@pytest.fixture
def db(url):
    with closing(Database(url)) as db:
        yield db
        with db.write() as connection:
            connection.execute(delete(series_table))


def new_series(connection, settings=HOURLY, **values):
    series = series_store.create(connection, str(time.monotonic_ns()), settings)
    return series_store.change(connection, series, **values)


def add(db, queue, waited=1.0, key=None):
    with db.write() as connection:
        key = key or new_series(connection).key
        return jobs.add(connection, key, queue[0], {}, -waited, urgent=queue[1])


def ready(db, kinds=TASKS):
    with db.read() as connection:
        return [(queue.kind, queue.urgent) for queue in queues.ready(connection, kinds)]


def noting(done):
    """The service's kinds of job in their lanes, but all that they do is say that they ran."""
    note = Task(lambda *_: None, as_loaded, lambda _c, _s, job, _r: done.append(job.id) or {})
    return {kind: replace(note, lane=task.lane) for kind, task in TASKS.items()}


def test_a_gate_goes_first_and_holds_back_all_that_can_wait(db):
    for queue in (FIT, SCORE, ("backtest", False), ("deliver", False), AFTER_READING):
        add(db, queue, waited=9000)
    add(db, GATE, waited=20)
    add(db, URGENT_FIT)
    assert ready(db) == [GATE, URGENT_FIT, ("deliver", False), AFTER_READING]
    assert ready(db, ["refit"]) == [URGENT_FIT]  # as a worker for fits alone asks


def test_fits_pause_just_before_a_gate_but_not_for_one_that_nobody_publishes(db, monkeypatch):
    monkeypatch.setattr(queues, "BEFORE_GATE_SECONDS", 600)
    add(db, FIT)
    add(db, GATE, waited=-3600)
    assert ready(db) == [FIT]
    abandoned = add(db, GATE, waited=queues.LONGEST_GATE_SECONDS + 1)
    assert ready(db) == [GATE, FIT]
    with db.write() as connection:
        job = jobs.claim(connection, abandoned.id)
    assert ready(db) == []
    with db.write() as connection:
        jobs.end(connection, job, {}, None)
    add(db, GATE, waited=-300)
    assert ready(db) == []


def test_publications_after_readings_delay_a_fit_but_cannot_starve_it(db):
    add(db, AFTER_READING, waited=0.1)
    add(db, FIT)
    assert ready(db) == [AFTER_READING]
    overdue = add(db, FIT, waited=queues.PATIENCE_SECONDS + 1)
    assert ready(db) == [AFTER_READING, FIT]
    execution.run_stint(db, noting(done := []), "fits", 60)
    assert done == [overdue.id]


def test_a_worker_of_every_lane_fits_and_scores_only_after_the_gate(db, monkeypatch):
    monkeypatch.setattr(execution, "STINT_SECONDS", 0)  # one job for each message
    fit, score = add(db, FIT, waited=9000), add(db, SCORE, waited=9000)
    gate = [add(db, GATE, waited=100 - n) for n in range(3)]
    tasks = noting(done := [])
    for lane in ("fits", "publishing") * 4:
        execution.run_stint(db, tasks, lane, 60)
    assert done == [job.id for job in (*gate, fit, score)]


def test_the_local_runner_fits_and_scores_only_after_the_gate(db, url):
    late = {add(db, FIT, waited=9000).id, add(db, SCORE, waited=9000).id}
    gate = [add(db, GATE, waited=100 - n).id for n in range(3)]
    runtime, done = Runtime.of(Settings(database_url=url)), []
    runner = LocalRunner(runtime, noting(done))
    with closing(runtime.db):
        for seat in runner._seats:
            seat.execute = lambda *_: None
        for _ in range(4):
            runner.hand_out()
            for thread in filter(None, (seat.thread for seat in runner._seats)):
                thread.join()
    assert (done[:3], set(done[3:])) == (gate, late)


@pytest.mark.parametrize("url", ["postgresql"], indirect=True)
def test_workers_pass_over_each_others_claims_and_keep_a_series_in_order(db):
    first = add(db, GATE, waited=30)
    add(db, GATE, waited=20, key=first.series_key)
    other, queue = add(db, GATE, waited=10), queues.Queue(*GATE, time.time())
    with db.write() as one, db.write() as two:
        two.exec_driver_sql("SET LOCAL lock_timeout = '5s'")
        assert queues.claim_next(one, queue).id == first.id
        assert queues.claim_next(two, queue).id == other.id
        assert queues.claim_next(two, queue) is None


def test_gates_first_fits_and_requested_refits_are_urgent(db):
    day = {"loads": 100, "last_load": 200 * 3600, "refit_through": 100 * 3600}
    both = [{"at": "11:00", "day": "tomorrow"}, {"after": "reading", "horizon": 1}]
    with db.write() as connection:
        assert refits.queue_if_due(connection, new_series(connection, **day), False).urgent
        settings = HOURLY.patched({"schedules": both})
        fitted = new_series(connection, settings, model_version=1, **day)
        assert not refits.queue_if_due(connection, fitted, False).urgent
        assert refits.queue(connection, fitted).urgent
        assert refits.queue_if_due(connection, fitted, False).urgent  # a reading that joins it

        schedules.set_timers(connection, fitted)
        schedules.after_reading(connection, fitted)
        found = jobs.queued(connection, fitted.key, "publish")
    assert {("gate" in job.arguments, job.urgent) for job in found} == {(True,) * 2, (False,) * 2}


def test_a_job_is_written_to_only_if_it_moves_or_is_about_to_start(db):
    job, statements = add(db, SCORE, waited=-300), []
    event.listen(db.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))

    def writes(delay):
        statements.clear()
        with db.write() as connection:
            jobs.ensure(connection, job.series_key, "score", delay)
        return [each.split()[0] for each in statements if each.startswith(("UPDATE", "INSERT"))]

    assert [writes(delay) for delay in (600, 0, 600)] == [[], ["UPDATE"], ["UPDATE"]]
    assert ready(db) == [SCORE]


def test_only_the_newest_ended_jobs_of_a_kind_are_kept(db):
    key = add(db, FIT).series_key
    with db.write() as connection:
        old = [jobs.add(connection, key, "score", {}).id for _ in range(jobs.KEPT_PER_KIND)]
        ended = {"state": "done", "due_at": None, "ended_at": table.c.created_at}
        connection.execute(update(table).values(ended))
    newest = add(db, SCORE, key=key)
    execution.run(db, noting([]), newest.id, lambda *_: None, threading.Event())
    with db.read() as connection:
        kept = jobs.of_series(connection, key, 0, 100)
    assert [job.id for job in kept if job.kind == "score"] == [newest.id, *old[:0:-1]]
    assert kept[-1].kind == "refit"


def test_an_upgrade_makes_waiting_gates_and_first_fits_urgent(database_url):
    rows = [
        ("gate", 1, "publish", '{"schedule": {"at": "11:00"}, "gate": 1}'),
        ("after", 1, "publish", '{"schedule": {"after": "reading"}}'),
        ("refit", 1, "refit", "{}"),
        ("first", 2, "refit", "{}"),
    ]
    settings = config.Config()
    settings.set_main_option("script_location", str(ROOT / "migrations"))
    with closing(Database(database_url)) as db:
        with db.write() as connection:
            settings.attributes["connection"] = connection
            command.upgrade(settings, "0004")
            connection.exec_driver_sql(
                "INSERT INTO series (id, model_version, settings, exclusions, revision, loads, "
                "pinned) VALUES ('a', 1, '{}', '[]', 0, 0, false), "
                "('b', NULL, '{}', '[]', 0, 0, false)"
            )
            for row in rows:
                connection.exec_driver_sql(
                    "INSERT INTO jobs (id, series_key, kind, arguments, state, progress, attempts, "
                    f"created_at, due_at) VALUES {(*row, 'queued', 0, 0, 0, 1)}"
                )
        db.migrate()
        with db.read() as connection:
            urgent = connection.scalars(select(table.c.id).where(table.c.urgent))
            assert set(urgent) == {"gate", "first"}
