"""Units of load."""

import re
from typing import NamedTuple

PREFIXES = {"": 1, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9, "万k": 1e7}
UNIT = r"(万k|kilo|mega|giga|[kmg])?w(?:atts?)?[ -]?(h|hours?)?"
ON_ITS_OWN = re.compile(rf"(?:(10{{1,6}}) ?)?{UNIT}")


class Unit(NamedTuple):
    name: str
    watts: float  # or watt-hours
    is_energy: bool


def parse_unit(text: str) -> Unit | None:
    if (found := ON_ITS_OWN.fullmatch(text.strip().lower())) is None:
        return None
    return Unit(text.strip(), int(found[1] or 1) * PREFIXES[found[2] or ""], bool(found[3]))
