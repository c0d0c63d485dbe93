"""Store a small database, with what it answers: python -m tests.service.stored.make NAME

Add one whenever the schema or the model format changes. Those already here are never made again.
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path
from random import Random

from tests.support.series import Series, as_csv, ok, readings
from tests.support.server import Server, plar


def answer(server, path):
    points = ok(server.http.get(path))["points"]
    return [[round(p[k], 4) for k in ("forecast", "lower", "upper")] for p in points]


with tempfile.TemporaryDirectory() as name, Server(folder := Path(name)) as server:
    # With a load that switches and a verified weather feed, every part of a model is stored.
    random, expected = Random(0), {}
    rows = [row | {"load": row["load"] + 40 * (random.random() < 0.3)} for row in readings(56)]
    for kind in ("naive", "plar", "periodic", "pretrained"):
        series = Series(server.http, kind, country="FR", model={"kind": kind}, refit_every=None)
        feed = [
            {"issued_at": rows[day - 18]["timestamp"], "timestamp": row["timestamp"]}
            | {"temperature": row["temperature"] + random.gauss(2, 1)}
            for day in range(24 * 45, len(rows), 24)
            for row in rows[day:][:24]
        ]
        ok(series.http.post(f"{series.path}/weather", content=as_csv(feed)))
        # Its first weeks are in another unit, so a change of level is stored too.
        ok(series.send([row | {"load": row["load"] / 1000} for row in rows[:480]]))
        for first in (-300, -150, -8):
            span = {"start": rows[first]["timestamp"], "end": rows[first + 5]["timestamp"]}
            ok(series.post("/events", span | {"name": "match"}))
        span = {"start": rows[-11]["timestamp"], "end": rows[-9]["timestamp"]}
        ok(series.post("/adjustments", span | {"add": 3, "reason": "A fair"}))
        series.fitted(rows[480:-30])
        ok(series.send([*rows[-30:-12], rows[-40] | {"load": 1000}]))
        ok(
            series.post(
                "/exclusions", {"start": rows[9]["timestamp"], "end": rows[12]["timestamp"]}
            )
        )
        weather = [{"timestamp": row["timestamp"], "temperature": 4} for row in rows[-12:]]
        ok(series.post("/weather", {"issued_at": rows[-18]["timestamp"], "points": weather}))
        published = series.post("/publications", {"horizon": 2}).headers["location"]
        for path in (f"{series.path}/forecast?horizon=30", published):
            expected[path] = answer(server, path)
    total = Series(server.http, "total", parts=["plar", "periodic"], refit_every=None)
    ok(total.post("/refit?wait=true", None))
    published = total.post("/publications", {"horizon": 2, "reconciled": True}).headers["location"]
    for path in (f"{total.path}/forecast?horizon=30", published):
        expected[path] = answer(server, path)
    # A publication outlives its model, a gate waits, and the last readings are only appended.
    rows, gate = readings(14), {"at": "11:30", "day": "tomorrow"}
    gated = Series(server.http, "gated", keep_models=1, schedules=[gate], refit_every=None)
    published = gated.fitted(rows[:-30]).post("/publications", {"horizon": 2}).headers["location"]
    gated.fitted(rows[-30:-6])
    for row in rows[-6:-2]:
        ok(gated.send([row]))
    for path in (f"{gated.path}/forecast", f"{gated.path}/forecast?horizon=30", published):
        expected[path] = answer(server, path)
    # A live meter has a step still open.
    source, rows = {"load_unit": "kW", "temperature_unit": "F"}, readings(3)
    live = Series(server.http, "live", source=source, refit_every=None).fitted(rows[:-3])
    ok(
        live.post(
            "/samples", [row | {"load": 1000 * row["load"], "temperature": 40} for row in rows[-3:]]
        )
    )
    expected[f"{live.path}/forecast?horizon=30"] = answer(
        server, f"{live.path}/forecast?horizon=30"
    )
    # A portfolio responds to a price, has breaks that replace its load, and reaches a month ahead.
    rows, driven = readings(70), {"inputs": ["price", "kva"], "scale_by": "kva", "delay": "P14D"}
    portfolio = Series(server.http, "portfolio", refit_every=None, **driven)
    for k, row in enumerate(rows):
        price, kva = random.gauss(50, 15), 1 + k // 500
        load = 100 + random.gauss(0, 2) if k // 24 % 20 > 15 else row["load"] + 200 * (price < 40)
        row |= {"load": kva * load, "price": price, "kva": kva}
    for day in (16, 36, 56):
        span = {"start": rows[24 * day]["timestamp"], "end": rows[24 * day + 96]["timestamp"]}
        ok(portfolio.post("/events", span | {"name": "break"}))
    portfolio.fitted(rows[: 50 * 24])
    for path in (f"{portfolio.path}/forecast?day=2023-03-{day}" for day in ("07", "30")):
        expected[path] = answer(server, path)
    # An alert stands.
    ok(portfolio.patch(limits={"upper": 1000}))
    published = portfolio.post("/publications", {"horizon": 30}).headers["location"]
    expected[published] = answer(server, published)
    plar("backup", "copy.db", cwd=folder).check_returncode()
    target = Path(__file__).with_name(sys.argv[1])
    Path(f"{target}.db.gz").write_bytes(gzip.compress((folder / "copy.db").read_bytes()))
    Path(f"{target}.json").write_text(json.dumps(expected) + "\n")
