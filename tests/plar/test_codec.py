"""Stored models: small, exact, and safe to open."""

import json
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import plar
from plar.models import codec
from plar.models.fitted import FittedModel
from plar.models.packing import pack, unpack
from plar.settings.series import SeriesSettings
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.training import train
from tests.plar_core.test_forecasting import NOISE, ROUTINE, ROWS, TEMPERATURE, frame_of, predict

SHAPES = arrays.array_shapes(min_dims=0, min_side=0)
ANY = arrays.arrays(st.sampled_from(["f2", "f4", "f8", "i4", "i8", "u1", "?"]), SHAPES)
ROUNDED = arrays.arrays("f4", SHAPES, elements=st.integers(-(2**23), 2**23).map(lambda k: k / 64))


@given(ANY | ROUNDED)
def test_packing_loses_nothing(array):
    packing, content = pack(array)
    np.testing.assert_array_equal(unpack(packing, memoryview(content)), array, strict=True)


def test_a_stored_model_is_a_fraction_of_its_arrays_and_forecasts_exactly_the_same():
    frame, end = frame_of(ROUTINE + NOISE + 3 * TEMPERATURE), 100 * 24
    model = train(frame.view(0, end, end), Spec())
    stored = codec.encode(FittedModel(model, SeriesSettings(timezone="UTC")))
    loaded, _ = codec.decode(stored)
    assert len(stored) < 0.3 * len(pickle.dumps(loaded))
    targets = ROWS[end : end + 168]
    ours, theirs = (predict(each, frame, np.full(168, end), targets) for each in (model, loaded))
    np.testing.assert_array_equal(
        [ours.forecast, *ours.band(0.9)], [theirs.forecast, *theirs.band(0.9)]
    )


def file_of(tree, body):
    header = zlib.compress(tree.encode())
    content = codec.PREFIX.pack(codec.FORMAT, len(header)) + header + zlib.compress(body, 1)
    return content + codec.CHECKSUM.pack(zlib.crc32(content))


def with_array(*packing):
    return json.dumps({"fields": {"a": {"array": packing}}})


@pytest.mark.parametrize(
    ("tree", "size"),
    [
        (with_array([8], "<f8", 1, 0, None), 2000),
        (with_array([200], "<f8", 1, 0, None), 200),
        (with_array([8], "<f8", 0, 0, None), 8),
        (with_array([8], "<f8", 1, 0, None), 7),
        (with_array([8], "<f8", 1, 10**6, None), 8),
        (with_array([8], "|O", 8, None, None), 64),
        ('{"fields": {}}' + " " * codec.MOST_TREE_BYTES, 0),
        ("[" * 100_000, 0),
    ],
    ids=["body", "array", "no digits", "short", "exponent", "objects", "tree", "depth"],
)
def test_a_file_that_would_swell_or_is_malformed_is_refused(monkeypatch, tree, size):
    monkeypatch.setattr(codec, "MOST_ARRAY_BYTES", 1000)
    assert codec.decode(file_of(with_array([8], "<f8", 1, 0, None), bytes(8)))
    with pytest.raises(plar.Problem, match="not a saved model, or it is damaged"):
        plar.load(file_of(tree, bytes(size)))
