import pytest

from tests.support.databases import overwrite
from tests.support.series import ok, readings

ROWS = readings(10)
NEXT, AFTER = ROWS[-1]["timestamp"], "2023-02-01T00:00"
WRITES = {
    "reading": lambda s: s.send(ROWS[-1:]),
    "correction": lambda s: s.send([ROWS[-2] | {"load": ROWS[-2]["load"] + 20}]),
    "deletion": lambda s: s.http.delete(
        f"{s.path}/observations", params={"start": ROWS[-2]["timestamp"], "end": AFTER}
    ),
    "weather": lambda s: s.post("/weather", {"points": [{"timestamp": NEXT, "temperature": -3}]}),
    "exclusion": lambda s: s.post("/exclusions", {"start": ROWS[-3]["timestamp"], "end": AFTER}),
    "settings": lambda s: s.put(floor=5000),
    "refit": lambda s: s.post("/refit", wait=True),
    "pin": lambda s: s.http.put(f"{s.path}/pin", json={"version": 1}),
    "removal": lambda s: s.http.delete(s.path),
}


@pytest.mark.parametrize("write", WRITES)
def test_every_write_ends_a_cached_reply(series, write):
    series.fitted(ROWS[:-1]).refit()
    before = series.get("/forecast").text
    assert WRITES[write](series).is_success
    assert series.get("/forecast").text != before


def test_a_repeat_comes_from_memory_in_the_format_asked_for(server, series):
    first = series.fitted(ROWS).get("/forecast")
    unseen = {"settings": series.settings | {"unit": "GW"}}  # the revision stays
    overwrite(server.settings["database_url"], "series", unseen, id=series.id)
    again = series.get("/forecast")
    as_csv = series.http.get(f"{series.path}/forecast", headers={"Accept": "text/csv"})
    assert (again.text, ",GW," in as_csv.text) == (first.text, True)
    published = series.get(f"/publications/{ok(series.post('/publications'))['id']}")
    assert {each.headers["vary"] for each in (first, again, as_csv, published)} == {"Accept"}
