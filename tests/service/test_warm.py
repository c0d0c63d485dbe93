"""A process that has kept what it could must answer as one that knows nothing."""

import time
from contextlib import closing

import numpy as np
import pytest

from plar.forecasts.schemas import Parameters
from service.base.database import Database
from service.forecasts import actions
from service.series import store
from tests.support.compare import assert_same
from tests.support.databases import overwrite
from tests.support.series import Series, ok, only, readings, refused
from tests.support.server import Server

ROWS, FITTED = readings(37), 30 * 24 + 3


class Walk:
    """Does the same to two series. The twin's readings never go by the fleet's route."""

    def __init__(self, server, seed):
        self.server, self.rng, self.next = server, np.random.default_rng(seed), FITTED
        self.series, self.twin = (
            Series(server.http, refit_every=None).fitted(ROWS[:FITTED]) for _ in range(2)
        )

    def send(self, rows):
        if self.rng.random() < 0.5:
            receipt = ok(self.series.send(rows))
        else:
            sent = self.server.http.post(
                "/v1/observations", json={"series": {self.series.id: rows}}
            )
            receipt = ok(sent)["series"][self.series.id]
        assert receipt == ok(self.twin.send(rows))

    def both(self, route, body, **params):
        for each in (self.series, self.twin):
            ok(each.post(route, body, **params))

    def coming(self, count=1):
        self.next += count
        return ROWS[self.next - count : self.next]

    def span(self, first):
        return {"start": ROWS[first]["timestamp"], "end": ROWS[first + 2]["timestamp"]}

    def reading(self):
        self.send(self.coming(1 + (self.rng.random() < 0.2)))

    def old_correction(self):
        self.correction(self.next - int(self.rng.integers(24, 48)))

    def correction(self, place=None):
        row = ROWS[place or self.next - 2]
        self.send([*self.coming(), row | {"load": 1.02 * row["load"], "temperature": 3.0}])

    def late_reading(self):
        late, *rest = self.coming(2)
        self.send(rest)
        self.series.forecast()
        self.send([late])

    def late_temperature(self):
        self.send(only("load", rows := self.coming()))
        self.series.forecast()
        self.send(only("temperature", rows))

    def gap(self):
        self.coming(int(self.rng.integers(1, 9)))

    def no_temperature(self):
        self.send(only("load", self.coming(2)))

    def zeros(self):
        for row in self.coming(3):
            self.send([row | {"load": 0.0}])
            self.series.forecast()

    def temperature_ahead(self):
        self.send(only("temperature", [ROWS[self.next]]))

    def spike(self):
        self.send([row | {"load": 200 * row["load"]} for row in self.coming()])

    def exclusion(self):
        self.both("/exclusions", self.span(self.next - int(self.rng.integers(3, 30))))

    def exclusion_ahead(self):
        self.both("/exclusions", self.span(self.next + 2))
        for _ in range(3):
            self.send(self.coming())
            self.series.forecast()

    def adjustment(self):
        self.both("/adjustments", self.span(self.next + 1) | {"add": 5, "reason": "A test"})

    def weather(self):
        points = only("temperature", ROWS[self.next : self.next + 30])
        self.both("/weather", {"issued_at": points[0]["timestamp"], "points": points})

    def undone(self):
        """Neither a trial nor a request that fails may leave a trace."""
        rows = [ROWS[self.next] | {"load": 1.0}]
        ok(self.series.post("/observations", {"observations": rows}, dry_run=True))
        batch = {self.series.id: [ROWS[self.next]], "zz-unknown": rows}
        refused(self.server.http.post("/v1/observations", json={"series": batch}), 404)

    def refit(self):
        self.both("/refit", None, wait=True)

    def restart(self):
        self.server.kill()
        self.server.start()

    def check(self, db):
        for query in [{}, self.rng.choice([{"horizon": 30}, {"temperature": 12.5}])]:
            with db.read() as connection:
                series = store.get(connection, self.series.id)
                model = actions.model_for(connection, series, patient=True)
                cold = actions.forecast(connection, series, model, Parameters(**query), time.time())
            fleet = self.server.http.get("/v1/forecasts", params=query | {"series": series.id})
            for warm in (self.series.forecast(**query), *ok(fleet)["forecasts"]):
                assert_same(warm, cold.model_dump(mode="json"))
        ours, theirs = (ok(each.get()) for each in (self.series, self.twin))
        assert ours | {"id": ""} == theirs | {"id": ""}


def test_warm_and_cold_agree_whatever_happens(database_url, tmp_path):
    seed = len(database_url.partition(":")[0])  # a walk of its own on each kind of database
    with (
        Server(tmp_path, database_url=database_url) as server,
        closing(Database(database_url)) as db,
    ):
        walk = Walk(server, seed)
        events = [walk.correction, walk.old_correction, walk.late_reading, walk.late_temperature]
        events += [walk.temperature_ahead, walk.exclusion, walk.undone, walk.refit, walk.restart]
        events += [walk.exclusion_ahead, walk.gap, walk.no_temperature, walk.zeros, walk.spike]
        for event in walk.rng.permutation([*events, walk.adjustment, walk.weather]):
            for step in (*[walk.reading] * 2, event, walk.reading):
                step()
                walk.check(db)
        assert walk.series.stored() == walk.twin.stored()


@pytest.mark.parametrize("query", [{}, {"horizon": 30}])
def test_the_past_is_not_read_again_after_an_ordinary_reading(server, new_series, query):
    series, twin = (new_series(refit_every=None).fitted(ROWS[:FITTED]) for _ in range(2))
    for each in (series, twin):
        ok(each.send([ROWS[FITTED]]))
        each.forecast(**query)
    url = server.settings["database_url"]
    with closing(Database(url)) as db, db.read() as connection:
        stored = store.get(connection, series.id)
    week_ago = stored.last_load // 86400 - 7
    overwrite(url, "readings", {"entries": b""}, series_key=stored.key, day=week_ago)
    for each in (series, twin):
        ok(each.send([ROWS[FITTED + 1]]))
    assert series.forecast(**query)["points"] == twin.forecast(**query)["points"]
    ok(series.put(description="Any other change"))
    assert series.forecast(**query)["points"] != twin.forecast(**query)["points"]
