"""Models as bytes: a NumPy .npz archive of arrays, with one JSON tree that names them. No pickle.

The tree mirrors the model's dataclasses, so their class and field names are the stored format.
Add fields with defaults; any other change needs a new FORMAT, and an upgrade of the tree here.
"""

import io
import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from plar_core.diagnostics import Trace
from plar_core.forecasting.model import Model
from plar_core.forecasting.naive import Naive
from plar_core.forecasting.periodic.adaptation import State
from plar_core.forecasting.periodic.ensemble import Ensemble
from plar_core.forecasting.periodic.forecaster import Periodic
from plar_core.forecasting.periodic.members import Baseline, Member
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.plar import Plar
from plar_core.forecasting.prediction import Errors
from plar_core.forecasting.screening import Screen
from plar_core.forecasting.spread import Spread
from plar_core.forecasting.weather import Climate
from plar_core.quantiles import Quantiles
from plar_core.result import Curve, Fit
from service.errors import Conflict

FORMAT = 1
CLASSES = {
    each.__name__: each
    for each in (
        *(Model, Screen, Climate, Spread, Errors, Quantiles, Naive),
        *(Plar, Fit, Curve, Trace),
        *(Periodic, Terms, Ensemble, Member, Baseline, State),
    )
}


def encode(model: Model) -> bytes:
    arrays: dict[str, Any] = {}

    def tree(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"a{len(arrays)}"] = value
            return {"array": name}
        if is_dataclass(value):
            members = {each.name: tree(getattr(value, each.name)) for each in fields(value)}
            return {"class": type(value).__name__, "fields": members}
        if isinstance(value, dict):
            return {"fields": {key: tree(item) for key, item in value.items()}}
        if isinstance(value, tuple):
            return [tree(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    header = json.dumps({"format": FORMAT, "model": tree(model)}).encode()
    archive = io.BytesIO()
    np.savez_compressed(archive, header=np.frombuffer(header, np.uint8), **arrays)
    return archive.getvalue()


def decode(stored: bytes) -> Model:
    archive = np.load(io.BytesIO(stored), allow_pickle=False)
    header = json.loads(archive["header"].tobytes())
    if header["format"] > FORMAT:
        raise Conflict("newer_model", "A newer release fitted this model: upgrade, or refit.")

    def value(tree: Any) -> Any:
        match tree:
            case {"array": name}:
                return archive[name]
            case {"fields": members}:
                values = {key: value(item) for key, item in members.items()}
                return CLASSES[tree["class"]](**values) if "class" in tree else values
            case list():
                return tuple(map(value, tree))
        return tree

    model: Model = value(header["model"])
    return model
