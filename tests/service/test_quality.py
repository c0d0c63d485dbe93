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
