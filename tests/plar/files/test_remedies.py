"""Every remedy that a message names works where it is shown."""

import ast
import warnings
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

import plar
from plar.files.remedies import NAMED, as_a_keyword
from plar.files.tables.options import FileOptions
from plar.frames.reading import FRAME_OPTIONS
from plar.settings.series import SeriesSettings
from service.cli import app
from service.cli.options import in_flags
from tests.support.feeds import region, times

FEED = region(times(3)).reset_index()
OF_BYTES = {"sheet", "encoding", "separator", "header_row"}  # a frame has no use for these
NOT_REMEDIES = {"left_out", "corrections", "timestamp", "data", "tab", "space"}


def named_in_messages():
    folder = Path(plar.__file__).parent
    files = [*(folder / "files").rglob("*.py"), folder / "readings/checks.py"]
    for tree in (ast.parse(each.read_text()) for each in files):
        comments = {each.value for each in ast.walk(tree) if isinstance(each, ast.Expr)}
        for node in set(ast.walk(tree)) - comments:
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield from (name for name, _ in NAMED.findall(node.value))


@pytest.mark.parametrize("name", sorted(set(named_in_messages()) - NOT_REMEDIES))
def test_each_named_option_is_taken_by_the_service_the_library_and_the_commands(name):
    if name not in FileOptions.model_fields:
        assert name in SeriesSettings.model_fields
    elif name not in OF_BYTES:
        assert as_a_keyword(name) in FRAME_OPTIONS
    if name != "source":  # which only a route that has no command speaks of
        for command in ("import", "backtest"):
            flags = {
                flag for each in get_command(app).commands[command].params for flag in each.opts
            }
            assert in_flags(f"`{name}`").strip("`") in flags


def naive_in_utc(feed):
    return feed.assign(timestamp=feed.timestamp.dt.tz_localize(None))


@pytest.mark.parametrize(
    ("frame", "keywords"),
    [
        (naive_in_utc(region(times(3, end="2024-04-10")).reset_index()), {"file_timezone": "UTC"}),
        (FEED.assign(temperature=150 + FEED.temperature / 100), {"temperature_unit": "K"}),
        (
            FEED.assign(timestamp=FEED.timestamp.dt.date, hour=FEED.timestamp.dt.hour),
            {"time_column": ["timestamp", "hour"]},
        ),
        (pd.concat([FEED, FEED[5:6].assign(load=1.0)]), {"on_error": "skip"}),
    ],
    ids=lambda each: next(iter(each)) if isinstance(each, dict) else "",
)
@pytest.mark.filterwarnings("ignore::plar.PlarWarning")
def test_the_library_takes_the_keyword_that_it_asks_for_and_a_model_keeps_it(
    frame, keywords, tmp_path
):
    settings = {"timezone": "Europe/Paris", "model": "naive"}
    with pytest.raises(plar.Problem, match=f"`{next(iter(keywords))}"):
        plar.fit(frame, **settings)
    plar.fit(frame, **settings, **keywords).save(tmp_path / "model")
    model = plar.load(tmp_path / "model")
    assert model.forecast(frame).equals(model.forecast(frame, **keywords))


@pytest.mark.parametrize("quantity", ["power", "energy"])
@pytest.mark.parametrize("step", [None, "P1D"])
def test_monthly_loads_are_not_sent_to_a_step_that_does_not_exist(step, quantity):
    months = pd.date_range("2020-01-01", periods=40, freq="MS", tz="UTC")
    frame = pd.DataFrame({"timestamp": months, "load": 100.0 + months.month})
    with pytest.raises(plar.Problem, match=r"(?i)export finer readings"):
        plar.fit(frame, timezone="UTC", step=step, quantity=quantity)


@pytest.mark.filterwarnings("ignore::plar.PlarWarning")
def test_a_model_judges_a_frames_unit_by_the_temperatures_that_it_saw():
    celsius = region(times(40, end="2024-02-01")).reset_index()
    celsius.loc[len(celsius) - 24 * 63 :, "temperature"] -= 8
    in_f = celsius.assign(temperature=celsius.temperature * 1.8 + 32)
    ours, theirs = (plar.fit(each, timezone="UTC", model="plar") for each in (in_f, celsius))
    found, expected = ours.forecast(in_f[-24 * 63 :]), theirs.forecast(celsius[-24 * 63 :])
    assert found.forecast.item() == pytest.approx(expected.forecast.item(), rel=1e-4)
    with pytest.raises(plar.Problem, match="`temperature_unit`"):
        theirs.forecast(in_f[-24 * 63 :].assign(temperature=44.0))


def test_the_holidays_of_india_give_no_stray_warning():
    with warnings.catch_warnings(action="error"):
        assert SeriesSettings(timezone="Asia/Kolkata", country="IN", subdivision="KA").calendar(
            470_000, 470_024
        )
