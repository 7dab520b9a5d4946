"""Users' points, coefficients and constants, read into arrays of exact numbers."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.exact import Exact, exact, is_finite
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.arithmetic.public_types import NumberLike, NumbersLike
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, check_integer

# A constant such as mpmath.pi is rounded this many bits past the precision.
_CONSTANT_GUARD_BITS = 64

# Coefficients that are numbers, or matrices given as `mpmath.matrix`, arrays or nested lists.
ValuesLike: TypeAlias = NumbersLike | Iterable[mpmath.matrix | np.ndarray | Sequence[NumbersLike]]
# One point, or points in a container. Values come back in the same kind of container.
PointsLike: TypeAlias = NumberLike | Sequence["PointsLike"] | np.ndarray | mpmath.matrix


def read_numbers(values: PointsLike | ValuesLike) -> Array:
    """Numbers of any kind and nesting, as exact numbers."""

    def unpacked(item: Any) -> Any:
        if isinstance(item, mpmath.matrix):
            return item.tolist()
        return [unpacked(part) for part in item] if isinstance(item, list | tuple) else item

    def read(value: NumberLike) -> Exact:
        if isinstance(value, type(mpmath.pi)):
            with extra_bits(_CONSTANT_GUARD_BITS):
                return exact(+value)
        return exact(value)

    try:
        table = np.array(unpacked(values), dtype=object)
    except ValueError as error:
        raise InputError("Nested numbers must all have one shape.") from error
    return vector(map(read, table.flat)).reshape(table.shape)


def read_coefficients(name: str, values: ValuesLike, dimensions: tuple[int, ...]) -> Array:
    """Checked coefficients. `dimensions` is (1,) for numbers, or (1, 3) for matrices too."""
    if isinstance(values, np.poly1d):
        raise InputError(f"The {name} is read in ascending powers. Give a poly1d p as p.c[::-1].")
    table = read_numbers(list(values) if isinstance(values, mpmath.matrix) else values)
    if table.ndim not in dimensions or not table.size:
        kinds = "numbers or equal-sized matrices" if 3 in dimensions else "numbers"
        raise InputError(f"The {name} must be a list of one or more {kinds}.")
    check_integer(f"The degree of the {name}", len(table) - 1, 0, MAX_ORDER)
    if not all(map(is_finite, table.flat)):
        raise InputError(f"The {name} has a coefficient that is not finite.")
    return table
