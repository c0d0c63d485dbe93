"""Plant an effect in simulated load, and find it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from plar_core.forecasting.inputs.calendar import Calendar
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.training import train

PER_DAY, FIRST_DAY, DAYS = 24, 19002, 280  # from a Monday in January
ROWS = np.arange(DAYS * PER_DAY)
FEASTS = {FIRST_DAY + day: "Feast" for day in range(16, DAYS, 21)}  # Wednesdays
CALENDAR = Calendar(PER_DAY, FIRST_DAY * PER_DAY + ROWS, np.zeros(len(ROWS), bool), FEASTS)
RANDOM = np.random.default_rng(0)
TEMPERATURE = 12 + lfilter([1], [1, -0.98], RANDOM.normal(0, 1.2, len(ROWS)))
NOISE = RANDOM.normal(size=len(ROWS))
ROUTINE = 100 + 20 * np.sin(2 * np.pi * ROWS / PER_DAY) - 25 * CALENDAR.day_off[CALENDAR.day]


def frame_of(load, temperature=TEMPERATURE):
    return Frame(FIRST_DAY * PER_DAY, CALENDAR, load, {"temperature": temperature})


def predict(model, frame, origins, targets):
    return model.predict(model.prepare(frame, len(frame), {}), origins, targets)


def test_a_holidays_effect():
    load = ROUTINE + NOISE - 12 * CALENDAR.holiday[CALENDAR.day]
    feast = (max(FEASTS) - FIRST_DAY) * PER_DAY + np.arange(PER_DAY)
    origin = feast[0] - 12
    frame = frame_of(load).view(0, origin, feast[-1] + 1)
    model = train(frame.view(0, origin, origin), Spec())
    found = predict(model, frame, np.full(PER_DAY, origin), feast).forecast
    assert np.mean(found - ROUTINE[feast]) == pytest.approx(-12, abs=1.5)


@pytest.mark.parametrize("kind", ["plar", "periodic"])
def test_a_curve_of_temperature(kind):
    def heating(temperature):
        return 3 * np.maximum(14 - temperature, 0)

    frame = frame_of(100 + heating(TEMPERATURE) + NOISE)
    _, found = train(frame, Spec(kind)).forecaster.explain(frame, ROWS[500:])
    assert np.std(found - heating(TEMPERATURE[500:])) < 0.1 * np.std(heating(TEMPERATURE))


@pytest.mark.parametrize("theta", [0.8, -0.5])
def test_a_lag(theta):
    """A departure in the last reading carries into the next step by θ."""
    load = ROUTINE + lfilter([1], [1, -theta], NOISE)
    model, last = train(frame_of(load).view(0, ROWS[-48], ROWS[-48]), Spec()), ROWS[-30:-29]
    moved = load + 2 * (last - 1 == ROWS)
    before, after = (
        predict(model, frame_of(each), last, last).forecast[0] for each in (load, moved)
    )
    assert (after - before) / 2 == pytest.approx(theta, abs=0.12)


def test_noise_that_grows_in_the_cold():
    cold, end = TEMPERATURE < 10, 220 * PER_DAY
    frame = frame_of(ROUTINE + NOISE * np.exp(-TEMPERATURE / 15))
    lower, upper = predict(
        train(frame.view(0, end, end), Spec()), frame, ROWS[end:], ROWS[end:]
    ).band(0.9)
    inside = (lower <= frame.load[end:]) & (frame.load[end:] <= upper)
    assert np.mean((upper - lower)[cold[end:]]) > 1.5 * np.mean((upper - lower)[~cold[end:]])
    assert [inside[at].mean() for at in (cold[end:], ~cold[end:])] == pytest.approx(
        [0.9, 0.9], abs=0.05
    )
