"""Simulated readings, and one series on a server as a test drives it."""

import time
import uuid
from datetime import datetime

import numpy as np

from plar.readings.simulation import simulate
from plar.time import clock
from tests.support.server import eventually

ZONE = "Europe/Paris"


def readings(days, start="2023-01-09T00:00:00+01:00", step=3600, seed=0, zone=ZONE):
    first = int(datetime.fromisoformat(start).timestamp())
    times = first + step * np.arange(int(days * 86400 / step))
    load, temperature = simulate(times, zone, seed)
    return [
        {"timestamp": clock.stamp(at, zone), "load": x, "temperature": e}
        for at, x, e in zip(times.tolist(), load.tolist(), temperature.tolist(), strict=True)
    ]


def until_now(days, late_hours=0):
    end = int(time.time()) // 3600 * 3600 - late_hours * 3600
    return readings(days, clock.stamp(end - days * 86400))


def only(name, rows):
    return [{"timestamp": row["timestamp"], name: row[name]} for row in rows]


def as_csv(rows):
    return "".join(",".join(map(str, line)) + "\n" for line in [rows[0], *map(dict.values, rows)])


def ok(reply):
    assert reply.is_success, reply.text
    return reply.json()


def refused(reply, status, code=None):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert code in (None, reply.json()["code"])
    return reply.json()


class Series:
    """It refits as in production, unless a test that counts on its model gives `refit_every`."""

    def __init__(self, http, id=None, **settings):
        self.http, self.id = http, id or f"s{uuid.uuid4().hex[:12]}"
        self.path = f"/v1/series/{self.id}"
        self.settings = {"timezone": ZONE}
        ok(self.put(**settings))

    def put(self, **changes):
        self.settings |= changes
        return self.http.put(self.path, json=self.settings)

    def patch(self, **changes):
        headers = {"Content-Type": "application/merge-patch+json"}
        return self.http.patch(self.path, json=changes, headers=headers)

    def get(self, route="", **params):
        return self.http.get(self.path + route, params=params)

    def post(self, route, body=None, **params):
        return self.http.post(self.path + route, json=body, params=params)

    def send(self, rows):
        return self.post("/observations", {"observations": rows})

    def upload(self, content, **options):
        return self.http.post(f"{self.path}/observations", content=content, params=options)

    def stored(self, **params):
        return ok(self.get("/observations", limit=100_000, **params))["observations"]

    def refit(self):
        return ok(self.post("/refit", wait=True))

    def fitted(self, rows):
        ok(self.send(rows))
        job = self.refit()
        assert job["state"] == "done", job
        return self

    def forecast(self, **params):
        return ok(self.get("/forecast", **params))

    def point(self, **params):
        return self.forecast(**params)["points"][0]

    def job(self, job):
        return ok(self.http.get(f"/v1/jobs/{job['id']}"))

    def ended(self, job):
        return eventually(lambda: (now := self.job(job))["ended_at"] and now)
