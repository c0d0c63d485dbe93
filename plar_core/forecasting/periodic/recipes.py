"""The members, and the constants that define them. They are the same for every series."""

from dataclasses import dataclass

CAUSAL = frozenset({"calendar", "trend", "days off", "weather", "slow weather"})
EVERY_GROUP = CAUSAL | {"later weather"}
DIRECT_GROUPS, DIRECT_STIFFNESS = frozenset({"calendar", "weather"}), 3.0
LONG_DAYS = 730
NEAR_HOURS = 2


@dataclass(frozen=True)
class BaselineRecipe:
    """Load from calendar and weather alone."""

    groups: frozenset[str]
    half_life: float  # days
    carried: float  # the share of the day before that is taken from each row


@dataclass(frozen=True)
class WholeDayRecipe:
    carried: float = 0
    # It forecasts the change from the recent profile, as known so long before the day begins.
    anchor_hours: int | None = None
    weather: bool = True


@dataclass(frozen=True)
class Recipe:
    """An autoregression on the load, or on what a baseline leaves of it."""

    name: str
    share_hours: float = 1.5
    pull: float = 300
    half_life: float = LONG_DAYS
    baseline: BaselineRecipe | WholeDayRecipe | None = None
    direct: bool = False  # has calendar and weather terms of its own for each lead
    repeats: str | None = None  # is not fitted, but repeats this lag term


NEAR = (
    Recipe("direct", 0.5, 30, direct=True),
    Recipe("two-stage", 0.5, 30, baseline=BaselineRecipe(CAUSAL, LONG_DAYS, 0.6)),
    Recipe("shared", 1, 30, half_life=365),
)
FAR = (
    Recipe("whole day", baseline=WholeDayRecipe(carried=0.5)),
    Recipe("anchored day", baseline=WholeDayRecipe(anchor_hours=24)),
    Recipe("anchored day", baseline=WholeDayRecipe(anchor_hours=12)),
    Recipe("long memory", baseline=BaselineRecipe(EVERY_GROUP, LONG_DAYS, 0.6)),
    Recipe("latest day", repeats="same time, latest known day"),  # for just after a sudden change
)
NO_WEATHER = Recipe("no weather", baseline=WholeDayRecipe(anchor_hours=24, weather=False))
