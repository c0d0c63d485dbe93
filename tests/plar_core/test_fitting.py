"""The quick routines of a fit, beside plain versions."""

from dataclasses import replace

import numpy as np
import pytest

from plar_core.forecasting import rounding
from plar_core.forecasting.inputs.gaps import origins_before
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.periodic import curves
from plar_core.forecasting.periodic.baselines import fit_baselines
from plar_core.forecasting.periodic.folds import Layout
from plar_core.forecasting.periodic.lags import Lags
from plar_core.forecasting.periodic.recipes import CAUSAL, EVERY_GROUP, BaselineRecipe
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.periodic.training_lags import LagTables, Places
from plar_core.forecasting.training import train
from tests.plar_core.test_forecasting import NOISE, ROUTINE, ROWS, TEMPERATURE, frame_of, predict

LOAD, END = ROUTINE + NOISE + 3 * TEMPERATURE, 70 * 24
STANDARD = (LOAD - LOAD.mean()) / LOAD.std()
WITH_GAPS = frame_of(np.where(ROWS % 401 < 30, np.nan, STANDARD)).view(5, END, END)


@pytest.mark.parametrize("lead", [1, 2, 24, 25, 168])
def test_a_fit_has_the_lag_terms_that_a_forecast_has(lead):
    calendar = replace(WITH_GAPS.calendar, wall=WITH_GAPS.calendar.wall - (ROWS[5:END] > 700))
    frame, series, near = replace(WITH_GAPS, calendar=calendar), STANDARD[5:END], lead <= 2
    targets = Layout.of(frame, 0, 999).rows.ravel()
    (origins,) = origins_before(frame, targets, [lead])
    ours = LagTables(series, calendar).terms(Places.of(calendar, origins, targets, near))
    (theirs,) = Lags(series[None], calendar, near).terms(origins, targets)
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_baselines_fitted_together_are_as_each_alone(monkeypatch):
    monkeypatch.setattr(curves, "NOISE_RANGE", (1, 1))  # together, they go by one noise
    terms = Terms.of(WITH_GAPS)
    design = terms.design(WITH_GAPS, np.arange(len(WITH_GAPS)), EVERY_GROUP)
    recipes = [BaselineRecipe(groups, 730, 0.6) for groups in (EVERY_GROUP, CAUSAL)]
    together = fit_baselines(WITH_GAPS, terms, design, recipes)
    for recipe in recipes:
        alone = fit_baselines(WITH_GAPS, terms, design, [recipe])[recipe]
        for ours, theirs in zip(together[recipe], alone, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize("lead", [1, 30])
def test_rounded_coefficients_move_forecasts_by_little_of_their_error(monkeypatch, lead):
    frame, targets = frame_of(LOAD).view(0, END + 400, END + 400), ROWS[END + 30 : END + 400]

    def forecast():
        model = train(frame.view(0, END, END), Spec())
        return predict(model, frame, targets + 1 - lead, targets).forecast

    ours = forecast()
    monkeypatch.setattr(rounding, "MOST_NOISE", 1e-7)
    exact = forecast()
    assert 0 < np.abs(ours - exact).mean() < 0.04 * np.abs(exact - LOAD[targets]).mean()
