"""The Loewner pencil. With left data (μ, ℓ, v) and right data (λ, r, w),

    L_ij = (v_i·r_j − ℓ_i·w_j) / (μ_i − λ_j),    Ls_ij = (μ_i·v_i·r_j − ℓ_i·w_j·λ_j) / (μ_i − λ_j),

and where μ_i = λ_j the entries are those of f′ and of (x·f)′. Both matrices are Cauchy-like, so
they are held by their generators.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    is_complex,
    largest,
    real_part,
    to_list,
    to_matrix,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Number
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.cauchy.decomposition import check_dense_size
from hiprec_rational.linalg.cauchy.matrix import CauchyLike
from hiprec_rational.methods.loewner.sides import Interpolation, Side
from hiprec_rational.pickles import Portable

# Each left point is compared with this many right points on either side, since a point and its
# conjugate may stand between it and its nearest.
_NEIGHBOURS = 2


@dataclass(frozen=True)
class Matrices:
    """L and Ls. V and W are the values of `data.left` and `data.right`."""

    data: Interpolation
    plain: CauchyLike

    @cached_property
    def shifted(self) -> CauchyLike:
        """Ls. The fast back end does without it."""
        return _shifted_matrix(self.data)

    @cached_property
    def scale(self) -> mpfr:
        """The size of the points. Dividing Ls by it makes their unit immaterial."""
        return max(largest(self.data.left.points), largest(self.data.right.points))

    @property
    def stacked(self) -> CauchyLike:
        """[L, Ls/scale]."""
        return _stacked_matrix(self.data, self.scale)

    @property
    def stacked_transpose(self) -> CauchyLike:
        """The transpose of [L; Ls/scale]."""
        data = self.data
        swapped = Interpolation(data.right, data.left, data.met_columns, data.met_rows, data.slopes)
        return _stacked_matrix(swapped, self.scale)


def loewner_matrices(data: Interpolation) -> Matrices:
    """L and Ls, by their generators."""
    return Matrices(data, _plain_matrix(data))


def _plain_matrix(data: Interpolation) -> CauchyLike:
    left, right = data.left, data.right
    generators = (
        np.hstack([left.values, left.directions]),
        np.hstack([right.directions, -right.values]),
    )
    return CauchyLike(
        left.points, right.points, *generators, data.met_rows, data.met_columns, data.slopes
    )


def _shifted_matrix(data: Interpolation) -> CauchyLike:
    left, right = data.left, data.right
    return CauchyLike(
        left.points,
        right.points,
        np.hstack([left.values * left.points[:, None], left.directions]),
        np.hstack([right.directions, -right.values * right.points[:, None]]),
        data.met_rows,
        data.met_columns,
        _shifted_slopes(data),
    )


def _stacked_matrix(data: Interpolation, scale: mpfr) -> CauchyLike:
    left, right = data.left, data.right
    nothing = zeros(*right.directions.shape)
    plain = np.hstack([right.directions, -right.values, nothing])
    shifted = np.hstack(
        [nothing, -right.values * (right.points / scale)[:, None], right.directions]
    )
    return CauchyLike(
        left.points,
        np.tile(right.points, 2),
        np.hstack([left.values, left.directions, left.values * (left.points / scale)[:, None]]),
        np.vstack([plain, shifted]),
        np.tile(data.met_rows, 2),
        np.concatenate([data.met_columns, data.met_columns + len(right.points)]),
        np.concatenate([data.slopes, _shifted_slopes(data) / scale]),
    )


def _shifted_slopes(data: Interpolation) -> Array:
    values = (data.left.values[data.met_rows] * data.right.directions[data.met_columns]).sum(axis=1)
    return values + data.left.points[data.met_rows] * data.slopes


def sensitivity(data: Interpolation, points_are_rounded: bool) -> mpfr:
    """How far an entry of L can move, for each unit of relative error in the samples.

    The worst entries lie where a left point and a right point are neighbours.
    """
    (mu, v, a), (lam, w, b) = _heights(data.left), _heights(data.right)
    keys = _keys(np.concatenate([mu, lam]))
    worst, following = largest(data.slopes), np.searchsorted(keys[len(mu) :], keys[: len(mu)])
    for step in range(-_NEIGHBOURS, _NEIGHBOURS):
        j = np.clip(following + step, 0, len(lam) - 1)
        i = np.flatnonzero(mu != lam[j])
        j = j[i]
        left, right, gaps = v[i] * b[j], w[j] * a[i], np.abs(mu[i] - lam[j])
        moves = left + right
        if points_are_rounded:
            moves += np.maximum(np.abs(mu[i]), np.abs(lam[j])) * np.abs(left - right) / gaps
        worst = max(worst, (moves / gaps).max(initial=0))
    return worst


def _heights(side: Side) -> tuple[Array, Array, Array]:
    """The distinct points, ascending, with the size of the values and the weight at each."""
    weights = np.ones(len(side.points), object) if side.weights is None else np.abs(side.weights)
    order = np.argsort(_keys(side.points), kind="stable")
    points, sizes = side.points[order], np.abs(side.values).max(axis=1)[order]
    firsts = np.flatnonzero(np.append(True, points[1:] != points[:-1]))
    return points[firsts], np.maximum.reduceat(sizes, firsts), weights[order][firsts]


def _keys(points: Array) -> Array:
    """Complex points are ordered by their real parts, and then by their imaginary parts."""
    return vector((z.real, z.imag) for z in points) if is_complex(points) else points


@dataclass(frozen=True, eq=False, repr=False)
class Pencil(Portable):
    """L, Ls, V and W as `mpmath.matrix`, each formed when it is first asked for."""

    _data: Interpolation
    _digits: int
    _real: bool = False
    _formed: dict[str, mpmath.matrix] = field(default_factory=dict)

    @property
    def left_points(self) -> list[Number]:
        """μ, for each row."""
        return to_list(self._data.left.points)

    @property
    def right_points(self) -> list[Number]:
        """λ, for each column."""
        return to_list(self._data.right.points)

    @property
    def L(self) -> mpmath.matrix:
        """The Loewner matrix."""
        return self._matrix("L")

    @property
    def Ls(self) -> mpmath.matrix:
        """The shifted Loewner matrix."""
        return self._matrix("Ls")

    @property
    def V(self) -> mpmath.matrix:
        """The left values, a row for each."""
        return self._matrix("V")

    @property
    def W(self) -> mpmath.matrix:
        """The right values, a column for each."""
        return self._matrix("W")

    def real_form(self) -> "Pencil":
        """The unitarily equivalent pencil with real entries, for the samples of a real system."""
        if self._data.left.conjugates is None or self._data.right.conjugates is None:
            raise InputError("The pencil has no real form: a side lacks its conjugate samples.")
        return Pencil(self._data, self._digits, True)

    def __repr__(self) -> str:
        return f"<Loewner pencil, {len(self._data.left.points)}×{len(self._data.right.points)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Pencil, (self._data, self._digits, self._real)

    def _matrix(self, name: str) -> mpmath.matrix:
        if name not in self._formed:
            with working(bits_for(self._digits)):
                self._formed[name] = to_matrix(self._array(name))
        return self._formed[name]

    def _array(self, name: str) -> Array:
        data = self._data
        if name in ("V", "W"):
            matrix = data.left.values if name == "V" else data.right.values.T
        else:
            check_dense_size((len(data.left.points), len(data.right.points)))
            matrix = (_plain_matrix if name == "L" else _shifted_matrix)(data).dense()
        if self._real and name != "W":
            matrix = _paired(matrix, data.left.conjugates)
        if self._real and name != "V":
            matrix = _paired(matrix.T, data.right.conjugates).T
        return real_part(matrix) if self._real else matrix


def _paired(rows: Array, conjugates: Array | None) -> Array:
    """Each row and its conjugate, replaced by (a + b)/√2 and (a − b)/(i√2)."""
    assert conjugates is not None
    first = np.flatnonzero(np.arange(len(rows)) < conjugates)
    a, b, paired = rows[first], rows[conjugates[first]], rows.copy()
    paired[first], paired[conjugates[first]] = (
        (a + b) / gmpy2.sqrt(2),
        (a - b) / mpc(0, gmpy2.sqrt(2)),
    )
    return paired
