import numpy as np
import pytest

from plar.time import clock
from plar_core.forecasting.scores import Outcomes
from tests.support.series import ZONE, readings
from tests.support.site import Site

ROWS = readings(80)
SPAN = {"from": "2023-03-24", "to": "2023-03-28"}  # across the change of the clocks
KINDS, TASKS = ["naive", "plar", "periodic"], ["next", "day-ahead"]


def row_of(stamp):
    return next(k for k, row in enumerate(ROWS) if row["timestamp"].startswith(stamp))


def holed(rows):
    """Gaps and a spike just before the tests' origins, and no temperature at the day's end."""
    rows = [dict(row) for row in rows]
    for stamp in ("2023-03-26T05", "2023-03-26T11", "2023-03-27T08"):
        del rows[row_of(stamp)]["load"]
    rows[row_of("2023-03-27T07")]["load"] *= 3
    del rows[row_of("2023-03-27T23")]["temperature"]
    return rows


def backtest(rows, **options):
    result = Site().send(rows).backtest(**SPAN, **options)
    values = np.column_stack(
        [result.outcomes.forecast, result.outcomes.lower, result.outcomes.upper]
    )
    return {
        clock.stamp(start, ZONE): row
        for start, row in zip(result.starts, values.tolist(), strict=True)
    }


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("task", "delay", "origin", "first", "last"),
    [
        ("next", "PT0S", "2023-03-27T09", "2023-03-27T09", "2023-03-27T09"),
        ("next", "PT4H", "2023-03-27T05", "2023-03-27T09", "2023-03-27T09"),
        ("day-ahead", "PT0S", "2023-03-26T12", "2023-03-27T00", "2023-03-27T23"),
        ("day-ahead", "P1D", "2023-03-25T11", "2023-03-27T00", "2023-03-27T23"),
    ],
)
def test_a_backtest_cannot_see_the_future(kind, task, delay, origin, first, last):
    def forecasts(**changes):
        """Loads change by too little to be screened out, which would hide a look at them."""
        rows = holed(ROWS)
        for name, start in changes.items():
            for row in rows[start:]:
                row |= {name: row[name] * (1.05 if name == "load" else -2)} if name in row else {}
        found = backtest(rows, model=kind, task=task, delay=delay, refit_every=3)
        return np.array([found[row["timestamp"]] for row in ROWS[row_of(first) : row_of(last) + 1]])

    plain = forecasts()
    future = forecasts(load=row_of(origin), temperature=row_of("2023-03-28T00"))
    assert future == pytest.approx(plain, rel=1e-12)
    assert forecasts(load=row_of(origin) - 3) != pytest.approx(plain, rel=1e-9)


def test_scores_follow_their_definitions_and_stay_finite_around_zero():
    actual, forecast = np.array([10, -4, 0, np.nan]), np.array([12.0, -5, 3, 1])
    naive, level = np.array([16, np.nan, 4, 0]), np.full(4, 0.8)
    scores = Outcomes(actual, forecast, forecast - 1, forecast + 2, naive, level).scores()
    assert (scores.n, scores.mae, scores.skill) == (3, 2, 0.5)
    assert (scores.bias, scores.coverage, scores.mape) == pytest.approx((4 / 3, 1 / 3, 22.5))
    assert scores.interval_score == pytest.approx(3 + 10 * (1 + 0 + 2) / 3)
    assert Outcomes(*np.zeros((5, 4)), level).scores().mae_percent is None
