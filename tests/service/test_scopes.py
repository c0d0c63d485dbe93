"""Keys for some series only, tried on two replicas of one database."""

import re

import httpx
import pytest

from tests.support.databases import throwaway
from tests.support.series import Series, ok, readings, refused
from tests.support.server import Server, eventually

ROWS, HIDDEN = readings(3), ("south-secret", "North-secret")
SPAN = {"start": ROWS[0]["timestamp"], "end": ROWS[1]["timestamp"]}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def replicas(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scopes")
    keys = {"api_keys": "the-admin-key", "read_keys": "a-read-key"}
    with (
        throwaway(request.param, folder) as url,
        Server(folder, database_url=url, **keys) as one,
        Server(folder, database_url=url, **keys) as other,
    ):
        for name in ("north-1", *HIDDEN):
            Series(one.http, name, refit_every=None).fitted(ROWS)
        Series(one.http, "north-all", parts=["north-1", HIDDEN[0]], refit_every=None).refit()
        Series(one.http, "secret-total", parts=["north-all"], refit_every=None)
        yield one, other


def with_key(server, access="write"):
    made = ok(
        server.http.post(
            "/v1/keys", json={"name": "gateway", "series": ["north-*"], "access": access}
        )
    )
    headers = {"Authorization": f"Bearer {made['key']}"}
    return httpx.Client(base_url=server.url, headers=headers, trust_env=False), made


def test_no_route_shows_or_touches_a_series_outside_the_scope(replicas):
    server, secret = replicas[0], Series(replicas[0].http, HIDDEN[0], refit_every=None)
    job, (http, _) = secret.refit()["id"], with_key(server)
    ok(server.http.get("/forecast", params={"series": secret.id}))  # so that it is cached
    before = secret.forecast(), ok(secret.get())
    for path, methods in ok(server.http.get("/openapi.json"))["paths"].items():
        for method, operation in methods.items():
            names_it = "{id}" in path or "series" in [
                p["name"] for p in operation.get("parameters", ())
            ]
            url = re.sub(
                r"\{\w+\}", "1", path.replace("{id}", job if "/jobs/" in path else secret.id)
            )
            body = {"series": {secret.id: [ROWS[0] | {"load": 1}]}} if method != "get" else None
            reply = http.request(
                method, url + f"?series={secret.id}" * (names_it and "{" not in path), json=body
            )
            if path == "/v1/forecasts":
                assert (ok(reply)["forecasts"], ok(reply)["errors"][secret.id]["status"]) == (
                    [],
                    403,
                )
            elif names_it or body or "/keys" in path:
                assert reply.status_code == (404 if "/jobs/" in path else 403), (method, path)
            else:
                assert (reply.is_success, "secret" in reply.text) == (True, False), path
            if method == "get" and "/series/{id}" in path:  # nor by way of a total that it may see
                assert "secret" not in http.get(url.replace(secret.id, "north-all")).text.replace(
                    '"secret"', ""
                ), path
    assert (secret.forecast(), ok(secret.get())) == before
    for page in ("/", "/v1/overview?search=secre", "/series/north-all"):
        assert (http.get(page).is_success, "secret" in http.get(page).text) == (True, False)
    refused(http.get(f"/series/{secret.id}/quality"), 403)
    for relation in ("part_of", "total_of"):
        refused(http.get("/v1/overview", params={relation: secret.id}), 403)
        assert "secret" not in http.get("/v1/overview", params={relation: "north-all"}).text


def test_parts_outside_the_scope_can_be_neither_added_nor_lost(replicas):
    (http, _), path = with_key(replicas[0]), "/v1/series/north-all"
    refused(http.put("/v1/series/north-spy", json={"timezone": "UTC", "parts": [HIDDEN[0]]}), 403)
    refused(http.get(f"{path}/reconciled"), 403)
    assert ok(http.patch(path, json={"description": "ours"}))["parts"] == ["north-1"]
    assert ok(replicas[0].http.get(path))["parts"] == ["north-1", HIDDEN[0]]
    for reply in (http.delete(path), http.patch(path, json={"unit": "kW"})):
        assert (reply.is_client_error, "secret" in reply.text) == (True, False)


def test_a_key_is_stored_hashed_signs_adjustments_and_ends_at_once_everywhere(replicas):
    (http, made), (reader, _) = with_key(replicas[0]), with_key(replicas[0], "read")
    http.base_url, body = replicas[1].url, SPAN | {"reason": "a test", "add": 1}
    assert ok(http.post("/v1/series/north-1/adjustments", json=body))["author"] == "gateway"
    refused(reader.post("/v1/series/north-1/adjustments", json=body), 403, "read_only_key")
    refused(http.get("/v1/keys", headers={"Authorization": "Bearer a-read-key"}), 403)
    assert made["key"] not in replicas[0].http.get("/v1/keys").text
    assert not any(
        made["key"].encode() in file.read_bytes() for file in replicas[0].folder.glob("*.*")
    )

    browser = httpx.Client(base_url=replicas[1].url, trust_env=False)
    browser.post("/sign-in", data={"key": made["key"]})
    assert [each["id"] for each in ok(browser.get("/v1/series"))["series"]] == [
        "north-1",
        "north-all",
    ]
    ok(http.get("/v1/series/north-1/forecast"))
    assert replicas[0].http.delete(f"/v1/keys/{made['id']}").status_code == 204
    for client in (http, browser):
        refused(client.get("/v1/series/north-1/forecast"), 401)


def test_a_schedule_sees_no_more_than_the_key_that_set_it(replicas):
    admin, (http, _) = replicas[0].http, with_key(replicas[1])
    ours, hidden = (Series(admin, name, refit_every=None) for name in ("north-2", "hidden-2"))
    for each in (ours, hidden):
        each.fitted(ROWS[:-2])
    total = Series(admin, "north-both", parts=[ours.id, hidden.id], refit_every=None)
    total.refit()
    span = {"start": ROWS[-2]["timestamp"], "end": "2030-01-01T00:00"}
    ok(hidden.post("/adjustments", span | {"add": 5000, "reason": "A secret"}))
    theirs, admins = ({"after": "reading", "horizon": k, "reconciled": True} for k in (1, 2))
    ok(http.patch(total.path, json={"schedules": [theirs]}))
    ok(total.patch(schedules=[theirs, admins]))
    for each in (ours, hidden):
        ok(each.send(ROWS[-2:-1]))

    def both():
        found = ok(total.get("/publications"))["publications"]
        return len(found) == 2 and sorted(found, key=lambda each: len(each["points"]))

    scoped, whole = eventually(both)
    posted = ok(http.post(f"{total.path}/publications", json={"reconciled": True}))
    assert (whole["reconciled"], "adjusted" in whole["points"][0]["flags"]) == (True, True)
    for each in (
        scoped,
        posted,
        ok(http.post(f"{ours.path}/publications", json={"reconciled": True})),
    ):
        assert (each["reconciled"], each["points"][0]["flags"]) == (False, [])
        assert "does not see its whole tree" in each["warnings"][-1]
    ok(ours.send(readings(4)[-24:]))
    assert "a series outside your key's scope is late" in ok(http.get(total.path))["warnings"][0]
