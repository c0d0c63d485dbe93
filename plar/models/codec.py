"""Models as bytes: a format version, a JSON tree, then the little-endian arrays that it points to.

From format 2 the tree also holds the series' settings, and a CRC-32 of all that ends the bytes.
From format 4 the arrays are packed, in the tree's order, and both parts are compressed.

The tree mirrors the model's dataclasses, under the stored names that CLASSES and RENAMED_FIELDS
give. A new field takes a default, so that earlier formats still load, and raises FORMAT.
"""

import json
import math
import operator
import struct
import zlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plar.base.errors import Conflict
from plar.models.fitted import FittedModel
from plar.models.packing import Packing, pack, unpack
from plar.settings.series import BEARING_ON_FITS
from plar_core.diagnostics import Trace
from plar_core.estimates import Curve
from plar_core.forecasting.effects import Effect, Ordinary
from plar_core.forecasting.inputs.climate import Climate
from plar_core.forecasting.inputs.correction import Correction
from plar_core.forecasting.inputs.past_weather import PastWeather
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
from plar_core.forecasting.periodic.pretrained_member import PretrainedMember
from plar_core.forecasting.periodic.terms import Terms
from plar_core.forecasting.periodic.whole_day import WholeDay
from plar_core.forecasting.periodic.widths import SignResponse
from plar_core.forecasting.pipeline import Pipeline
from plar_core.forecasting.pretrained.forecaster import Pretrained
from plar_core.forecasting.responses import Response
from plar_core.forecasting.screening.levels import Change
from plar_core.forecasting.screening.screen import Screen
from plar_core.quantiles import Quantiles
from plar_core.result import Fit

FORMAT, FIRST_PACKED = 5, 4
MOST_TREE_BYTES, MOST_ARRAY_BYTES = 2**21, 2**26  # far beyond any fit: a file may be anyone's
PREFIX = struct.Struct("<II")  # the format, and the length of the tree
CHECKSUM = struct.Struct("<I")
KEPT_SETTINGS = BEARING_ON_FITS | {
    "step",
    "day_start",
    "delay",
    "unit",
    "quantity",
    "floor",
    "limits",
    "eic",
    "source",
}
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
    "Pretrained": Pretrained,
    "PretrainedMember": PretrainedMember,
    "PastWeather": PastWeather,
    "Response": Response,
    "Ordinary": Ordinary,
}
RENAMED_FIELDS = {("Naive", "kept"): "persistence"}  # by stored class and stored field
DROPPED_FIELDS = {("Screen", name) for name in ("low", "high", "jump", "zero_is_odd")}
_STORED_CLASSES = {each: name for name, each in CLASSES.items()}
_STORED_FIELDS = {(name, ours): stored for (name, stored), ours in RENAMED_FIELDS.items()}


def encode(model: FittedModel) -> bytes:
    arrays = bytearray()

    def tree(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            packing, packed = pack(value)
            arrays.extend(packed)
            return {"array": packing}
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
    header = zlib.compress(json.dumps(tree(model.pipeline) | {"settings": settings}).encode())
    # Short blocks, as each array has digits of its own; and only runs of them repeat.
    compressor = zlib.compressobj(memLevel=5, strategy=zlib.Z_RLE)
    body = compressor.compress(arrays) + compressor.flush()
    content = PREFIX.pack(FORMAT, len(header)) + header + body
    return content + CHECKSUM.pack(zlib.crc32(content))


def is_whole(stored: bytes) -> bool:
    content, end = stored[: -CHECKSUM.size], stored[-CHECKSUM.size :]
    return len(content) > PREFIX.size and end == CHECKSUM.pack(zlib.crc32(content))


def decode(stored: bytes) -> tuple[Pipeline, dict[str, Any] | None]:
    """With the settings, if it has them. The arrays are read-only."""
    version, length = PREFIX.unpack_from(stored)
    if version > FORMAT:
        raise Conflict("newer_model", "A newer release fitted this model: upgrade, or refit.")
    header, body = stored[PREFIX.size : PREFIX.size + length], stored[PREFIX.size + length :]
    if packed := version >= FIRST_PACKED:
        header = _inflated(header, MOST_TREE_BYTES)
    array = _unpacker(_inflated(body, MOST_ARRAY_BYTES)) if packed else _viewer(body)

    def value(tree: Any) -> Any:
        if isinstance(tree, list):
            return tuple(map(value, tree))
        if not isinstance(tree, dict):
            return tree
        if "array" in tree:
            if np.dtype(kind := tree["array"][1]).kind not in "biuf":
                raise TypeError(f"An array of {kind} is no array of numbers.")
            return array(tree["array"])
        values = {key: value(item) for key, item in tree["fields"].items()}
        if (name := tree.get("class")) is None:
            return values
        kept = {key: each for key, each in values.items() if (name, key) not in DROPPED_FIELDS}
        return CLASSES[name](**{RENAMED_FIELDS.get((name, k), k): v for k, v in kept.items()})

    root = json.loads(header)
    return value(root), root.get("settings")


def _inflated(content: bytes, most: int) -> bytes:
    inflater = zlib.decompressobj()
    try:
        inflated = inflater.decompress(content, most)
    except zlib.error as error:
        raise ValueError(f"The model is damaged: {error}") from error
    if not inflater.eof:
        raise ValueError("The model is cut short, or too large.")
    return inflated


def _viewer(body: bytes) -> Callable[[list[Any]], NDArray[Any]]:
    """Before format 4, an entry is a shape, a kind and the place of the array's own bytes."""
    return lambda entry: np.ndarray(entry[0], entry[1], body, entry[2])


def _unpacker(body: bytes) -> Callable[[list[Any]], NDArray[Any]]:
    """Each entry takes the next bytes."""
    rest, room = memoryview(body), MOST_ARRAY_BYTES

    def array(entry: list[Any]) -> NDArray[Any]:
        nonlocal rest, room
        packing = Packing(*entry)
        size = math.prod(map(operator.index, packing.shape))
        room -= size * np.dtype(packing.kind).itemsize
        if room < 0 or not 0 < packing.digits <= 8:
            raise ValueError("The model's arrays are too large.")
        unpacked, rest = unpack(packing, rest), rest[size * packing.digits :]
        unpacked.flags.writeable = False
        return unpacked

    return array
