from dataclasses import replace

import numpy as np
import pytest

from plar.models.fitted import FittedModel
from plar.readings.history import InMemory
from plar.settings.series import SeriesSettings
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.training import train

SETTINGS = SeriesSettings(timezone="Europe/Paris", step="P1D", country="FR")
FIRST, BASTILLE_DAY = 17532, 19552  # 1 January 2018, and 14 July 2023


@pytest.mark.parametrize(("old_name", "with_days"), [("Bastille", True), ("National Fete", False)])
def test_a_renamed_holiday_keeps_its_effect(old_name, with_days):
    """Models of the first format have no days, and go by the likeness of the names."""
    calendar = SETTINGS.calendar(FIRST, BASTILLE_DAY + 1)
    name = calendar.holidays[BASTILLE_DAY]
    feast = np.array([calendar.holidays.get(day) == name for day in calendar.days.tolist()])
    load = (
        100
        - 40 * calendar.is_weekend(calendar.days)
        - 30 * feast
        + np.random.default_rng(0).normal(size=len(feast))
    )
    today = Frame(FIRST, calendar, load, {}).view(0, len(load) - 1, len(load))
    names = {day: old_name if each == name else each for day, each in calendar.holidays.items()}
    then = replace(today, calendar=replace(calendar, holidays=names))
    model = train(then, Spec())
    model = model if with_days else replace(model, holidays=())

    def forecast(frame):
        last = np.array([len(frame) - 1])
        return model.predict(model.prepare(frame, last[0], {}), last, last).forecast[0]

    renamed = FittedModel(model, SETTINGS).as_learnt(today, InMemory.of(SETTINGS, {}))
    assert forecast(renamed) == forecast(then)
    assert forecast(then) < forecast(today) - 5
