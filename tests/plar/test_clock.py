from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plar.time import clock
from plar.time.timeline import Timeline

ZONES = ["Europe/Paris", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata", "UTC"]


@given(st.sampled_from(ZONES), st.integers(10**9, 2 * 10**9))
def test_offsets_agree_with_zoneinfo_and_wall_times_convert_back(zone, start):
    instants = start + 1800 * np.arange(0, 18_000, 37)
    offsets = clock.offsets(instants, zone)
    assert offsets.tolist() == [clock.offset(at, zone) for at in instants.tolist()]
    first, second = clock.instants_of(instants + offsets, zone)
    assert ((first == instants) | (second == instants)).all()


@pytest.mark.parametrize(
    ("zone", "step", "moment", "start"),
    [
        ("Asia/Kolkata", 3600, "2024-01-01T10:20:00+05:30", "2024-01-01T10:00:00+05:30"),
        ("Europe/Paris", 86400, "2024-10-27T23:30:00+01:00", "2024-10-27T00:00:00+02:00"),
        ("America/Santiago", 86400, "2024-09-08T12:00:00-03:00", "2024-09-08T01:00:00-03:00"),
    ],
)
def test_steps_start_on_the_local_clock(zone, step, moment, start):
    timeline = Timeline(zone, step)
    index = timeline.index(datetime.fromisoformat(moment).timestamp())
    assert clock.stamp(timeline.start(index), zone) == start
