"""Settings that were valid once, and models that were fitted under others."""

import pytest
from sqlalchemy import text

from service.base.database import Database
from tests.support.databases import overwrite
from tests.support.series import ZONE, as_csv, ok, readings, refused

ROWS = readings(30)
A_YEAR_OF_HALF_HOURS = [{"at": "11:30", "horizon": 365 * 48}]


def test_an_inferred_step_that_would_break_the_settings_is_refused(new_series):
    series = new_series(schedules=A_YEAR_OF_HALF_HOURS)
    for reply in (series.send(ROWS), series.upload(as_csv(ROWS))):
        assert "8784 steps" in refused(reply, 422, "invalid_settings")["detail"]
    assert (series.stored(), ok(series.get())["step"]) == ([], None)
    ok(series.send(readings(3, step=1800)))


def test_a_kept_step_that_would_break_the_settings_is_refused(new_series):
    series = new_series()
    ok(series.send(ROWS))
    refused(series.put(schedules=A_YEAR_OF_HALF_HOURS), 422, "invalid_settings")
    assert ok(series.get())["schedules"] == []


@pytest.mark.parametrize(
    ("stored", "named"),
    [
        ({"schedules": A_YEAR_OF_HALF_HOURS}, "8784 steps"),
        ({"country": "FR", "subdivision": "GES"}, "GES"),
        ({"country": "XX"}, "XX"),
        ({"timezone": "Europe/Atlantis"}, "Atlantis"),
        ({"colour": "red"}, "colour"),
        ({"model": {"kind": "oracle"}}, "model"),
    ],
)
def test_whatever_is_stored_can_be_read_listed_mended_and_deleted(server, series, stored, named):
    def spoil():
        values = {"settings": series.settings | stored}
        overwrite(server.settings["database_url"], "series", values, id=series.id)

    series.fitted(ROWS[:72])
    spoil()
    assert named in ok(series.get())["warnings"][0]
    assert named in series.forecast()["warnings"][0]
    assert series.id in server.http.get("/v1/series", params={"limit": 1000}).text
    (listed,) = ok(server.http.get("/v1/overview", params={"search": series.id}))["series"]
    assert (
        named in {each["code"]: each["detail"] for each in listed["attention"]}["invalid_settings"]
    )
    assert len(series.stored()) == 72
    assert series.send(ROWS[72:73]).status_code == (409 if "timezone" in stored else 200)
    assert series.refit()["state"] == "done"
    ok(series.put())
    assert ok(series.get())["warnings"] == []
    spoil()
    assert server.http.delete(series.path).status_code == 204


def test_one_damaged_model_breaks_no_list(server, new_series):
    sound, damaged = (new_series().fitted(ROWS[:72]) for _ in range(2))
    db = Database(server.settings["database_url"])
    with db.read() as connection:
        key = connection.scalar(text("SELECT key FROM series WHERE id = :id"), {"id": damaged.id})
    db.close()
    overwrite(server.settings["database_url"], "models", {"numbers": b"?"}, series_key=key)
    found = ok(server.http.get("/v1/forecasts", params={"series": [damaged.id, sound.id]}))
    assert (found["forecasts"], list(found["errors"])) == ([sound.forecast()], [damaged.id])
    overwrite(server.settings["database_url"], "series", {"pinned": True}, key=key)
    assert "model_failed" in server.http.get("/v1/overview", params={"search": damaged.id}).text


@pytest.mark.parametrize("held_back", ["pinned", "failed"])
def test_a_model_keeps_the_clock_it_was_fitted_on_and_says_so(series, held_back):
    def forecast():
        found = series.forecast(horizon=20, temperature=5)
        return [point["forecast"] for point in found["points"]], " ".join(found["warnings"])

    before, _ = series.fitted(ROWS) and forecast()
    if held_back == "pinned":
        ok(series.http.put(f"{series.path}/pin", json={"version": 1}))
    else:
        ok(series.put(model={"lags": [5000]}))
    ok(series.put(timezone="America/New_York"))
    series.refit()
    after, warnings = forecast()
    assert after == before
    assert "`timezone`" in warnings
    shown = ok(series.get("/model"))
    assert (shown["settings"]["timezone"], "`timezone`" in shown["warnings"][-1]) == (ZONE, True)
    ok(series.put(timezone=ZONE, model={}))
    assert "settings have changed" not in forecast()[1]
