"""Arrays as bytes that compress well. Nothing is lost.

A fit rounds its tables to multiples of a power of two. Such an array is kept as whole numbers,
differenced along an axis on which they run smoothly, and split into digits of a byte: all the
lowest digits, then all the next. Any other array has its own bytes split in the same way.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plar_core.arrays import Ints

MOST_BITS = 24  # finer than this, an array was not rounded


class Packing(NamedTuple):
    shape: list[int]
    kind: str
    digits: int  # bytes for each value
    exponent: int | None = None  # of the power of two; None if the bytes are the array's own
    axis: int | None = None  # of the differences


def pack(array: NDArray[Any]) -> tuple[Packing, bytes]:
    shape, kind = list(array.shape), array.dtype.newbyteorder("<")
    if (exponent := _exponent(array)) is None:
        own = np.frombuffer(array.astype(kind).tobytes(), np.uint8).reshape(-1, kind.itemsize)
        return Packing(shape, kind.str, kind.itemsize), own.T.tobytes()
    whole = np.ldexp(array.astype(float), -exponent).astype(np.int32)
    ways = {None: whole} | {k: _differences(whole, k) for k in range(array.ndim)}
    # A whole number's exponent is its length in bits.
    axis = min(ways, key=lambda k: np.frexp(ways[k].astype(np.float32))[1].sum())
    digits = _digits(ways[axis].ravel("F"))  # by column, as a column's values are alike
    return Packing(shape, kind.str, len(digits), exponent, axis), b"".join(digits)


def unpack(packing: Packing, content: memoryview) -> NDArray[Any]:
    """From the start of `content`."""
    shape, kind, count, exponent, axis = packing
    digits = np.ndarray((count, math.prod(shape)), np.int8, content)
    if exponent is None:
        return np.frombuffer(digits.T.tobytes(), kind).reshape(shape)
    whole = digits[-1].astype(np.int32)
    for digit in digits[-2::-1]:
        whole = 256 * whole + digit
    whole = whole.reshape(shape, order="F")
    if axis is not None:
        whole = whole.cumsum(axis, dtype=np.int32)
    return np.asarray(whole * math.ldexp(1, exponent), kind, order="C")


def _exponent(array: NDArray[Any]) -> int | None:
    """Of the greatest power of two that divides every value, if it leaves them small."""
    largest = float(np.abs(array, dtype=float).max(initial=0))
    if not (array.ndim and 0 < largest < math.inf):
        return None
    finest = math.frexp(largest)[1] - MOST_BITS
    whole = np.ldexp(array.astype(float), -finest).astype(np.int32)
    if not np.array_equal(np.ldexp(whole, finest).astype(array.dtype), array):
        return None
    bits = int(np.bitwise_or.reduce(whole, axis=None))
    return finest + (bits & -bits).bit_length() - 1


def _differences(whole: Ints, axis: int) -> Ints:
    differences = whole.copy()
    differences.swapaxes(0, axis)[1:] -= whole.swapaxes(0, axis)[:-1]
    return differences


def _digits(numbers: Ints) -> list[bytes]:
    """Lowest first. Each has a sign, so that small numbers of either sign have only one."""
    digits = []
    while numbers.any():
        digit = numbers.astype(np.int8)
        digits.append(digit.tobytes())
        numbers = (numbers - digit) >> 8
    return digits
