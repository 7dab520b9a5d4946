"""The Loewner matrix (f_i − f_j)/(x_i − x_j) of a growing support, and its least singular vector.

Its columns are the support points j, and its rows the other samples i, entry by entry of f.
"""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    identity,
    is_complex,
    norm,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import extra_bits, working, working_bits
from hiprec_rational.linalg.least_vector.blending import blended_vector
from hiprec_rational.linalg.least_vector.updating import (
    InverseGram,
    LeastVectors,
    WholeMatrix,
)
from hiprec_rational.linalg.products.growing import GrowingMatrix
from hiprec_rational.memory import number_bytes, require
from hiprec_rational.methods.aaa.data import Data, root_spacing
from hiprec_rational.methods.ties import TIE

# Columns are stored with these extra bits, so that storing them adds nothing to their rounding.
_GUARD_BITS = 32
# Screening aims to know each error to this fraction of the last step's largest. The error of a
# smooth function can fall by five digits in a step, and the bounds must still tell samples apart.
_SCREENING_ACCURACY = 2.0**-32
# What one term of a sum in doubles can lose: relatively to rounding, and absolutely to underflow.
_DOUBLE_ROUNDING = 2.0**-50
_DOUBLE_UNDERFLOW = 2.0**-1000


class LoewnerMatrix:
    """The matrix held by its entries, with a fresh SVD at each step."""

    def __init__(self, data: Data, blends: bool) -> None:
        self.data = data
        self.support: list[int] = []
        self.is_rest = np.ones(len(data.x), bool)
        self.blends = blends  # Whether the weights are a blend of singular vectors.
        self._entries: list[Array] = []
        self._spacings = zeros(0)  # From each support point to the nearest other sample.
        self._nearness = np.zeros((0, 0))  # spacings_j/|z_j − z_k| in doubles, and 0 for j = k.

    def add(self, indices: list[int]) -> None:
        """Make samples support points: their rows go, and their columns come."""
        for index in indices:
            distances = np.abs(self.data.x - self.data.x[index])
            spacing = np.delete(distances, index).min(initial=gmpy2.inf())
            self._nearness = np.pad(self._nearness, (0, 1))
            self._nearness[-1, :-1] = to_doubles(spacing / distances[self.support])
            self._nearness[:-1, -1] = to_doubles(self._spacings / distances[self.support])
            self._spacings = np.append(self._spacings, spacing)
            self.support.append(index)
        each = number_bytes(
            working_bits(), is_complex(self.data.f[:1]) or is_complex(self.data.x[:1])
        )
        # Memory grows a few columns at a time, so only the next ones must fit.
        columns = len(self.support) // 2 + len(indices)
        require(self.data.f.size * columns * each, "AAA's Loewner matrix", "Use fewer samples.")
        self.is_rest[indices] = False

    def entries(self) -> Array:
        """The matrix, shaped (rest, entries of f, support)."""
        for index in self.support[len(self._entries) :]:
            self._entries.append(self._column(self.data.x[index], self.data.f[index])[0])
        columns = np.array(self._entries, object).reshape(-1, *self.data.f.shape)
        return np.moveaxis(columns[:, self.is_rest], 0, -1)

    def _column(self, node: Scalar, value: Array) -> tuple[Array, Array]:
        """(f − value)/(x − node) and 1/(x − node), as weighted rows that are 0 on the support."""
        rest, cauchy = self.is_rest, zeros(len(self.is_rest))
        cauchy[rest] = self.data.row_weights[rest] / (self.data.x[rest] - node)
        return (self.data.f - value) * cauchy[:, None], cauchy

    def weights(self) -> tuple[Array, mpfr]:
        """The unit w that minimises ‖Lw‖, and the factor by which ‖Lw‖ exceeds rounding."""
        return self._minimised(self._solver(), self.data.x[self.support])

    def _solver(self) -> LeastVectors:
        return WholeMatrix(self.entries().reshape(-1, len(self.support)), self.data.backend)

    def _minimised(self, solver: LeastVectors, nodes: Array) -> tuple[Array, mpfr]:
        if self.blends:
            return blended_vector(solver.constrained_vector, _polynomial_phases(nodes))
        if self.data.is_interval:
            return solver.constrained_vector(self._alternation())
        return solver.least_vector()

    def _alternation(self) -> Array:
        """The c of a normalisation cᵀw = 1, to stand for ‖w‖ = 1 on an interval.

        At a kink, the least singular vector can put nearly all its weight on one side. The weights
        of a fit without poles alternate in sign and scale with the root of the spacing, so this c
        counts them all alike.
        """
        ranks = np.argsort(np.argsort(self.support))
        return (-1) ** ranks / root_spacing(self.data.x[sorted(self.support)])[ranks]

    def weights_with_free_node(self, node: mpfr) -> tuple[Array, Array, mpfr]:
        """As `weights`, with a last node whose numerator weight is unknown too, and is returned.

        That weight is eliminated by projecting the node's Cauchy column out of the matrix. This is
        the last use of the matrix.
        """
        x, f = self.data.x[self.is_rest], self.data.f[self.is_rest]
        cauchy = 1 / (x - node)
        entries = np.concatenate([self.entries(), (f * cauchy[:, None])[:, :, None]], axis=2)
        along = np.tensordot(conjugate(cauchy) / norm(cauchy) ** 2, entries, 1)
        projected = (entries - cauchy[:, None, None] * along).reshape(-1, len(self.support) + 1)
        weights, headroom = self._minimised(
            WholeMatrix(projected, self.data.backend), np.append(self.data.x[self.support], node)
        )
        return weights, along @ weights, headroom

    def vanishing(self, weights: Array, share: mpfr) -> Array:
        """Which weights are so small that a pole lies within `share` of a spacing of their node."""
        nodes, sizes = self.data.x[self.support], np.abs(weights)
        # Doubles rule out most weights, with a factor of 2 to spare for their rounding.
        rough = to_doubles(sizes / sizes.sum())
        found = rough <= 2 * float(share) * (self._nearness @ rough) + _DOUBLE_UNDERFLOW
        for j in np.flatnonzero(found):
            others = np.delete(sizes, j) / np.abs(np.delete(nodes, j) - nodes[j])
            found[j] = sizes[j] <= share * self._spacings[j] * others.sum()
        return found

    def contenders(self, weights: Array, expected_error: mpfr) -> Array:
        """The samples outside the support at which the error may be largest."""
        return np.flatnonzero(self.is_rest)


class UpdatedLoewnerMatrix(LoewnerMatrix):
    """The matrix held with the inverse of its Gram matrix, which each step updates."""

    def __init__(self, data: Data, blends: bool) -> None:
        super().__init__(data, blends)
        has_complex = is_complex(data.x) or is_complex(data.f)
        self._columns = GrowingMatrix(data.f.size, working_bits() + _GUARD_BITS, has_complex)
        self._inverse = InverseGram((data.scale or 1) / data.radius)
        self._cauchy: list[Array] = []  # radius/(x_i − x_j) in doubles, for screening only.

    def add(self, indices: list[int]) -> None:
        x, f = self.data.x, self.data.f
        if self.support:
            with working(self._inverse.bits):
                for row in np.arange(f.size).reshape(f.shape)[indices].ravel().tolist():
                    self._inverse.remove_row(self._columns.row(row))
        super().add(indices)
        for index in indices:
            cauchy = self._append(x[index], f[index])
            self._cauchy.append(to_doubles(cauchy * self.data.radius))

    def _solver(self) -> LeastVectors:
        return self._inverse

    def weights_with_free_node(self, node: mpfr) -> tuple[Array, Array, mpfr]:
        """Projecting a unit vector u out of L takes the row uᴴL from its Gram matrix."""
        width = self.data.f.shape[1]
        cauchy = self._append(node, zeros(width))
        with working(self._inverse.bits):
            unit = cauchy / norm(cauchy)
            rows = np.array([self._columns.left_product(np.kron(unit, e)) for e in identity(width)])
            for row in rows:
                self._inverse.remove_row(row)
        weights, headroom = self._minimised(
            self._inverse, np.append(self.data.x[self.support], node)
        )
        return weights, rows @ weights / norm(cauchy), headroom

    def _append(self, node: Scalar, value: Array) -> Array:
        """Add a node's column, and return its Cauchy column."""
        with extra_bits(_GUARD_BITS):
            column, cauchy = self._column(node, value)
        with working(self._inverse.bits):
            self._inverse.append_column(self._columns.append(column.ravel()))
        return cauchy

    def contenders(self, weights: Array, expected_error: mpfr) -> Array:
        """Drop the samples where bounds in doubles show that |L·w|/|C·w| is not largest.

        C is the Cauchy matrix. Where a bound overflows or is NaN, the sample is kept.
        """
        rest = np.flatnonzero(self.is_rest)
        if not (rest.size and expected_error and gmpy2.is_finite(expected_error)):
            return rest
        with np.errstate(all="ignore"):
            cauchy, w = np.array(self._cauchy)[:, rest], to_doubles(weights)
            below = np.abs(w @ cauchy)
            slack = (np.abs(w) * _DOUBLE_ROUNDING + _DOUBLE_UNDERFLOW) @ np.abs(cauchy) * len(w)
            least = np.nan_to_num(np.maximum(below, slack), nan=1.0).min()
            accuracy = expected_error * least * _SCREENING_ACCURACY / self.data.radius
            residuals, bound = self._columns.estimate_product(weights, accuracy)
            above = np.abs(residuals).reshape(len(self.is_rest), -1).max(axis=1)[rest]
            upper = (above + bound) / np.maximum(below - slack, 0)
            lower = np.nan_to_num((above - bound) / (below + slack))
            return rest[~(upper < lower.max() * (1 - 2 * TIE))]


def _polynomial_phases(nodes: Array) -> Array:
    """The phases of the weights of polynomial interpolation, which alternate at real nodes."""
    products = vector(
        np.prod(z - np.delete(nodes, j), initial=mpfr(1)) for j, z in enumerate(nodes)
    )
    return np.abs(products) / products


def loewner_matrix(data: Data, blends: bool) -> LoewnerMatrix:
    """The matrix of an empty support, of the kind that suits the back end."""
    return (UpdatedLoewnerMatrix if data.backend.structured else LoewnerMatrix)(data, blends)
