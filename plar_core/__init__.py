"""Partially linear autoregression: arrays in, frozen results out. See docs/estimator.md."""

from plar_core import examples
from plar_core.errors import NotEnoughData
from plar_core.estimates import Curve
from plar_core.estimator import fit
from plar_core.result import Fit, Interval
from plar_core.selection import select_lags, select_q
from plar_core.settings import Settings

__all__ = [
    "Curve",
    "Fit",
    "Interval",
    "NotEnoughData",
    "Settings",
    "examples",
    "fit",
    "select_lags",
    "select_q",
]
