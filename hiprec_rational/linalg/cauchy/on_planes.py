"""A Cauchy-like matrix formed on digit planes, without a multiprecision step for each entry."""

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, exponents, is_complex, powers_of_two, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.linalg.cauchy.matrix import CauchyLike
from hiprec_rational.linalg.products.digits import WIDTH
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.memory import number_bytes, require

_FIRST_GUARD_BITS = WIDTH


def cauchy_planes(matrix: CauchyLike, floor: int) -> tuple[Planes, int]:
    """Planes whose largest entry is within a plane of 1, to within 2^floor, and their exponent.

    The numerators cancel where nodes are close. If that cost more than the guard bits, the matrix
    is formed again with as many as were lost.
    """
    planes, exponent = _formed(matrix, floor - _FIRST_GUARD_BITS)
    lost = -WIDTH * (planes.top + 1)
    if lost > _FIRST_GUARD_BITS:
        planes, exponent = _formed(matrix, floor - min(lost, -floor) - WIDTH)
    level = planes.top + 1
    return Planes(planes.digits[: -floor // WIDTH + 2], -1), exponent + WIDTH * level


def _formed(matrix: CauchyLike, floor: int) -> tuple[Planes, int]:
    (mu, rows), (lam, columns) = _distinct(matrix.row_nodes), _distinct(matrix.column_nodes)
    size = 3 * len(mu) * len(lam) * number_bytes(-floor, is_complex(mu))
    require(size, "The {}×{} matrix of noisy samples".format(*matrix.shape), "Use fewer of them.")
    with working(WIDTH - floor):
        apart = mu[:, None] - lam
        reciprocals = np.where(apart != 0, 1 / apart, mpfr(0))
        # Each pair of generators is balanced, since the units of values and directions differ.
        sizes = _size(matrix.left, axis=0)
        right = matrix.right * powers_of_two(sizes)
    right_size, reciprocal_size = _size(right), _size(reciprocals)
    numerators = Planes.from_array(matrix.left, floor, -sizes).times(
        Planes.from_array(right.T, floor, -right_size), floor
    )
    cauchy = Planes.from_array(reciprocals, floor, -reciprocal_size)[rows[:, None], columns]
    planes, exponent = numerators.entrywise(cauchy, floor), int(right_size + reciprocal_size)
    if len(matrix.met_values):
        met = Planes.from_array(matrix.met_values, floor, -exponent)
        digits = np.zeros((len(met.digits), *matrix.shape), met.digits.dtype)
        digits[:, matrix.met_rows, matrix.met_columns] = met.digits
        planes += Planes(digits, met.top)
    return planes, exponent


def _distinct(nodes: Array) -> tuple[Array, Array]:
    position: dict[object, int] = {}
    places = np.array([position.setdefault(node, len(position)) for node in nodes])
    return vector(position), places


def _size(values: Array, axis: int | None = None) -> Array:
    return np.where((values != 0).any(axis), exponents(values).max(axis) + 2, 0)
