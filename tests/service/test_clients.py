import os
import re
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

import plar
from service import client as first_client
from tests.support.series import ZONE, Series, as_csv, ok, only, readings
from tests.support.server import Server
from tests.support.server import plar as command

ROWS = readings(30)
HISTORY = plar.read(as_csv(ROWS).encode(), timezone=ZONE)


@pytest.fixture
def client(servers):
    with plar.Client(servers("sqlite").url) as opened:
        yield opened


@pytest.mark.parametrize("kind", ["naive", "plar", "periodic"])
def test_the_library_and_the_service_give_the_same_numbers(client, kind):
    settings, name = (
        {"timezone": ZONE, "country": "FR", "floor": 900, "model": {"kind": kind}},
        f"same-{kind}",
    )
    weather = HISTORY[-60:].drop("load").with_columns(issued_at=HISTORY["timestamp"][-61])
    past, query = HISTORY[:-40], {"horizon": 30, "quantile": [0.2], "components": True}
    client.put_series(name, **settings)
    client.observe(name, past)
    client.post_weather(name, weather)
    client.refit(name)
    served = client.forecast(name, **query).to_frame(timezone=ZONE)
    for model in (plar.fit(past, weather=weather, **settings), client.download_model(name)):
        assert model.forecast(past, weather=weather, **query).equals(served)
    span = {"start": "2023-02-03", "end": "2023-02-05"}
    assert client.backtest(name, **span).result["scores"] == vars(
        plar.backtest(past, **span, **settings).scores
    )


@pytest.mark.floors
def test_the_client_covers_every_route(servers, client, tmp_path):
    called, name = set(), "covered"
    client._transport.http.event_hooks["request"] = [lambda r: called.add((r.method, r.url.path))]
    assert client.is_alive()
    assert client.is_ready()
    assert client.put_series(name, timezone=ZONE, refit_every=timedelta(days=90)).loads == 0
    (tmp_path / "first.csv").write_text(as_csv(ROWS[:100]))
    assert client.preview(name, tmp_path / "first.csv").file.rows == 100
    assert client.upload(name, tmp_path / "first.csv").inserted == 100
    assert client.post_samples(name, {"temperature": "4"}).inserted == 0
    assert client.chart(name, points=10).steps == 10
    assert [each.series.loads for each in client.overview(search=name)] == [100]
    assert ZONE in client.calendars().timezones
    assert client.observe(name, ROWS[100:-3]).inserted == len(ROWS) - 103
    assert client.observe_many({name: ROWS[-3:]})[name].inserted == 3
    assert client.observations(name, limit=100).equals(HISTORY)
    span = {"start": HISTORY["timestamp"][5], "end": HISTORY["timestamp"][8]}
    assert client.delete_observations(name, **span).updated == 3
    assert len(list(client.corrections(name, limit=2))) == 6
    assert [gap.steps for gap in client.quality(name, limit=1).gaps] == [3, 3]
    exclusion = client.add_exclusion(name, **span)
    assert list(client.exclusions(name)) == [exclusion]
    client.delete_exclusion(name, exclusion.id)
    acceptance = client.add_acceptance(name, **span)
    assert list(client.acceptances(name)) == [acceptance]
    client.delete_acceptance(name, acceptance.id)
    assert client.post_weather(name, only("temperature", ROWS[-2:])).points == 2
    assert client.weather(name, limit=1).drop("issued_at").equals(HISTORY[-2:].drop("load"))

    job = client.refit(name)
    assert client.job(job.id) in client.jobs(name, limit=1)
    version = next(client.models(name)).version
    assert client.model(name) == client.model(name, version)
    assert (client.pin(name, version).pinned, client.unpin(name).pinned) == (True, False)
    assert client.download_model(name, version).kind == "periodic"
    assert client.backtest(name, date(2023, 2, 5), "2023-02-05").state == "done"
    assert client.forecast_many([name], horizon=2).forecasts == [client.forecast(name, horizon=2)]
    assert len(client.like_days(name, day=date(2023, 2, 8)).days) == 3
    assert client.temperature_response(name).dots
    assert client.weather_accuracy(name).by_lead == []
    assert client.forecast_csv(name).startswith("start,")
    assert len(client.forecast_columns(name, horizon=2).start) == 2
    with pytest.warns(plar.PlarWarning, match="only 30 days"):
        assert client.normalized(name, "pandas", by="day", limit=7).shape == (30, 6)

    assert client.patch_series(name, description="ours").description == "ours"
    event = client.add_event(name, name="fair", **span)
    adjustment = client.add_adjustment(name, reason="a fair", add=1, **span)
    assert (list(client.events(name)), list(client.adjustments(name))) == ([event], [adjustment])
    client.delete_event(name, event.id)
    client.delete_adjustment(name, adjustment.id)
    assert list(client.reconciled(name)) == [name]
    assert len(client.scenarios(name, count=2).paths) == 2
    assert client.forecast_entsoe(name).startswith(b"<?xml")
    for call in (
        lambda: client.add_key("gateway", [name], "read"),
        lambda: list(client.keys()),
        lambda: client.delete_key("none"),
    ):
        with pytest.raises(plar.ServiceError, match="PLAR_API_KEYS"):  # which this server lacks
            call()

    hook = client.add_webhook(name, servers("sqlite").url)
    published = client.publish(name, horizon=2)
    assert (
        list(client.publications(name)) == [client.publication(name, published.id)] == [published]
    )
    assert next(client.deliveries(name, hook.id)).publication == published.id
    client.delete_webhook(name, next(client.webhooks(name)).id)
    assert client.accuracy(name).scores.n == 0
    assert f'series="{name}"' in client.metrics()
    assert client.series(name) in client.list_series(limit=3)
    client.delete_series(name)

    paths = ok(servers("sqlite").http.get("/openapi.json"))["paths"]
    del paths["/forecast"]  # another name for a series' own
    for path, methods in paths.items():
        for method in methods:
            pattern = re.sub(r"\{\w+\}", "[^/]+", path)
            assert any(m == method.upper() and re.fullmatch(pattern, p) for m, p in called), path


def test_the_first_releases_client_works_as_it_did(servers, tmp_path):
    (tmp_path / "first.csv").write_text(as_csv(ROWS[:72]))
    with first_client.Client(servers("sqlite").url) as client:
        assert client.put_series("first", timezone=ZONE)["loads"] == 0
        assert client.upload("first", tmp_path / "first.csv", stamp="start")["inserted"] == 72
        assert client.observe("first", ROWS[72:73])["inserted"] == 1
        assert (
            client.post_weather("first", ROWS[0]["timestamp"], only("temperature", ROWS[73:75]))[
                "points"
            ]
            == 2
        )
        assert client.publish("first").points == client.forecast("first").points
        client.delete_series("first")
        with pytest.raises(first_client.ServiceError) as refusal:
            client.series("first")
    assert (refusal.value.status, refusal.value.code) == (404, "series_not_found")


def test_the_command_works_beside_a_projects_own_service_module(tmp_path, monkeypatch):
    (tmp_path / "service.py").write_text("raise SystemExit('the wrong one')")
    (tmp_path / "in.csv").write_text(as_csv(ROWS))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr("tests.support.server.PLAR", [Path(sys.executable).with_name("plar")])
    with Server(tmp_path) as server:  # whose fits run in a process that it spawns
        assert Series(server.http).fitted(ROWS[:72]).point()["forecast"] > 0
    span = ["--timezone", ZONE, "--from", "2023-02-05", "--to", "2023-02-06"]
    ended = command("backtest", "in.csv", *span, "--report", "out.html", cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr
    assert "Backtest of in.csv" in (tmp_path / "out.html").read_text()
    subprocess.run([sys.executable, "-c", "import plar; plar.Client()"], cwd=tmp_path, check=True)
