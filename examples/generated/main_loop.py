"""The main loop, with a client that openapi-python-client has made in the folder `generated`."""

import math
import sys
from datetime import UTC, datetime, timedelta

from generated import Client, models
from generated.api.forecasts import get_forecast
from generated.api.models import get_model, refit
from generated.api.observations import post_observations
from generated.api.publications import list_publications, publish
from generated.api.series import patch_series, put_series

client = Client(sys.argv[1], raise_on_unexpected_status=True)
put_series.sync("site", client=client, body=models.SeriesSettings(timezone="UTC", unit="kW"))
series = patch_series.sync("site", client=client, body=models.SeriesSettingsPatch(country="FR"))
assert (series.unit, series.country, series.model.q) == ("kW", "FR", 0), series

first = datetime(2024, 1, 1, tzinfo=UTC)
readings = [
    models.SentObservation(first + timedelta(hours=k), load=50 + 10 * math.sin(k * math.pi / 12))
    for k in range(24 * 10)
]
receipt = post_observations.sync("site", client=client, body=models.Batch(readings))
assert receipt.inserted == len(readings), receipt
assert refit.sync("site", client=client, wait=True).state == "done"
assert get_model.sync("site", client=client).theta

(point,) = get_forecast.sync("site", client=client, unit="W").points
assert point.lower <= point.forecast <= point.upper, point
assert abs(point.forecast - 50_000) < 2000, point

day = point.start.date()
published = publish.sync("site", client=client, body=models.NewPublication(day=day))
assert list_publications.sync("site", client=client, day=day).publications[0].id == published.id
assert get_forecast.sync("nowhere", client=client).code == "series_not_found"
print(f"The next step is {point.forecast:.0f} W, by a generated client.")
