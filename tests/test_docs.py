"""The docs' commands and code run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from tests.support.needs import ROOT
from tests.support.series import as_csv, readings
from tests.support.server import Server


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def shell(script, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | {"PATH": path} | variables
    ended = subprocess.run(
        ["bash", "-euc", script], cwd=folder, env=env, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stdout[-500:] + ended.stderr
    return ended.stdout


def test_the_scheduling_day_its_example_and_the_desk(tmp_path):
    pages = ("scheduling", "desk", "limits")
    script = "\n".join(block for page in pages for block in blocks(f"docs/{page}.md", "sh"))
    with Server(tmp_path, "--demo", webhook_hosts="127.0.0.1") as server:
        # The webhook calls the service itself, so that nothing goes to a port that is not ours.
        output = shell(
            script.replace("http://127.0.0.1:9000", server.url), ROOT, PLAR_URL=server.url
        )
    plan = re.findall(r"^\d{4}\S+((?: +-?\d+\.\d){6})$", output, re.MULTILINE)
    load, *generated, reserve = np.array([line.split() for line in plan], dtype=float).T
    assert len(load) in (46, 48, 50)
    assert np.abs(sum(generated) - load).max() < 0.3
    assert (reserve > 0).all()


def test_the_readmes_first_forecasts(tmp_path):
    (tmp_path / "readings.csv").write_text(as_csv(readings(20)))
    script = "\n".join(block for block in blocks("README.md", "sh") if "curl" in block)
    with Server(tmp_path, "--demo") as server:
        output = shell(script.replace("http://127.0.0.1:8000", server.url), tmp_path)
    assert re.findall(r'"series":"(\w+)","unit"', output) == ["demo", "demo", "site"]
    assert '"inserted":1,' in output
    assert all(f'"{name}":' in output for name in ("theta", "b", "sigma", "residual_quantiles"))


@pytest.mark.filterwarnings("ignore:.*strike")  # an event with no past, as the page means it
def test_the_library_and_its_client(servers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    code = "\n".join(blocks("docs/library.md", "python"))
    exec(code.replace("http://127.0.0.1:8000", servers("sqlite").url), names := {})
    assert names["forecast"].points[0]["start"] == names["table"]["start"][0].isoformat()
    assert names["result"].scores.mae_percent < 3


def test_a_year_ahead(capsys):
    (code,) = blocks("docs/horizons.md", "python")
    exec(code, {})
    assert "2025-12 {'median'" in capsys.readouterr().out


def test_the_estimators_example(capsys):
    (code,) = blocks("docs/estimator.md", "python")
    exec(code, {})
    assert "Autoregression: stable" in capsys.readouterr().out


def test_every_link_between_pages_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            assert (path := page.parent / target if target else page).exists(), (page, target)
            assert not anchor or f"# {anchor.replace('-', ' ')}" in path.read_text().lower(), anchor
