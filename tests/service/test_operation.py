import gzip
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from prometheus_client.parser import text_string_to_metric_families

import service.app  # noqa: F401  (defines every table)
from service.base.database import Database, metadata
from service.models.store import KEPT
from tests.support.series import Series, ok, readings, refused
from tests.support.server import Server, eventually, plar

ROWS = readings(5)
STORED = Path(__file__).parent / "stored"


@pytest.mark.floors
def test_the_migrations_equal_the_schema(database_url):
    with closing(Database(database_url)) as db:
        db.migrate()
        with db.read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@pytest.mark.parametrize("database", sorted(STORED.glob("*.db.gz")), ids=lambda path: path.name)
@pytest.mark.floors
def test_stored_databases_open_and_answer_as_they_did(tmp_path, database):
    (tmp_path / "plar.db").write_bytes(gzip.decompress(database.read_bytes()))
    expected = json.loads(database.with_name(database.name.replace(".db.gz", ".json")).read_text())
    with Server(tmp_path) as server:
        for path, points in expected.items():
            found = [
                [p["forecast"], p["lower"], p["upper"]] for p in ok(server.http.get(path))["points"]
            ]
            assert found == [pytest.approx(point, rel=1e-5) for point in points], path


def test_a_stored_gate_and_limit_on_models_still_hold(tmp_path):
    (tmp_path / "plar.db").write_bytes(gzip.decompress((STORED / "0.2.0.db.gz").read_bytes()))
    with Server(tmp_path) as server:
        path = "/v1/series/gated"

        def next_gate_is_set():
            jobs = ok(server.http.get(f"{path}/jobs"))["jobs"]
            due = [job["due_at"] for job in jobs if job["kind"] == "publish" and job["due_at"]]
            return [datetime.fromisoformat(at) > datetime.now(UTC) for at in due] == [True]

        eventually(next_gate_is_set)
        ok(server.http.post(f"{path}/refit?wait=true"))
        assert [each["version"] for each in ok(server.http.get(f"{path}/models"))["models"]] == [3]


def test_a_backup_taken_during_writes_restores(servers, tmp_path):
    running = servers("sqlite")
    kept, busy = Series(running.http).fitted(ROWS), Series(running.http, refit_every=None)
    with ThreadPoolExecutor() as pool:
        copying = pool.submit(plar, "backup", tmp_path / "plar.db", **running.settings)
        for value in takewhile(lambda _: not copying.done(), range(1000)):
            ok(busy.send([row | {"load": value} for row in ROWS]))
    assert copying.result().returncode == 0, copying.result().stderr
    assert "exists" in plar("backup", tmp_path / "plar.db", **running.settings).stderr
    with closing(sqlite3.connect(tmp_path / "plar.db")) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    with Server(tmp_path) as restored:
        assert ok(restored.http.get(f"{kept.path}/forecast")) == kept.forecast()
        assert (
            len(
                {
                    row["load"]
                    for row in ok(restored.http.get(f"{busy.path}/observations"))["observations"]
                }
            )
            == 1
        )


def test_a_pinned_model_outlives_refits_and_pruning(series):
    pinned = series.fitted(ROWS).forecast()
    series.refit()
    assert ok(series.http.put(f"{series.path}/pin", json={"version": 1}))["pinned"]
    for _ in range(KEPT):
        series.refit()
    assert series.forecast() == pinned
    refused(series.http.put(f"{series.path}/pin", json={"version": 2}), 404)
    ok(series.http.delete(f"{series.path}/pin"))
    assert series.forecast()["model"]["version"] == KEPT + 2


@pytest.mark.floors
def test_metrics(server, series):
    ok(series.fitted(ROWS[:-2]).post("/publications", {"horizon": 2}))
    ok(series.send(ROWS[-2:]))
    eventually(lambda: ok(series.get())["live"])
    samples = [
        s
        for f in text_string_to_metric_families(server.http.get("/metrics").text)
        for s in f.samples
    ]
    ours = {each.name: each.value for each in samples if each.labels.get("series") == series.id}
    assert ours["plar_live_error_percent"] == ok(series.get("/accuracy"))["scores"]["mae_percent"]
    assert ours["plar_data_age_seconds"] > 86400 > ours["plar_model_age_seconds"] >= 0
    assert {"plar_fit_seconds", "plar_live_coverage"} <= set(ours)
    assert "/v1/series/{id}/refit" in {
        s.labels["route"] for s in samples if s.name == "plar_requests_total"
    }
    assert "plar_queue_jobs" in {each.name for each in samples}


def test_one_request_for_many_series(server, new_series):
    first, second = new_series().fitted(ROWS[:-1]), new_series()
    batch = {first.id: ROWS[-1:], second.id: [ROWS[0], ROWS[0] | {"load": 1}]}
    assert (
        second.id
        in refused(server.http.post("/v1/observations", json={"series": batch}), 422)["detail"]
    )
    assert len(first.stored()) == len(ROWS) - 1
    ok(server.http.post("/v1/observations", json={"series": batch | {second.id: ROWS[:1]}}))
    found = ok(
        server.http.get("/v1/forecasts", params={"series": [first.id, second.id], "horizon": 2})
    )
    assert found["forecasts"] == [first.forecast(horizon=2)]
    assert found["errors"][second.id]["code"] == "not_enough_data"


def test_the_queue_of_backtests_has_a_limit(tmp_path):
    with Server(tmp_path, workers=0) as server:
        series = Series(server.http)
        ok(series.send(ROWS))
        replies = [
            series.post("/backtests", {"from": "2023-01-13", "to": "2023-01-13"}) for _ in range(6)
        ]
    assert [reply.status_code for reply in replies] == [202] * 5 + [429]
    assert replies[-1].headers["retry-after"]
