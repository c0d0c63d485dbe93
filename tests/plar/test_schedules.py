from datetime import datetime

import pytest

from plar.forecasts.schedules import gates_around
from plar.time import clock
from tests.support.series import ZONE


@pytest.mark.parametrize(
    ("day", "gate"),
    [("2024-03-31", "2024-03-31T03:30:00+02:00"), ("2024-10-27", "2024-10-27T02:30:00+02:00")],
)
def test_a_gate_falls_once_a_day_when_the_clocks_change(day, gate):
    midnight = datetime.fromisoformat(day).replace(tzinfo=clock.zone(ZONE)).timestamp()
    _, first = gates_around("02:30", ZONE, midnight)
    assert clock.stamp(first, ZONE) == gate
    assert gates_around("02:30", ZONE, first)[1] - first >= 23 * 3600
