"""Wind speeds in m/s, as Open-Meteo fills them in."""

import re

from plar_core.arrays import Floats

KNOT = 1852 / 3600
UNITS = {r"kn(ots?)?|kts?": KNOT, r"km ?/? ?h(r|-1)?|kph": 1 / 3.6, r"mp/?h": 0.44704}


def in_metres_a_second(header: str, speeds: Floats, notes: list[str]) -> Floats:
    for unit, factor in UNITS.items():
        if re.search(rf"(?i)[(\[]\s*({unit})\s*[)\]]", header):
            notes.append(f"{header!r} was converted to m/s.")
            return (speeds * factor).round(6)
    return speeds
