import numpy as np
import pytest

from plar_core import Settings, examples, fit
from plar_core.kernels import KERNELS
from tests.plar_core import literal

X, E = examples.simulate([0.7], 600, seed=3)


def partial_residuals(fitted):
    return X[1:] - fitted.theta[0] * X[:-1]


@pytest.mark.parametrize(
    ("name", "order", "kernel"),
    [
        ("gaussian", 2, literal.gaussian),
        ("epanechnikov", 2, lambda u: (1 - u**2) * (np.abs(u) < 1)),
        ("biweight", 2, lambda u: (1 - u**2) ** 2 * (np.abs(u) < 1)),
        ("triangular", 2, lambda u: (1 - np.abs(u)) * (np.abs(u) < 1)),
        ("gaussian", 4, lambda u: (3 - u**2) * literal.gaussian(u)),
        ("epanechnikov", 4, lambda u: (3 - 7 * u**2) * (1 - u**2) * (np.abs(u) < 1)),
    ],
)
def test_each_kernel_gives_the_textbook_estimate(name, order, kernel):
    fitted = fit(X, E, Settings(bandwidth=1.0, kernel=name, kernel_order=order))
    at = np.linspace(-5, 5, 50)
    expected = literal.smooth(at, E[1:], partial_residuals(fitted), 1.0, kernel)
    assert fitted.b[0](at) == pytest.approx(expected, abs=0.01)


def test_local_linear_gives_the_weighted_line_at_each_point():
    fitted = fit(X, E, Settings(bandwidth=0.8, smoother="local-linear"))
    at = np.linspace(E.min(), E.max(), 50)
    expected = literal.local_linear(at, E[1:], partial_residuals(fitted), 0.8)
    assert fitted.b[0](at) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("order", [4, 6])
def test_higher_orders_cancel_the_lower_moments(name, order):
    u = np.linspace(-1, 1, 20001) * KERNELS[name].reach
    weights = KERNELS[name](u, order)
    moments = [np.average(u**power, weights=weights) for power in range(1, order)]
    assert moments == pytest.approx(np.zeros(order - 1), abs=1e-4)


@pytest.mark.parametrize("order", [4, 6])
def test_cancelling_lobes_do_not_blow_the_curve_up(order):
    for seed in range(20):
        x, e = examples.simulate([0.7], 60, seed)
        fitted = fit(x, e, Settings(bandwidth=0.2, kernel_order=order))
        assert np.abs(fitted.b[0].values).max() < 3 * np.abs(x[1:] - fitted.theta * x[:-1]).max()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("smoother", ["local-constant", "local-linear"])
def test_few_points_in_whole_degrees_get_a_bandwidth_that_bridges_them(kernel, smoother):
    random = np.random.default_rng(0)
    e = random.choice([0, 1, 2, 3, 9, 10, 11, 20, 21], 50)
    fitted = fit(e + random.normal(size=50), e, Settings(kernel=kernel, smoother=smoother))
    assert fitted.b[0].bandwidth > 1
    assert fitted.b[0](15) - fitted.b[0](6) == pytest.approx(9, abs=5)
    assert fitted.sigma[0].values.min() > 0.2


def test_the_papers_bandwidths_and_its_rate():
    spread, n = E[1:].std(), 599
    paper, rate = fit(X, E, Settings.paper()), fit(X, E, Settings(bandwidth="rate", smoothness=0.5))
    assert paper.b[0].bandwidth == pytest.approx(1.5 * spread / n**0.5)
    assert paper.sigma[0].bandwidth == pytest.approx(0.15 * spread / n ** (1 / 3))
    assert rate.b[0].bandwidth == pytest.approx(spread * (np.log(n) / n) ** 0.5)
