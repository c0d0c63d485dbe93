import json

import httpx
import pytest

from tests.support.series import Series, ok, readings, refused
from tests.support.server import Server, plar

WRITER, READER = "first-write-key", "a-read-key"


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    keys = {
        "api_keys": f"{WRITER}, second-write-key",
        "read_keys": READER,
        "webhook_hosts": "127.0.0.1",
    }
    with Server(tmp_path_factory.mktemp("locked"), **keys) as server:
        Series(server.http, "site").fitted(readings(3)).forecast()
        yield server


def call(server, method, path, key=None, **headers):
    headers |= {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.request(method, server.url + path, headers=headers, trust_env=False)


def test_every_route_but_the_health_routes_needs_a_key(locked):
    for path, methods in ok(locked.http.get("/openapi.json"))["paths"].items():
        for method in methods:
            reply = call(locked, method, path.replace("{id}", "site"), key="wrong")
            assert reply.status_code == (200 if path in ("/healthz", "/readyz") else 401), path
    assert call(locked, "GET", "/openapi.json").headers["www-authenticate"] == "Bearer"
    assert call(locked, "GET", "/docs").headers["location"] == "/sign-in?next=/docs"


@pytest.mark.floors
def test_a_read_key_only_reads(locked):
    assert call(locked, "GET", "/v1/series/site/forecast", READER).is_success
    for path, methods in ok(locked.http.get("/openapi.json"))["paths"].items():
        for method in methods.keys() - {"get"}:
            refused(
                call(locked, method, path.replace("{id}", "site"), READER), 403, "read_only_key"
            )
    assert call(locked, "POST", "/v1/series/site/refit", "second-write-key").status_code == 202


def test_a_read_key_sees_no_token_of_a_webhook(locked):
    series = Series(locked.http)
    ok(series.post("/webhooks", {"url": (url := f"{locked.url}/t0ken?key=t0ken")}))
    read, written = (call(locked, "GET", f"{series.path}/webhooks", k) for k in (READER, WRITER))
    assert (locked.url in read.text, "t0ken" in read.text, url in written.text) == (
        True,
        False,
        True,
    )


def test_logs_are_json_with_request_ids_and_no_keys(locked):
    reply = call(locked, "GET", f"/v1/series?key={READER}", WRITER, **{"X-Request-ID": "ours-1"})
    call(locked, "GET", f"/{WRITER}", "wrong")
    text = locked.log.read_text()
    (line,) = (
        line for line in map(json.loads, text.splitlines()) if line.get("request_id") == "ours-1"
    )
    assert (reply.headers["x-request-id"], line["path"], line["status"]) == (
        "ours-1",
        "/v1/series",
        422,
    )
    assert WRITER not in text
    assert READER not in text


def test_without_keys_other_sites_and_names_are_refused(servers):
    server = servers("sqlite")
    refused(call(server, "GET", "/v1/series", Host="rebound.example"), 403, "foreign_host")
    refused(
        call(server, "POST", "/v1/observations", Origin="http://127.0.0.1:1"), 403, "foreign_origin"
    )
    assert call(server, "GET", "/v1/series", Origin=server.url).is_success
    assert call(server, "GET", "/v1/series", Host=f"[::1]:{server.port}").is_success


def test_without_keys_it_will_not_listen_beyond_loopback(tmp_path):
    # The database is unusable, so that nothing would listen even if the refusal were missing.
    ended = plar("serve", "--host", "0.0.0.0", cwd=tmp_path, database_url="none")
    assert (ended.returncode, "--allow-unauthenticated" in ended.stderr) == (1, True)
