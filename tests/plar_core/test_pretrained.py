"""The pretrained model on arrays: alone, and as a member of `periodic`."""

import hashlib
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from scipy import stats

from plar_core.forecasting.intervals.blend import Blend
from plar_core.forecasting.intervals.table import QuantileTable
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.periodic.pretrained_member import SHARES, PretrainedMember
from plar_core.forecasting.pretrained.forecaster import forecast
from plar_core.forecasting.pretrained.network import LEVELS, NEWEST
from plar_core.forecasting.training import train
from tests.plar_core.test_forecasting import NOISE, ROUTINE, ROWS, TEMPERATURE, frame_of, predict

RELEASED = {1: "554e6f3d9a7f390a"}
LOAD = ROUTINE + NOISE + 3 * np.maximum(14 - TEMPERATURE, 0)
LEADS = np.array([0, 1, 5, 23, 24, 60, 167])


def test_released_weights_stay_as_they_are():
    stored = {
        int(each.name.removesuffix(".npz")): each.read_bytes()
        for each in files("plar_core.forecasting.pretrained").joinpath("weights").iterdir()
    }
    assert {k: hashlib.sha256(each).hexdigest()[:16] for k, each in stored.items()} == RELEASED
    assert len(stored[NEWEST]) < 2**20


@pytest.mark.parametrize("seed", range(12))
def test_a_forecast_rests_only_on_what_was_known(seed):
    """Nor on what else is forecast with it. The history has any length, and gaps."""
    random = np.random.default_rng(seed)
    origin = int(np.exp(random.uniform(0, 8)))
    load = np.where(random.random(len(ROWS)) < random.choice([0, 0.3]), np.nan, LOAD)
    load[origin // 3 : origin // 2], load[origin - 1] = np.nan, LOAD[origin - 1]
    origins, targets = np.r_[[origin] * len(LEADS), 4000], np.r_[origin + LEADS, 4001]
    load[3999] = LOAD[3999]
    together = forecast(NEWEST, frame_of(load), origins, targets).loads
    assert np.isfinite(together).all()
    assert (np.diff(together) > 0).all()
    for target, expected in zip(origin + LEADS, together, strict=False):
        known = frame_of(load).view(0, origin, target + 1)
        alone = forecast(NEWEST, known, np.array([origin]), np.array([target])).loads[0]
        np.testing.assert_allclose(alone, expected, rtol=1e-5)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_unit_does_not_matter(factor):
    origins = np.full(len(LEADS), 200)
    usual, other = (
        forecast(NEWEST, frame_of(each * LOAD), origins, origins + LEADS).loads
        for each in (1, factor)
    )
    np.testing.assert_allclose(other / factor, usual, rtol=1e-5)


@pytest.mark.parametrize("level", [0, -3, 500])
def test_a_constant_is_forecast_as_itself(level):
    origins = np.full(len(LEADS), 72)
    found = forecast(NEWEST, frame_of(np.full(len(ROWS), float(level))), origins, origins + LEADS)
    np.testing.assert_allclose(found.loads, level, rtol=1e-3, atol=1e-3)


def test_it_finds_the_response_to_cold_in_two_weeks():
    origins = np.full(24, 14 * 24)
    targets, colder = origins + np.arange(24), TEMPERATURE - 4 * (ROWS >= 14 * 24 - 6)
    usual, cold = (
        forecast(NEWEST, frame_of(ROUTINE + NOISE + 3 * (30 - each), each), origins, targets)
        for each in (TEMPERATURE, colder)
    )
    assert np.mean(cold.forecast - usual.forecast) == pytest.approx(12, rel=0.3)


def test_a_table_of_normal_quantiles_is_that_normal_distribution():
    table = QuantileTable(LEVELS, 10 + 3 * stats.norm.ppf(LEVELS)[None])
    for level in (0.02, 0.25, 0.9):
        assert table.quantile(level, "calibrated") == pytest.approx(stats.norm.ppf(level, 10, 3))
    wider = table.widened(np.array([4.0]))
    assert wider.quantile(0.9, "calibrated") == pytest.approx(stats.norm.ppf(0.9, 10, 5))
    assert (wider.mean, wider.added) == (pytest.approx(10), pytest.approx(16 / 25))
    assert table.quantile(0.9999, "calibrated") > stats.norm.ppf(0.9999, 10, 3)
    assert (table.shortage(0.98), "extrapolated" in table.shortage(0.99)) == (None, True)


def test_an_error_that_both_parts_of_a_blend_make_is_added_in_full():
    one, other = (QuantileTable(LEVELS, mean + 6 * stats.norm.ppf(LEVELS)[None]) for mean in (0, 8))
    blend = Blend(one, other, np.array([0.25]), np.array([0.5]))
    assert np.ravel(blend.band(0.9, "calibrated")) == pytest.approx(stats.norm.interval(0.9, 2, 3))
    wider = blend.widened(np.array([4.0]))
    assert np.ravel(wider.band(0.9, "calibrated")) == pytest.approx(stats.norm.interval(0.9, 2, 5))


def share_of(days, errors):
    return PretrainedMember(NEWEST, 0, 25, days, errors).share(None, np.zeros(1, int))[0].item()


def test_the_hand_over_has_no_step():
    shares = [share_of(days, 1 + SHARES) for days in range(8, 400)]
    assert shares[0] > 0.9 > 0.05 > shares[-1]
    assert -0.12 < np.diff(shares).min() <= np.diff(shares).max() <= 0


def test_its_share_follows_its_errors_after_a_change_of_regime():
    """The other members have learnt a timetable that no longer holds."""
    end, change = 200 * 24, 210 * 24
    load = np.where(change > ROWS, LOAD, 200 - ROUTINE + NOISE)
    model = train(frame_of(load).view(0, end, end), Spec()).forecaster

    def share(origin):
        frame = frame_of(load).view(0, origin, origin + 48)
        found = model.predict(frame, np.array([origin]), np.array([origin + 24]), None)
        return found.share.item() if isinstance(found, Blend) else 0

    assert share(change) < 0.3 < 0.7 < share(change + 21 * 24)


@pytest.mark.parametrize("lead", [1, 30])
def test_a_backtest_has_the_shares_that_each_day_would_have_had(lead):
    end = 30 * 24
    model = train(frame_of(LOAD).view(0, end, end), Spec())
    origins = end + np.array([0, 13, 24, 25, 100, 500])
    together = predict(
        model, frame_of(LOAD).view(0, end + 500, end + 576), origins, origins + lead - 1
    )
    for origin, expected in zip(origins, together.forecast, strict=True):
        frame = frame_of(LOAD).view(0, origin, end + 576)
        alone = model.forecaster.predict(
            frame, np.array([origin]), np.array([origin + lead - 1]), None
        )
        assert alone.forecast == pytest.approx(expected, rel=1e-5)
    without = replace(model.forecaster, far=replace(model.forecaster.far, pretrained=None))
    assert (
        without.predict(frame, origins[-1:], origins[-1:] + lead - 1, None).forecast
        != alone.forecast
    )
