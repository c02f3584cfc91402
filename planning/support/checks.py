"""Check the arguments of a solver, whole, since kernels check no index and no value."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from planning.support.errors import InputError

Shape = tuple[int | None, ...]  # None is any length


def numbers(name: str, values: Any, shape: Shape, most: float) -> np.ndarray:
    """The values as an array of floats of this shape, each from 0 to `most`."""
    return within(name, shaped(name, values, shape), most)


def shaped(name: str, values: Any, shape: Shape, kind: type = float) -> np.ndarray:
    try:
        array: np.ndarray = np.require(values, kind, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE", "ENSUREARRAY"])
    except (TypeError, ValueError):
        raise InputError(f"{name}: not an array of numbers.") from None
    sizes = zip(shape, array.shape, strict=False)
    if array.ndim != len(shape) or any(wanted not in (None, size) for wanted, size in sizes):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        raise InputError(f"{name}: its shape is {array.shape}. Give an array of shape ({wanted}).")
    return array


def within(name: str, array: np.ndarray, most: float) -> np.ndarray:
    if array.size and not 0 <= array.min() <= array.max() <= most:
        place = np.argwhere(~((array >= 0) & (array <= most)))[0].tolist()
        raise InputError(f"{name}{place} is {array[tuple(place)]}. Use a number from 0 to {most:g}.")
    return array


def check_amount(name: str, amount: Any, *, may_be_inf: bool = False) -> None:
    if not isinstance(amount, Real) or not float(amount) >= 0 or (amount == math.inf and not may_be_inf):
        raise InputError(f"{name}: {amount!r} is not a {'' if may_be_inf else 'finite '}number of 0 or more.")


def check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if count is not None and (not isinstance(count, Integral) or int(count) < 0):
            raise InputError(f"{name}: {count!r} is not a whole number of 0 or more.")
