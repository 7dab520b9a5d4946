"""Checks on the points and values that a user gives, and the digits that they hold."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.exact import exact, is_double, is_finite
from hiprec_rational.arithmetic.precision import digits_for
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_SAMPLES
from hiprec_rational.problem.points import Points

# A rounded number fills nearly all of at least 53 bits. Shorter ones, such as 3/8, are exact.
_SHORT_BITS = 48
_NAMED_POINTS = 5  # A warning lists this many dropped points.


def _as_items(values: object, name: str) -> list[Any]:
    if isinstance(values, np.ndarray) and values.shape[1:] == (1,):
        values = values[:, 0]
    if isinstance(values, mpmath.matrix) and 1 not in (values.rows, values.cols):
        values = values.tolist()
    if isinstance(values, str) or not isinstance(values, Iterable | mpmath.matrix):
        raise InputError(f"{name} must be a sequence, not {values!r:.60}.")
    items = list(islice(values, MAX_SAMPLES + 1))
    if not items:
        raise InputError(f"{name} is empty: there are no samples.")
    if len(items) > MAX_SAMPLES:
        raise InputError(f"There are more samples than the limit of {MAX_SAMPLES}.")
    return items


def as_points(x: object, name: str = "x") -> Array:
    """A user's points as a vector of exact, finite numbers. `name` is for messages."""
    if isinstance(x, Points):
        raise InputError("A recipe for points goes with a function: use sample(function, points).")
    points = vector(map(exact, _as_items(x, name)))
    if not all(map(is_finite, points)):
        raise InputError(f"Every point must be finite, but {name} holds NaN or inf.")
    return points


def as_values(y: object, name: str) -> Array:
    """A user's values, with the shape (n,) or (n, outputs, inputs).

    A vector counts as a column, and a 1×1 matrix as a number.
    """
    items = [v.tolist() if isinstance(v, mpmath.matrix) else v for v in _as_items(y, name)]
    values = np.array(items, dtype=object)
    if values.ndim > 3 or not values.size or any(np.ndim(v) for v in values.flat):
        raise InputError(f"{name} must hold numbers, or matrices that are all of one size.")
    if values[0:1].size == 1:
        return values.reshape(-1)
    return values if values.ndim == 3 else values[:, :, None]


def held_digits(given: object, values: Array) -> int | None:
    """The digits that the values hold, or None if they look exact.

    Floats are rounded. So are mpmath numbers with long mantissas, to the longest of them.
    """
    kinds: set[Any] = {np.dtype(type(value)) for value in values.flat if is_double(value)}
    kinds |= {given.dtype} if isinstance(given, np.ndarray) else set()
    if floats := [np.finfo(kind).precision + 1 for kind in kinds if kind.kind in "fc"]:
        return min(floats)
    binary = (v for v in values.flat if isinstance(v, mpmath.mpf | mpmath.mpc))
    parts = (part for v in binary if mpmath.isfinite(v) for part in (v.real, v.imag))
    bits = max((part.man_exp[0].bit_length() for part in parts), default=0)
    return digits_for(bits) + 1 if bits > _SHORT_BITS else None


def dropped_warnings(points: Array, finite: Array) -> tuple[str, ...]:
    """A warning that names the points whose values are not `finite`, if there are any."""
    if not finite.any():
        raise InputError("No sample has a finite value.")
    lost = points[~finite]
    if len(lost) <= 1:
        return tuple(f"The sample at x = {show(x)} is not finite and was dropped." for x in lost)
    names = ", ".join(map(show, lost[:_NAMED_POINTS])) + ", …" * (len(lost) > _NAMED_POINTS)
    return (f"{len(lost)} samples are not finite and were dropped: x = {names}.",)


def first_of_each(points: Array, values: Array) -> list[int]:
    """The index of each point's first occurrence. A repeat must have the same value."""
    first: dict[Any, int] = {}
    rows = values.reshape(len(values), -1)
    for index, point in enumerate(points):
        if list(rows[first.setdefault(point, index)]) != list(rows[index]):
            raise InputError(f"The point x = {show(point, 15)} is repeated with different values.")
    return list(first.values())
