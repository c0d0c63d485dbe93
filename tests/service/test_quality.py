from tests.support.series import ok, readings, refused

ROWS = readings(45)


def test_gaps_are_listed_and_a_span_can_be_deleted(series):
    ok(series.send(ROWS))
    span = {"start": ROWS[10]["timestamp"], "end": ROWS[20]["timestamp"]}
    path = f"{series.path}/observations"
    refused(series.http.delete(path), 422)
    assert ok(series.http.delete(path, params=span | {"name": "load"}))["updated"] == 10
    assert ok(series.get("/quality"))["gaps"] == [span | {"name": "load", "steps": 10}]
    assert ok(series.get("/corrections"))["corrections"][0]["previous"] == ROWS[10]["load"]


def test_an_excluded_span_stays_stored_and_out_of_training(series):
    whole = ok(series.fitted(ROWS).get("/model"))["n"]
    span = {"start": ROWS[100]["timestamp"], "end": ROWS[148]["timestamp"], "reason": "outage"}
    added = ok(series.post("/exclusions", span))
    assert ok(series.get("/exclusions"))["exclusions"] == [span | {"id": added["id"]}]
    assert (series.refit()["result"]["n"], series.stored()) == (whole - 48, ROWS)
    assert series.http.delete(f"{series.path}/exclusions/{added['id']}").status_code == 204
    assert series.refit()["result"]["n"] == whole


def test_a_faulty_load_is_stored_as_sent_and_listed(series):
    rows = [row | {"load": -9999} if row is ROWS[900] else row for row in ROWS]
    ok(series.send(rows))
    (flagged,) = ok(series.get("/quality"))["flags"]
    assert (flagged["start"], flagged["reason"], series.stored()) == (
        ROWS[900]["timestamp"],
        "sentinel",
        rows,
    )


def test_what_is_ignored_shows_in_the_status_and_metrics_until_it_is_accepted(series):
    ok(series.send([row | {"load": 0} if row in ROWS[-30:] else row for row in ROWS]))
    status = ok(series.get())
    assert status["screening"]["ignored_steps"] == status["screening"]["flagged_loads"] == 30
    assert "30 load readings are ignored as zero" in status["warnings"][0]
    assert f'plar_ignored_steps{{series="{series.id}"}} 30' in series.http.get("/metrics").text
    series.refit()
    assert status["warnings"][0] in series.forecast()["warnings"]
    assert series.point()["forecast"] > 500

    span = {"start": ROWS[-30]["timestamp"], "end": "2024-01-01T00:00:00+01:00", "reason": "shut"}
    added = ok(series.post("/acceptances", span))
    assert ok(series.get("/acceptances"))["acceptances"] == [span | {"id": added["id"]}]
    assert (series.point()["forecast"], ok(series.get("/quality"))["flags"]) == (0, [])
    assert ok(series.get())["screening"]["flagged_loads"] == 0
    assert series.http.delete(f"{series.path}/acceptances/{added['id']}").status_code == 204
    refused(series.http.delete(f"{series.path}/acceptances/{added['id']}"), 404)
    assert series.point()["forecast"] > 500


def test_a_unit_that_slips_in_a_stream_of_single_readings_is_named_in_the_receipts(series):
    ok(series.send(ROWS[:-12]))
    receipts = [ok(series.send([row | {"load": row["load"] / 1000}])) for row in ROWS[-12:]]
    assert "unit mix-up, such as kW for MW: about 1/" in receipts[-1]["warnings"][0]


def test_a_country_that_needs_a_subdivision_says_so(series):
    assert "set `subdivision` to one of ENG" in ok(series.put(country="GB"))["warnings"][0]
