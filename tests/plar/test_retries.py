import json
from types import SimpleNamespace

import pytest

import plar
from tests.support.stand_in import StandIn


def refusing(status, code, pause="0", times=2):
    problem = json.dumps({"code": code, "detail": "Not now."})
    headers = {"Retry-After": pause, "Content-Type": "application/problem+json"}
    answers = [(status, headers, problem)] * times
    return StandIn(lambda _: answers.pop() if answers else (404, {}, ""))


@pytest.mark.parametrize(
    ("call", "status", "code", "tries"),
    [
        (lambda client: client.forecast("a"), 503, "database_unavailable", 3),
        (lambda client: client.forecast("a"), 500, "internal_error", 1),
        (lambda client: client.upload("a", __file__), 503, "database_unavailable", 3),
        (lambda client: client.post_weather("a", [], "2024-01-01T00:00Z"), 503, "disk_full", 3),
        (lambda client: client.post_weather("a", []), 503, "disk_full", 1),
        (lambda client: client.publish("a"), 503, "database_unavailable", 1),
        (lambda client: client.publish("a"), 503, "fit_pending", 3),
        (lambda client: client.add_webhook("a", "http://b"), 429, "unknown", 1),
        (lambda client: client.backtest("a", "2024-01-01", "2024-01-02"), 429, "queue_full", 3),
    ],
)
def test_only_what_is_safe_is_sent_again(call, status, code, tries):
    with refusing(status, code) as service, pytest.raises(plar.ServiceError):
        call(plar.Client(service.url))
    assert [each.body for each in service.calls] == [service.calls[0].body] * tries


def test_it_waits_as_told_but_not_beyond_its_patience(monkeypatch):
    waited = []
    clock = SimpleNamespace(sleep=waited.append, monotonic=lambda: sum(waited))
    monkeypatch.setattr("plar.client.transport.time", clock)
    with (
        refusing(503, "busy", "7", 9) as service,
        pytest.raises(plar.ServiceError, match="Not now"),
    ):
        plar.Client(service.url, patience=20).series("a")
    assert waited == [7, 7]
