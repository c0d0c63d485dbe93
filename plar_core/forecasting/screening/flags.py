from enum import IntEnum


class Flag(IntEnum):
    """Why a reading is kept out of fits and lags."""

    NONE = 0
    SPIKE = 1
    SENTINEL = 2
    ZERO = 3
    STUCK = 4
    IMPOSSIBLE = 5
    ONE_OFF = 6
    CATCH_UP = 7
    UNIT = 8
    SIGN = 9
    RUNNING_TOTAL = 10
    ERROR_CODE = 11
