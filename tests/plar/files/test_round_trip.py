"""Readings written in a random dialect must come back as they were."""

import csv
import io
from datetime import datetime

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from plar.files.reader import read
from plar.files.tables.options import FileOptions
from plar.settings.series import SeriesSettings
from plar.time import clock

CHANGES = [
    ("Europe/Berlin", "2023-03-25"),
    ("Europe/London", "2023-10-28"),
    ("America/Chicago", "2023-11-04"),
    ("Australia/Sydney", "2023-09-30"),
    ("Asia/Kolkata", "2023-12-30"),
]
DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%a %d %b %Y",
]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000", "%H:%M%z"]
NUMBERS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]


@settings(max_examples=150)
@given(
    change=st.sampled_from(CHANGES),
    step=st.sampled_from([900, 1800, 3600]),
    forms=st.tuples(st.sampled_from(DATES), st.sampled_from(TIMES), st.sampled_from(NUMBERS)),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    header=st.sampled_from(["Load", "CONSOMMATION (MW)", "Verbrauch [kWh]", "demand_kw"]),
    missing=st.sampled_from(["", "NA", "-", "null", "#N/A"]),
    quirks=st.sets(
        st.sampled_from(["split", "end", "reversed", "title", "footer", "quoted", "blank"])
    ),
)
def test_random_dialects(change, step, forms, separator, encoding, header, missing, quirks):
    (zone, day), (date_form, time_form, (group, mark)) = change, forms
    start = datetime.fromisoformat(day).replace(tzinfo=clock.zone(zone)).timestamp()
    times = int(start) + step * np.arange(3 * 86400 // step)
    values = np.random.default_rng(step).uniform(-500, 20_000, len(times)).round(2)
    values[7] = np.nan

    def line(time, value):
        moment = datetime.fromtimestamp(time + step * ("end" in quirks), clock.zone(zone))
        stamp = [moment.strftime(date_form), moment.strftime(time_form)]
        number = f"{value:,.2f}".translate({ord(","): group, ord("."): mark}).replace(
            "nan", missing
        )
        return [*(stamp if "split" in quirks else [" ".join(stamp)]), number]

    lines = [line(*pair) for pair in zip(times, values, strict=True)][
        :: -1 if "reversed" in quirks else 1
    ]
    lines[30:30] = [[]] * ("blank" in quirks)
    lines[:0] = [["Date", "Time", header] if "split" in quirks else ["Time", header]]
    lines[:0] = [["Métering report"], ["Site", "42"], []] * ("title" in quirks)
    lines += [["End of report"]] * ("footer" in quirks)
    quoting = csv.QUOTE_ALL if "quoted" in quirks else csv.QUOTE_MINIMAL
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(lines)

    options = FileOptions(stamp="end" if "end" in quirks else None)
    track = read(text.getvalue().encode(encoding), options, SeriesSettings(timezone=zone)).tracks[
        "load"
    ]
    assert track.times.tolist() == np.delete(times, 7).tolist()
    assert track.values.tolist() == np.delete(values, 7).tolist()
