import re

import pytest

from tests.support.series import ok, readings, refused


@pytest.mark.floors
def test_a_series_is_created_replaced_and_deleted(server, series):
    ok(series.send(readings(1)))
    assert series.put(unit="kW").status_code == 200
    assert ok(series.get()).items() >= {"unit": "kW", "step": "PT1H", "loads": 24}.items()
    assert server.http.delete(series.path).status_code == 204
    refused(series.get(), 404, "series_not_found")
    assert series.put().status_code == 201
    assert series.stored() == []


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"timezone": "Mars/Olympus"}, "IANA"),
        ({"step": "PT7M"}, "PT5M"),
        ({"country": "XX"}, "holidays"),
        ({"country": "AU", "subdivision": "XYZ"}, "VIC"),
        ({"colour": "red"}, "colour"),
        ({"model": {"lags": [1, 1]}}, "once"),
    ],
)
def test_wrong_settings_are_named(series, wrong, named):
    assert named in refused(series.put(**wrong), 422, "invalid_request")["detail"]


def test_the_step_is_inferred_then_kept_and_fixed(new_series):
    series, rows = new_series(), readings(1, step=900)
    ok(series.send(rows[:1]))
    assert ok(series.get())["step"] is None
    ok(series.send(rows[1:]))
    assert ok(series.put(unit="kW"))["step"] == "PT15M"
    refused(series.put(step="PT30M"), 409, "step_is_fixed")


def test_the_list_is_paged(server, new_series):
    ours, listed, link = {new_series().id for _ in range(3)}, [], "/v1/series?limit=2"
    while link:
        page = ok(server.http.get(link))
        listed, link = listed + [each["id"] for each in page["series"]], page["next"]
    assert ours <= set(listed)
    assert len(listed) == len(set(listed))


def test_unknown_routes_and_methods_are_problems_too(server):
    refused(server.http.get("/v2"), 404, "not_found")
    refused(server.http.post("/healthz"), 405, "method_not_allowed")


@pytest.mark.floors
def test_the_docs_need_nothing_from_outside(server):
    links = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and server.http.get(link).is_success for link in links)
    assert ok(server.http.get("/openapi.json"))["components"]["schemas"]["Batch"]["examples"]
    assert server.http.get("/readyz").is_success
