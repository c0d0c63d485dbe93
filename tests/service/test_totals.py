"""Totals in the service: their sums, edits of their trees, and reconciled publications."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from random import Random
from threading import Barrier

import pytest
from sqlalchemy import event, insert, select

from plar.settings.series import SeriesSettings
from service.base.database import Database
from service.observations import actions as observations
from service.series import actions as series_actions
from service.series import store as series_store
from service.series.tables import parts as parts_table
from service.series.tables import series as series_table
from service.wiring import reactions
from tests.service.test_desk import PAST, QUICK, ROWS, SPAN
from tests.support.databases import throwaway
from tests.support.series import ZONE, Series, ok, readings, refused, until_now
from tests.support.server import Server, eventually


def loads(series):
    return [row["load"] for row in series.stored() if row["load"] is not None]


def warnings_of(reply):
    return " ".join(ok(reply)["warnings"])


def small_tree(new_series, rows=PAST, **settings):
    north, south = (new_series(**QUICK).fitted(rows) for _ in range(2))
    total = new_series(parts=[north.id, south.id], **QUICK | settings)
    total.refit()
    return north, south, total


def test_a_total_stores_the_sum_of_its_parts_until_it_has_loads_of_its_own(new_series):
    north, south, west = (new_series(**QUICK) for _ in range(3))
    ok(north.send(ROWS))
    area = new_series(parts=[north.id, south.id], refit_every=None)
    total = new_series(parts=[area.id, west.id], **QUICK)
    for part in (south, west):
        ok(part.send(PAST))
    assert loads(total) == pytest.approx([3 * row["load"] for row in PAST])

    for part in (west, south):
        ok(part.send([row | {"load": 0} if part is south else row for row in ROWS[-24:-18]]))
    assert len(loads(total)) == len(PAST)
    ok(south.send(ROWS[-24:-18]))
    ok(west.post("/exclusions", SPAN))
    assert len(loads(total)) == len(PAST) + 3

    ok(area.send(ROWS[:50]))
    assert (ok(area.get())["summed"], len(loads(area)), len(loads(total))) == (False, 50, 50)
    ok(total.patch(parts=[]))
    assert loads(total) == []


def test_a_reconciled_tree_adds_up_and_can_be_published(new_series):
    parts = [new_series(**QUICK).fitted(readings(12, seed=k)[: -24 - 2 * k]) for k in range(3)]
    total = new_series(parts=[each.id for each in parts], **QUICK)
    total.refit()
    found = ok(total.get("/reconciled", horizon=12))["forecasts"]
    values = {name: [p["forecast"] for p in each["points"]] for name, each in found.items()}
    assert values.pop(total.id) == pytest.approx(list(map(sum, zip(*values.values(), strict=True))))
    for series in (total, parts[0]):
        published = ok(series.post("/publications", {"horizon": 12, "reconciled": True}))
        assert (published["points"], published["reconciled"]) == (found[series.id]["points"], True)


def test_trees_that_cannot_add_up_are_refused(new_series):
    part, other = new_series(step="PT1H"), new_series(step="PT30M")
    area = new_series(parts=[part.id])
    total = new_series(parts=[area.id])
    refused(part.patch(parts=[total.id]), 422, "parts_cycle")
    refused(part.patch(parts=[part.id]), 422, "parts_cycle")
    refused(total.patch(parts=[area.id, part.id]), 422, "part_counted_twice")
    refused(total.patch(parts=[area.id, other.id]), 422, "parts_differ")
    refused(part.patch(unit="kW"), 422, "parts_differ")
    refused(total.patch(parts=["nothing-here"]), 422, "unknown_part")
    refused(part.http.delete(part.path), 409, "part_in_use")
    assert part.id in refused(total.get("/reconciled"), 409)["detail"]
    for series in (total, area, part):
        assert series.http.delete(series.path).status_code == 204


@pytest.mark.parametrize("seed", range(3))
def test_after_any_operations_a_total_equals_one_made_afresh(new_series, seed):
    random, feed = Random(seed), readings(60, start="2023-02-20T00:00:00+01:00", seed=seed)
    leaves = [new_series(**QUICK) for _ in range(4)]
    sent = dict.fromkeys(leaves, 24 * 25)
    for each in leaves:
        ok(each.send(feed[: sent[each]]))
    area = new_series(parts=[each.id for each in leaves[:2]], refit_every=None)
    top = new_series(parts=[area.id, leaves[2].id], refit_every=None)
    marked = []

    def some(leaf):
        first = random.randrange(sent[leaf] - 1)
        return feed[first : min(first + random.choice([2, 9, 24 * 13]), sent[leaf])]

    def span(leaf):
        rows = some(leaf)
        return {"start": rows[0]["timestamp"], "end": rows[-1]["timestamp"]}

    def spoilt(rows):
        factor = random.choice([1, 1, 1.01, 0, -1, 1000, None])
        return [row | {"load": None if factor is None else factor * row["load"]} for row in rows]

    def read_on(_):
        for leaf in leaves:
            rows = feed[sent[leaf] :][: random.choice([1, 24, 72])]
            sent[leaf] += len(rows)
            ok(leaf.send(spoilt(rows) if random.random() < 0.2 else rows))

    def mark(leaf):
        kind = random.choice(["exclusions", "acceptances", "events"])
        added = ok(leaf.post(f"/{kind}", span(leaf) | ({"name": "x"} if kind == "events" else {})))
        marked.append(f"{leaf.path}/{kind}/{added['id']}")

    def regroup(_):
        ids, count = random.sample([each.id for each in leaves], 4), random.randint(1, 3)
        ok(top.put(parts=[area.id]))
        ok(area.put(parts=ids[:count]))
        ok(top.put(parts=[area.id, *ids[count:][: random.randint(0, 2)]]))

    operations = [
        read_on,
        read_on,
        mark,
        regroup,
        lambda leaf: ok(leaf.send(spoilt(some(leaf)))),
        lambda leaf: ok(leaf.http.delete(f"{leaf.path}/observations", params=span(leaf))),
        lambda leaf: marked and leaf.http.delete(marked.pop()).raise_for_status(),
        lambda leaf: ok(top.send([row | {"load": None} for row in some(leaf)])),
    ]
    for _ in range(8):
        for operation in random.choices(operations, k=random.randint(1, 4)):
            operation(random.choice(leaves))
        kept = [loads(top), loads(area)]
        new_area = new_series(parts=area.settings["parts"], refit_every=None)
        new_top = new_series(parts=[new_area.id, *top.settings["parts"][1:]], refit_every=None)
        assert kept == [pytest.approx(loads(each)) for each in (new_top, new_area)]
        for each in (new_top, new_area):
            each.http.delete(each.path).raise_for_status()
    assert kept[0]


def test_a_parts_write_touches_nothing_of_its_totals(database_url):
    """It runs the same statements with totals above it as without."""

    def put(name, **settings):
        with db.write() as connection:
            settings = SeriesSettings(timezone=ZONE, **QUICK | settings)
            series_actions.put(connection, name, settings, reactions)

    def statements_of(name):
        statements = []
        for rows in (PAST, ROWS[-25:]):
            with db.write() as connection:
                event.listen(connection, "before_execute", lambda *each: statements.append(each[1]))
                series = series_store.get(connection, name, lock=True)
                columns = observations.from_json(
                    json.dumps({"observations": rows}).encode(), series.settings
                )
                observations.ingest(connection, series, columns, reactions)
        return list(map(str, statements))

    with closing(Database(database_url)) as db:
        db.migrate()
        put("alone")
        put("part")
        put("area", parts=["part"])
        put("top", parts=["area"])
        assert statements_of("part") == statements_of("alone")


def test_a_total_that_nobody_asks_for_is_still_fitted_and_published(new_series):
    part, schedule = new_series(**QUICK), {"after": "reading", "horizon": 1}
    total = new_series(parts=[part.id], schedules=[schedule], model={"kind": "naive"})
    ok(part.send(PAST))

    def listed():  # a list does not wait for sums
        page = ok(part.http.get("/v1/overview", params={"search": total.id}))
        return page["series"][0]["series"]["model_version"]

    eventually(listed)
    (published,) = eventually(lambda: ok(total.get("/publications"))["publications"])
    assert published["points"][0]["start"] == ROWS[-24]["timestamp"]


def test_a_kept_reply_for_a_total_ends_with_a_parts_reading(new_series):
    north, south, total = small_tree(new_series)
    by_name = partial(total.http.get, params={"series": total.id})
    for row, ask in zip(
        ROWS[-24:], (total.forecast, lambda: ok(by_name("/forecast"))), strict=False
    ):
        assert ask()["origin"] == row["timestamp"]
        ok(total.http.post("/v1/observations", json={"series": {north.id: [row], south.id: [row]}}))
        assert ask()["origin"] > row["timestamp"]


def test_a_total_says_when_it_loses_history_and_can_get_it_back(new_series):
    north, south, total = small_tree(new_series)
    before, new = loads(total), new_series(**QUICK)
    said = warnings_of(total.patch(parts=[north.id, south.id, new.id]))
    assert f"{new.id!r} has none" in said
    assert f"0 readings, where it had {len(PAST)}" in said
    assert "a part has none" in refused(total.post("/publications", {}), 409)["detail"]
    ok(new.send(PAST[-48:]))
    assert f"no load readings before {PAST[-48]['timestamp']}" in warnings_of(
        total.get("/forecast")
    )
    assert "where it had 48" in warnings_of(total.patch(parts=None))
    assert (warnings_of(total.put()), loads(total)) == ("", before)

    assert "null load values were ignored" in warnings_of(
        total.send([row | {"load": None} for row in PAST])
    )
    assert loads(total) == before
    assert f"which had {len(PAST)}" in warnings_of(total.send(ROWS[-24:-23]))
    ok(total.send([ROWS[-24] | {"load": None}]))
    assert loads(total) == before

    ok(north.send(ROWS[-24:]))
    assert "a part is late or faulty" in warnings_of(total.get("/forecast"))


def test_an_inherited_step_is_checked_like_one_that_was_given(new_series, server):
    days = readings(20, step=86400)
    daily, later, other = new_series(step="P1D"), new_series(), new_series()
    body = {"timezone": "UTC", "parts": [daily.id]}
    refused(server.http.put(f"/v1/series/of-{daily.id}", json=body), 422, "parts_differ")
    new_series(timezone="UTC", parts=[later.id, other.id], refit_every=None)
    refused(later.send(days), 422, "parts_differ")
    ok(later.send(PAST))
    refused(other.send(readings(2, step=1800)), 422, "parts_differ")


def test_a_publication_is_only_called_reconciled_if_it_adds_up(new_series):
    north, _, area = small_tree(new_series)
    south = new_series(**QUICK).fitted(PAST)
    total = new_series(parts=[area.id, south.id], **QUICK)
    total.refit()
    ok(total.post("/adjustments", SPAN | {"scale": 1.5, "reason": "A fair"}))
    ok(area.put(schedules=[{"after": "reading", "horizon": 1, "reconciled": True}]))
    for name in area.settings["parts"]:
        ok(north.http.post("/v1/observations", json={"series": {name: ROWS[-24:-23]}}))
    (scheduled,) = eventually(lambda: ok(area.get("/publications"))["publications"])
    whole, other = (ok(each.post("/publications", {"reconciled": True})) for each in (total, south))
    ours, theirs, both = (each["points"][0]["forecast"] for each in (scheduled, other, whole))
    assert scheduled["reconciled"]
    assert (ours, ours + theirs) == pytest.approx((2 * ROWS[-24]["load"], both))

    ok(total.post("/adjustments", SPAN | {"add": 10, "reason": "A larger fair"}))
    again = ok(south.post("/publications", {"reconciled": True}))
    assert again["points"][0]["forecast"] == pytest.approx(theirs + 10)

    new_series(parts=[south.id], **QUICK)
    shared = ok(south.post("/publications", {"reconciled": True}))
    assert (shared["reconciled"], "under two totals" in shared["warnings"][-1]) == (False, True)


def test_a_reconciled_publication_warns_of_stale_data_and_of_its_parts(new_series):
    north, _, total = small_tree(new_series, until_now(12, late_hours=30))
    start = north.point()
    ok(north.post("/events", {"name": "match", "start": start["start"], "end": start["end"]}))
    said = warnings_of(total.post("/publications", {"reconciled": True}))
    assert said.count("The data is stale") == 1
    assert f"In its part {north.id}: The model has never seen the event 'match'" in said


def test_a_reply_is_limited_by_its_values(new_series):
    parts = [new_series(step="PT5M") for _ in range(5)]
    for each in parts:
        ok(each.send(readings(1, step=300)[:9]))
    total, many = new_series(parts=[each.id for each in parts]), [k / 100 for k in range(1, 100)]
    refused(total.get("/reconciled", horizon=2016, quantile=many), 413, "too_many_points")
    fleet = {"series": [each.id for each in parts], "horizon": 2016}
    refused(total.http.get("/v1/forecasts", params=fleet | {"quantile": many}), 413)
    ok(total.http.get("/v1/forecasts", params=fleet))


def test_a_cycle_that_an_earlier_release_stored_does_no_harm(database_url, tmp_path):
    with Server(tmp_path, database_url=database_url) as server:
        north, _, area = small_tree(partial(Series, server.http))
        top, before = Series(server.http, parts=[area.id], **QUICK), loads(area)
        with closing(Database(database_url)) as db, db.write() as connection:
            rows = {row.id: row for row in connection.execute(select(series_table))}
            cycle = {"total_key": rows[area.id].key, "part_key": rows[top.id].key}
            settings = rows[area.id].settings | {"parts": [*area.settings["parts"], top.id]}
            connection.execute(insert(parts_table), cycle)
            connection.execute(
                series_table.update()
                .filter_by(id=area.id)
                .values(settings=settings, summed_from=None)
            )
        assert ("a cycle" in warnings_of(area.get()), loads(area)) == (True, before)
        assert not ok(north.post("/publications", {"reconciled": True}))["reconciled"]
        assert (warnings_of(area.put()), loads(top)) == ("", before)


@pytest.fixture(scope="module")
def replicas(tmp_path_factory):
    folder = tmp_path_factory.mktemp("totals")
    with (
        throwaway("postgresql", folder) as url,
        Server(folder, database_url=url) as one,
        Server(folder, database_url=url) as other,
    ):
        yield one.http, other.http


def at_once(*calls):
    start = Barrier(len(calls))
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: (start.wait(), call())[1], calls))


def test_gateways_on_two_replicas_do_not_deadlock_under_shared_totals(replicas):
    parts = [Series(replicas[0], f"part-{k}", **QUICK) for k in range(4)]
    totals = [Series(replicas[0], parts=[parts[k].id, parts[3 - k].id], **QUICK) for k in (0, 1)]
    for rows in (PAST, *([row] for row in ROWS[-24:-12])):
        posts = [
            partial(http.post, "/v1/observations", json={"series": {p.id: rows for p in ours}})
            for http, ours in zip(replicas, (parts[:2], parts[2:]), strict=True)
        ]
        reads = [partial(http.get, each.path) for http in replicas for each in totals]
        for reply in at_once(
            *posts, *reads, partial(totals[0].patch, description=str(rows[0]["load"]))
        ):
            ok(reply)
    for total in totals:
        assert loads(total) == pytest.approx([2 * row["load"] for row in ROWS[:-12]])


def test_edits_on_two_replicas_cannot_make_a_cycle_together(replicas):
    for _ in range(15):
        one, other = (Series(replicas[0], **QUICK) for _ in range(2))
        above_one, above_other = (
            Series(replicas[0], parts=[each.id], **QUICK) for each in (one, other)
        )
        other.http = replicas[1]
        replies = at_once(
            partial(one.patch, parts=[above_other.id]), partial(other.patch, parts=[above_one.id])
        )
        assert sorted(each.status_code for each in replies) == [200, 422]
