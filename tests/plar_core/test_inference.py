from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.signal import lfilter

from plar_core import Settings, examples, fit, select_lags, select_q
from plar_core.diagnostics import is_stable
from plar_core.quantiles import Quantiles
from tests.plar_core import literal


def coverage(name, n, interval, settings):
    theta, hits = examples.THETAS[name], []
    for seed in range(40):
        x, e = examples.simulate(theta, n + 500, seed)
        fitted = fit(x[:n], e[:n], replace(settings, lags=range(1, len(theta) + 1)))
        _, lower, upper = fitted.predict(x, e, interval=interval)
        hits.append(((lower <= x) & (x <= upper))[n:])
    return np.mean(hits)


@pytest.mark.parametrize("name", examples.THETAS)
@pytest.mark.parametrize("n", [200, 1000])
def test_calibrated_intervals_hold_where_the_papers_do_not(name, n):
    assert 0.88 <= coverage(name, n, "calibrated", Settings()) <= 0.92
    assert coverage(name, n, "asymptotic", Settings.paper()) < 0.87


def test_the_default_fit_recovers_the_curves():
    x, e = examples.simulate([0.7], 5000, seed=0)
    fitted = fit(x, e)
    assert np.sqrt(np.mean((fitted.b[0](e) - examples.b(e)) ** 2)) < 0.15
    assert np.sqrt(np.mean((fitted.sigma[0](e) - examples.sigma(e)) ** 2)) < 0.10


def test_standard_errors_cover():
    theta, settings = examples.THETAS["ar4"], Settings(lags=(1, 2, 3, 4), bandwidth=0.5)
    fits = [fit(*examples.simulate(theta, 1000, seed), settings) for seed in range(300)]
    assert 0.92 < np.mean([abs(f.theta - theta) < 1.96 * f.standard_errors for f in fits]) < 0.97


def test_skewed_noise_gives_a_skewed_interval():
    x = np.random.default_rng(0).exponential(size=2000)
    forecast, lower, upper = (each[-1] for each in fit(x).predict(x))
    assert upper - forecast > 1.8 * (forecast - lower)


def test_the_finite_sample_rank_and_what_lies_beyond_it():
    assert Quantiles.of(np.arange(1.0, 41) - 15).bounds(0.9) == (2 - 15, 39 - 15)
    x = np.random.default_rng(0).normal(size=10)
    usual = fit(x).predict(x, level=0.8)
    with pytest.warns(UserWarning, match="too few residuals"):
        wide = fit(x).predict(x, level=0.99)
    assert wide.lower[-1] < usual.lower[-1] < usual.upper[-1] < wide.upper[-1]


def test_the_trace_and_the_contraction_factor_are_the_papers():
    x, e = examples.simulate([0.7], 400, seed=1)
    fitted = fit(x, e, Settings.paper(bandwidth=0.3))
    phi, target, inputs = literal.rows(x, e, [1])
    assert len(fitted.trace.theta) == literal.backfit(phi, target, inputs, 0.3)[2]
    assert fitted.contraction == pytest.approx(literal.contraction(phi, inputs, 0.3), abs=1e-4)


@given(st.lists(st.floats(-1.2, 1.2), min_size=3, max_size=3))
def test_stability_agrees_with_the_roots(theta):
    largest = np.abs(np.roots([1, -theta[0], -theta[1], 0, 0, -theta[2]])).max()
    assume(abs(largest - 1) > 1e-6)
    assert is_stable((1, 2, 5), np.array(theta)) == (largest < 1)


def test_the_summary_warns_in_plain_words():
    x, e = examples.simulate(examples.THETAS["ar4"], 3000, seed=0)
    assert fit(x, e, Settings(lags=(1, 2, 3, 4))).warnings == []
    assert "Warning: The residuals are correlated" in fit(x, e, Settings(lags=(4,))).summary()
    assert "not settled" in fit(x, e, Settings.paper(max_iterations=2)).summary()
    assert "is not stable" in fit(*examples.simulate([1.01], 200, seed=0)).summary()


@pytest.fixture
def general():
    random = np.random.default_rng(4)
    e, wind = lfilter([0.8], [1, -0.6], random.uniform(-3, 3, 8000)), random.uniform(0, 20, 8000)
    before = np.roll(e, 1)
    noise = np.exp(0.2 * before) * (0.3 + wind / 40) * random.normal(size=8000)
    x = lfilter([1], [1, -0.5, 0, 0, 0.3], np.abs(e) + np.sin(before) + (wind / 10) ** 2 + noise)
    return x, {"temperature": e, "wind": wind}


def test_the_general_model_recovers_each_curve_and_each_factor(general):
    fitted = fit(*general, Settings(lags=(1, 4), q=1, sigma_q=1, sigma_inputs=("wind",)))
    now, before, wind = fitted.b
    assert fitted.theta == pytest.approx([0.5, -0.3], abs=0.02)
    assert now(2.5) - now(-1) == pytest.approx(1.5, abs=0.15)
    assert before(1.5) - before(-1.5) == pytest.approx(2, abs=0.15)
    assert wind(18) - wind(2) == pytest.approx(3.2, abs=0.15)
    assert fitted.sigma[1](2) > 1.4 * fitted.sigma[1](-2)
    assert fitted.sigma[2](18) / fitted.sigma[2](2) == pytest.approx(0.75 / 0.35, rel=0.15)


def test_lags_and_q_are_chosen_from_the_data(general):
    chosen = select_lags(*general, select_q(*general, Settings(lags=range(1, 7), q=3)))
    assert (chosen.lags, chosen.q) == ((1, 4), 1)
