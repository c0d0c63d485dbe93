import time
import uuid

from tests.support.databases import overwrite
from tests.support.series import as_csv, ok, readings, until_now


def test_series_that_need_someone_come_first_with_their_reasons(server, new_series):
    mark, fresh = uuid.uuid4().hex, until_now(3)
    names = [
        "unheard",
        "sound",
        "stale",
        "spiked",
        "failed",
        "empty",
        "short",
        "british",
        "outdated",
    ]
    fleet = {name: new_series(f"{mark}-{name}", refit_every=None) for name in names}
    for name in ("unheard", "sound", "failed", "british", "outdated"):
        fleet[name].fitted(fresh)
    fleet["stale"].fitted(until_now(3, late_hours=7))
    fleet["spiked"].fitted([*fresh[:-1], fresh[-1] | {"load": 1e4}])
    ok(fleet["short"].send(fresh[-5:]))
    ok(fleet["british"].put(country="GB"))
    fleet["british"].refit()
    ok(fleet["outdated"].put(country="FR"))
    overwrite(
        server.settings["database_url"], "series", {"refit_error": "No."}, id=f"{mark}-failed"
    )

    hook = ok(fleet["unheard"].post("/webhooks", {"url": f"{server.url}/nowhere"}))
    ok(fleet["unheard"].post("/publications"))
    overwrite(
        server.settings["database_url"],
        "deliveries",
        {"created_at": time.time() - 600},
        webhook=hook["id"],
    )

    first = ok(server.http.get("/v1/overview", params={"search": mark.upper(), "limit": 5}))
    rows = first["series"] + ok(server.http.get(first["next"]))["series"]
    assert [(r["series"]["id"][33:], *(each["code"] for each in r["attention"])) for r in rows] == [
        ("failed", "refit_failed"),
        ("unheard", "webhook_failing"),
        ("spiked", "faulty_readings"),
        ("stale", "stale_data"),
        ("short", "no_model"),
        ("empty", "no_readings"),
        ("british", "no_subdivision"),
        ("outdated", "model_outdated"),
        ("sound",),
    ]
    assert all(each["detail"] for row in rows for each in row["attention"])
    assert (first["count"], first["needing"], rows[-1]["latest"]) == (9, 7, fresh[-1]["load"])


def test_a_preview_stores_nothing_and_asks_what_an_upload_would(server, series):
    rows = readings(4)
    ok(series.send(rows[:48]))
    before = ok(series.get())
    sent = as_csv([rows[47] | {"load": 5.0}, *rows[48:]])
    preview = ok(server.http.post(f"{series.path}/preview", content=sent))
    assert preview["sent"]["load"] == [None] * 47 + [5] + [row["load"] for row in rows[48:]]
    assert preview["stored"]["load"] == [row["load"] for row in rows[:48]] + [None] * 48
    assert (preview["replaced"], ok(series.get())) == (1, before)

    unclear = as_csv([{"time": row["timestamp"], "a": 1, "b": row["load"]} for row in rows])
    asked = ok(server.http.post("/v1/series/not-yet/preview", content=unclear))
    assert (asked["series"], asked["problem"]["errors"][0]["choices"]) == (None, ["a", "b"])
