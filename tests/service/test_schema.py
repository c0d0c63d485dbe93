import subprocess
import sys
from pathlib import Path

from tests.support.series import Series, ok, readings
from tests.support.server import Server

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,"
CHECKS += "response_schema_conformance"
CONFIG = """
[[operations]]
include-path-regex = "^/v1/series/.id./(?!refit)"
parameters = { "path.id" = "demo", "query.wait" = false }
"""


def test_no_request_gets_a_5xx_or_a_reply_outside_the_schema(tmp_path):
    # No webhook host is allowed, and weather would go to the server itself: nothing leaves it.
    server = Server(tmp_path, log_level="warning")
    server.settings |= {"open_meteo_url": server.url, "open_meteo_archive_url": server.url}
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    with server:
        series = Series(server.http, "demo").fitted(readings(20)[:-24])
        ok(series.post("/publications", {"horizon": 24}))
        ok(series.send(readings(20)))
        command = [Path(sys.executable).with_name("st"), "run", f"{server.url}/openapi.json"]
        command += ["--checks", CHECKS, "--phases", "examples,fuzzing", "--max-examples", "25"]
        command += [
            "--seed",
            "1",
            "--generation-database",
            "none",
            "--exclude-operation-id",
            "delete_series",
        ]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert ended.returncode == 0, ended.stdout[-6000:] + server.log.read_text()[-3000:]
