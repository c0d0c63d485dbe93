import socket
import threading
import time
from contextlib import suppress
from datetime import datetime
from email.utils import formatdate

import httpx
import pytest

from service.base import outbound
from tests.support.series import ok, readings
from tests.support.server import eventually
from tests.support.stand_in import StandIn


@pytest.fixture
def publish(series):
    ok(series.send(readings(1)))
    return lambda: ok(series.post("/publications"))


def deliveries(series, hook):
    return ok(series.get(f"/webhooks/{hook['id']}/deliveries"))["deliveries"]


def test_a_receiver_that_is_gone_is_disabled(series, publish):
    with StandIn(lambda _: (410, {}, "")) as receiver:
        hook = ok(series.post("/webhooks", {"url": receiver.url}))
        publish()
        eventually(lambda: ok(series.get("/webhooks"))["webhooks"][0]["disabled"])
        publish()
    assert [each["state"] for each in deliveries(series, hook)] == ["failed"]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_holds_back_every_delivery_to_that_receiver(series, publish, as_date):
    def put_off():
        jobs = [job for job in ok(series.get("/jobs"))["jobs"] if job["due_at"]]
        return sum(datetime.fromisoformat(job["due_at"]).timestamp() > later - 5 for job in jobs)

    later = time.time() + 600
    header = {"Retry-After": formatdate(later, usegmt=True) if as_date else "600"}
    with StandIn(lambda _: (429, header, "")) as receiver:
        ok(series.post("/webhooks", {"url": receiver.url}))
        for count in (1, 2):
            publish()
            eventually(lambda count=count: put_off() == count)
    assert len(receiver.calls) == 1


def test_a_slow_receiver_holds_up_no_other(series, publish):
    released = threading.Event()
    with (
        StandIn(lambda _: (released.wait(30) and 204, {}, "")) as slow,
        StandIn(lambda _: (released.set() or 204, {}, "")) as quick,
    ):
        hook = ok(series.post("/webhooks", {"url": slow.url}))
        ok(series.post("/webhooks", {"url": quick.url}))
        publish()
        attempts = eventually(lambda: deliveries(series, hook)[0]["attempts"])
    assert attempts[0]["status"] == 204


def test_the_time_limit_is_for_the_whole_call():
    def drip():
        with suppress(OSError), listener.accept()[0] as connection:
            for byte in b"HTTP/1.1 204 No Content\r\nX-Slow: and steady\r\n\r\n":
                connection.sendall(bytes([byte]))
                time.sleep(0.05)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=drip, daemon=True).start()
        with pytest.raises(httpx.TimeoutException):
            outbound.call("POST", f"http://127.0.0.1:{listener.getsockname()[1]}", 0.5)
