import csv

import numpy as np
import psutil

from tests.support.needs import shared
from tests.support.series import Series, ok, readings
from tests.support.server import Server, eventually, plar


def test_victoria_step_by_step_and_after_a_kill(tmp_path, database_url):
    lines = shared("series/victoria.csv").read_text().splitlines()
    with Server(tmp_path, database_url=database_url) as server:
        series = Series(
            server.http, timezone="Australia/Melbourne", model={"kind": "plar"}, refit_every=None
        )
        ok(series.upload("\n".join(lines[:-480])))
        errors, covered = [], []
        for step, (stamp, load, temperature) in enumerate(csv.reader(lines[-480:])):
            if step % 48 == 0:
                series.refit()
            point, actual = series.point(temperature=temperature), float(load)
            assert point["start"] == stamp
            errors.append(abs(point["forecast"] / actual - 1))
            covered.append(point["lower"] <= actual <= point["upper"])
            ok(
                series.send(
                    [{"timestamp": stamp, "load": actual, "temperature": float(temperature)}]
                )
            )
        print(f"MAPE {np.mean(errors):.3%}, coverage {np.mean(covered):.1%}")
        assert np.mean(errors) < 0.01
        assert 0.85 < np.mean(covered) < 0.95

        before = series.forecast()
        server.kill()
        server.start()
        assert series.forecast() == before


def test_a_queued_job_survives_a_kill_and_workers_die_with_their_parent(tmp_path, database_url):
    with Server(tmp_path, database_url=database_url, workers=0) as server:
        series = Series(server.http, refit_every="P1D")
        job = ok(series.send(readings(10)))["job"]
        server.kill()
        server.settings["workers"] = 1
        server.start()
        assert series.ended(job)["state"] == "done"
        (worker,) = server.workers()
    eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_the_demo_forecasts_with_no_set_up(tmp_path):
    with Server(tmp_path, "--demo") as server:
        assert f"{server.url}/forecast?series=demo" in server.log.read_text()
        assert ok(server.http.get("/forecast?series=demo"))["points"][0]["forecast"] > 0
    assert (tmp_path / "plar.db").exists()


def test_a_wrong_database_url_is_explained():
    ended = plar("migrate", database_url="mysql://nowhere/plar")
    assert ended.returncode == 1
    assert "PLAR_DATABASE_URL" in ended.stderr
    assert "Traceback" not in ended.stderr
