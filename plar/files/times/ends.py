"""Whether stamps mark the starts of their intervals, or the ends."""

import numpy as np

from plar.files.tables import vocabulary as says
from plar.files.tables.options import ambiguous
from plar.files.times.columns import TimeColumns
from plar.files.times.stamps import Stamps
from plar.time.clock import DAY
from plar_core.arrays import Floats


def marks_ends(stamps: Stamps, when: TimeColumns, option: str | None, spot: bool) -> bool:
    """`spot` values are of their instants, so there is nothing to ask."""
    if stamps.period or stamps.is_range:  # these leave no doubt
        return bool(stamps.period)
    if option:
        return option == "end"
    header, seconds = (when.time or when.date)[0], stamps.seconds[np.isfinite(stamps.seconds)]
    says_end = says_ends(when) and seconds.any()
    to_midnight = (seconds == DAY).any() and not (seconds == 0).any()
    if (
        says_end or to_midnight or (shortfall(stamps) and np.ptp(seconds) > 0)
    ):  # one may be a sample
        return True
    whole_days = _close_whole_days(seconds) or _close_whole_days(seconds[::-1])
    if whole_days and not spot and header != "timestamp" and header not in says.START:
        raise ambiguous(
            "stamp",
            "The timestamps seem to mark the end of each interval. Set `stamp=end` if they do, or "
            "`stamp=start` if they mark its start.",
        )
    return False


def says_ends(when: TimeColumns) -> bool:
    header = (when.time or when.date)[0]
    return header in says.END and header not in says.START


def shortfall(stamps: Stamps) -> int:
    """The seconds by which ends such as 13:59 and 13:59:59 fall short of their intervals'."""
    seconds = stamps.seconds[np.isfinite(stamps.seconds)]
    for short, step in ((1, 300), (60, 900)):
        if len(seconds) and not ((seconds + short) % step).any():
            return short
    return 0


def _close_whole_days(seconds: Floats) -> bool:
    """They open a step after midnight, and close on it."""
    return len(seconds) > 2 and bool(seconds[-1] == 0 < seconds[0] == seconds[1] - seconds[0])
