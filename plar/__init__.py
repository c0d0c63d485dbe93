"""Forecast electricity load, with intervals that hold. See docs/library.md.

This lists the whole public surface. Each name is imported when first used, so that `import plar`
is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from plar.base import forks

if TYPE_CHECKING:
    from plar.base.errors import Problem
    from plar.base.notices import PlarWarning
    from plar.client.client import Client
    from plar.client.transport import ServiceError
    from plar.library.backtests import Backtest, Backtests, backtest
    from plar.library.fitting import fit, forecast, load
    from plar.library.models import Model, Models
    from plar.library.plots import plot
    from plar.library.reading import example, read
    from plar.library.totals import add_up, reconcile

    __version__: str

__all__ = [
    "Backtest",
    "Backtests",
    "Client",
    "Model",
    "Models",
    "PlarWarning",
    "Problem",
    "ServiceError",
    "add_up",
    "backtest",
    "example",
    "fit",
    "forecast",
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
    "library.backtests": ["Backtest", "Backtests", "backtest"],
    "library.fitting": ["fit", "forecast", "load"],
    "library.models": ["Model", "Models"],
    "library.plots": ["plot"],
    "library.reading": ["example", "read"],
    "library.totals": ["add_up", "reconcile"],
}

forks.watch()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("plar-forecast")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"plar.{home}"), name)
    raise AttributeError(f"module 'plar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
