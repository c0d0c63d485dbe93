"""Models as bytes: a format version, a JSON tree, then the little-endian arrays that it points to.

From format 2 the tree also holds the series' settings, and a CRC-32 of all that ends the bytes.

The tree mirrors the model's dataclasses, under the stored names that CLASSES and RENAMED_FIELDS
give. A new field takes a default, so that earlier formats still load, and raises FORMAT.
"""

import json
import struct
import zlib
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from plar.base.errors import Conflict
from plar.models.fitted import FittedModel
from plar.settings.series import BEARING_ON_FITS
from plar_core.diagnostics import Trace
from plar_core.estimates import Curve
from plar_core.forecasting.effects import Effect
from plar_core.forecasting.inputs.climate import Climate
from plar_core.forecasting.inputs.correction import Correction
from plar_core.forecasting.intervals.past_errors import PastErrors
from plar_core.forecasting.intervals.prediction import Errors
from plar_core.forecasting.intervals.spread import Spread
from plar_core.forecasting.kinds.naive import Naive
from plar_core.forecasting.kinds.plar import Plar
from plar_core.forecasting.periodic.adaptation import RecentErrors, Weighting
from plar_core.forecasting.periodic.ensemble import Ensemble
from plar_core.forecasting.periodic.forecaster import Periodic
from plar_core.forecasting.periodic.kernel_ridge import KernelRidge
from plar_core.forecasting.periodic.like_days import LikeDays
from plar_core.forecasting.periodic.members import Baseline, Member
from plar_core.forecasting.periodic.next_step import NextStep
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.periodic.whole_day import WholeDay
from plar_core.forecasting.periodic.widths import SignResponse
from plar_core.forecasting.pipeline import Pipeline
from plar_core.forecasting.screening.levels import Change
from plar_core.forecasting.screening.screen import Screen
from plar_core.quantiles import Quantiles
from plar_core.result import Fit

FORMAT = 3
PREFIX = struct.Struct("<II")  # the format, and the length of the tree
CHECKSUM = struct.Struct("<I")
KEPT_SETTINGS = BEARING_ON_FITS | {"step", "unit", "quantity", "floor", "eic"}
CLASSES: dict[str, type] = {
    "Model": Pipeline,
    "Screen": Screen,
    "Climate": Climate,
    "Spread": Spread,
    "Errors": Errors,
    "Quantiles": Quantiles,
    "Naive": Naive,
    "Plar": Plar,
    "Fit": Fit,
    "Curve": Curve,
    "Trace": Trace,
    "Periodic": Periodic,
    "Terms": Terms,
    "Ensemble": Ensemble,
    "Member": Member,
    "Baseline": Baseline,
    "State": RecentErrors,
    "Weighting": Weighting,
    "NextStep": NextStep,
    "SignResponse": SignResponse,
    "LikeDays": LikeDays,
    "WholeDay": WholeDay,
    "KernelRidge": KernelRidge,
    "Correction": Correction,
    "Change": Change,
    "Effect": Effect,
    "PastErrors": PastErrors,
}
RENAMED_FIELDS = {("Naive", "kept"): "persistence"}  # by stored class and stored field
DROPPED_FIELDS = {("Screen", name) for name in ("low", "high", "jump", "zero_is_odd")}
_STORED_CLASSES = {each: name for name, each in CLASSES.items()}
_STORED_FIELDS = {(name, ours): stored for (name, stored), ours in RENAMED_FIELDS.items()}


def encode(model: FittedModel) -> bytes:
    arrays = bytearray()

    def tree(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            kind, start = value.dtype.newbyteorder("<"), len(arrays)
            arrays.extend(_aligned(value.astype(kind).tobytes()))
            return {"array": [list(value.shape), kind.str, start]}
        if is_dataclass(value):
            name = _STORED_CLASSES[type(value)]
            members = {
                _STORED_FIELDS.get((name, each.name), each.name): tree(getattr(value, each.name))
                for each in fields(value)
            }
            return {"class": name, "fields": members}
        if isinstance(value, dict):
            return {"fields": {key: tree(item) for key, item in value.items()}}
        if isinstance(value, tuple):
            return [tree(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    settings = model.settings.model_dump(mode="json", include=KEPT_SETTINGS)
    header = _aligned(json.dumps(tree(model.pipeline) | {"settings": settings}).encode())
    content = PREFIX.pack(FORMAT, len(header)) + header + arrays
    return content + CHECKSUM.pack(zlib.crc32(content))


def is_whole(stored: bytes) -> bool:
    content, end = stored[: -CHECKSUM.size], stored[-CHECKSUM.size :]
    return len(content) > PREFIX.size and end == CHECKSUM.pack(zlib.crc32(content))


def decode(stored: bytes) -> tuple[Pipeline, dict[str, Any] | None]:
    """With the settings, if it has them. The arrays are read-only views of `stored`."""
    version, length = PREFIX.unpack_from(stored)
    if version > FORMAT:
        raise Conflict("newer_model", "A newer release fitted this model: upgrade, or refit.")

    def value(tree: Any) -> Any:
        if isinstance(tree, list):
            return tuple(map(value, tree))
        if not isinstance(tree, dict):
            return tree
        if "array" in tree:
            shape, kind, start = tree["array"]
            if np.dtype(kind).kind not in "biuf":
                raise TypeError(f"An array of {kind} is no array of numbers.")
            return np.ndarray(shape, kind, stored, PREFIX.size + length + start)
        values = {key: value(item) for key, item in tree["fields"].items()}
        if (name := tree.get("class")) is None:
            return values
        kept = {key: each for key, each in values.items() if (name, key) not in DROPPED_FIELDS}
        return CLASSES[name](**{RENAMED_FIELDS.get((name, k), k): v for k, v in kept.items()})

    root = json.loads(stored[PREFIX.size : PREFIX.size + length])
    return value(root), root.get("settings")


def _aligned(content: bytes) -> bytes:
    return content + b" " * (-len(content) % 8)
