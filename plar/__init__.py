"""Forecast electricity load, with intervals that hold. See docs/library.md.

This lists the whole public surface. Each name is imported when first used, so that `import plar`
is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plar.base.errors import Problem
    from plar.base.notices import PlarWarning
    from plar.client.client import Client
    from plar.client.transport import ServiceError
    from plar.library.backtests import Backtest, backtest
    from plar.library.models import Model, fit, load
    from plar.library.plots import plot
    from plar.library.reading import example, read
    from plar.library.totals import add_up, reconcile

__all__ = [
    "Backtest",
    "Client",
    "Model",
    "PlarWarning",
    "Problem",
    "ServiceError",
    "add_up",
    "backtest",
    "example",
    "fit",
    "load",
    "plot",
    "read",
    "reconcile",
]

_HOMES = {
    "base.errors": ["Problem"],
    "base.notices": ["PlarWarning"],
    "client.client": ["Client"],
    "client.transport": ["ServiceError"],
    "library.backtests": ["Backtest", "backtest"],
    "library.models": ["Model", "fit", "load"],
    "library.plots": ["plot"],
    "library.reading": ["example", "read"],
    "library.totals": ["add_up", "reconcile"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"plar.{home}"), name)
    raise AttributeError(f"module 'plar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
