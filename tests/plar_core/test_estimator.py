import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from plar_core import NotEnoughData, Settings, fit
from plar_core.backfitting import Moments
from plar_core.binning import Bins, Grid
from plar_core.quantiles import Quantiles
from plar_core.sample import Sample
from tests.plar_core import literal

LAGS = (1, 3)


def trajectory(n, seed=0):
    random = np.random.default_rng(seed)
    e = random.uniform(-3, 5, n)
    drive = np.sqrt(np.abs(e)) + (0.5 + e**2 / 24) * random.normal(size=n)
    return lfilter([1], [1, -0.5, 0, 0.2], drive), e


@pytest.mark.parametrize("rounds", [1, 4, None])
def test_the_iteration_follows_the_papers_formulas(rounds):
    x, e = trajectory(400)
    x[[50, 51, 200]], e[120] = np.nan, np.nan
    phi, target, inputs = literal.rows(x, e, LAGS)
    theta, partial, _ = literal.backfit(phi, target, inputs, 0.4, rounds)
    residuals = target - phi @ theta - literal.smooth(inputs, inputs, partial, 0.4)
    sigma = np.sqrt(literal.smooth(inputs, inputs, residuals**2, 0.4))
    margin = sigma * literal.quantile(residuals / sigma, 0.1)

    chosen = Settings(
        lags=LAGS, bandwidth=0.4, method="iterate", centre=False, max_iterations=rounds or 999
    )
    found = fit(x, e, chosen)
    band = found.predict(x, e, level=0.9, interval="asymptotic")
    kept = np.isfinite(band.forecast + x)

    assert found.n == len(target)
    assert found.theta == pytest.approx(theta, abs=2e-4)
    assert found.sigma[0](inputs) == pytest.approx(sigma, rel=3e-3)
    assert band.forecast[kept] == pytest.approx(target - residuals, abs=3e-3)
    assert (band.upper - band.forecast)[kept] == pytest.approx(margin, rel=5e-3)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans(), st.floats(0.1, 2))
def test_the_direct_solve_is_the_limit_of_the_iteration(seed, centre, bandwidth):
    x, e = trajectory(300, seed)
    shared = {"lags": LAGS, "bandwidth": bandwidth, "centre": centre}
    direct = fit(x, e, Settings(**shared))
    iterated = fit(x, e, Settings(**shared, method="iterate", tolerance=1e-12))
    assert direct.theta == pytest.approx(iterated.theta, abs=1e-9)
    assert direct.b[0].values == pytest.approx(iterated.b[0].values, abs=1e-8)


def test_the_unit_and_the_level_of_the_series_do_not_matter():
    x, e = trajectory(1000)
    plain, moved = (fit(y, e, Settings(lags=LAGS)) for y in (x, 1e6 + 50 * x))
    assert moved.theta == pytest.approx(plain.theta, abs=1e-8)
    expected = 1e6 + 50 * plain.predict(x, e).upper[3:]
    assert moved.predict(1e6 + 50 * x, e).upper[3:] == pytest.approx(expected, abs=1e-4)


def test_cross_validation_follows_the_roughness_of_the_curve():
    random = np.random.default_rng(1)
    e, noise = random.uniform(0, 10, 3000), random.normal(size=3000)
    rough, gentle = (fit(np.sin(pace * e) + noise, e).b[0].bandwidth for pace in (4, 0.3))
    assert 2 * rough < gentle


@pytest.mark.parametrize("count", [1, 2])
def test_the_held_out_error_from_moments_equals_that_from_rows(count):
    x, e = trajectory(200)
    sample = Sample.of(x, LAGS, [(e, lag) for lag in range(count)], centred=True)
    bins = [Bins(each, Grid.over(each, 12), sample.pieces) for each in sample.inputs]
    random = np.random.default_rng(2)
    theta, curves = random.normal(size=(6, 2)), random.normal(size=(6, count, 12))
    folds = [fold for fold, rows in sample.pieces for _ in sample.rows[rows]]
    errors = [
        row[-1]
        - row[:-1] @ theta[fold]
        - sum(
            np.interp(sample.inputs[j][i], bins[j].grid.points, curves[fold, j])
            for j in range(count)
        )
        for i, (row, fold) in enumerate(zip(np.vstack(sample.columns), folds, strict=True))
    ]
    from_moments = Moments(sample, bins).held_out_error(theta, curves.reshape(6, -1))
    assert from_moments == pytest.approx(np.sum(np.square(errors)))


@pytest.mark.parametrize("n", [9, 100, 5001])
@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
def test_stored_quantiles_are_exact_at_the_usual_levels(n, level):
    sizes = np.random.default_rng(n).exponential(size=n)
    assert Quantiles.of(sizes).at(level) == literal.quantile(sizes, 1 - level)


def test_a_short_series_is_told_how_much_is_needed():
    with pytest.raises(NotEnoughData, match="at least 56 in a row"):
        fit(*trajectory(50), Settings(lags=(1, 48)))


@pytest.mark.parametrize(
    "wrong", [{"lags": (0,)}, {"lags": (1, 1)}, {"bandwidth": 0}, {"bandwidth": "wide"}]
)
def test_wrong_settings_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Settings(**wrong)
