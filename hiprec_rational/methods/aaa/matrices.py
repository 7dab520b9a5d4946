"""The Loewner matrix (f_i − f_j)/(x_i − x_j) of a growing support, and its least singular vector.

Its columns are the support points j, and its rows the other samples i, entry by entry of f.
"""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, to_doubles, zeros
from hiprec_rational.arithmetic.precision import extra_bits, working, working_bits
from hiprec_rational.linalg.growing import GrowingMatrix
from hiprec_rational.linalg.updating import InverseGram, least_singular_vector
from hiprec_rational.methods.aaa.problem import Problem
from hiprec_rational.methods.quotient import TIE

_GUARD_BITS = 32
# Screening aims to know each error to this fraction of the last step's largest.
_SCREENING_ACCURACY = 2.0**-16
_DOUBLE_ROUNDING = 2.0**-50
_DOUBLE_UNDERFLOW = 2.0**-1000


class LoewnerMatrix:
    """The textbook route: a fresh SVD at each step."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.support: list[int] = []
        self.is_rest = np.ones(len(problem.x), bool)

    def add(self, index: int) -> None:
        """Make a sample a support point: its rows go, and its column comes."""
        self.support.append(index)
        self.is_rest[index] = False

    def entries(self) -> Array:
        """The matrix, shaped (rest, entries of f, support)."""
        x, f, rest = self.problem.x, self.problem.f, self.is_rest
        differences = x[rest, None, None] - x[self.support]
        return (f[rest, :, None] - f[self.support].T) / differences

    def weights(self) -> tuple[Array, mpfr]:
        """The unit w that minimises ‖Lw‖, and the factor by which ‖Lw‖ exceeds rounding."""
        matrix = self.entries().reshape(-1, len(self.support))
        return least_singular_vector(matrix, self.problem.backend)

    def contenders(self, weights: Array, expected_error: mpfr) -> Array:
        """The samples outside the support at which the error may be largest."""
        return np.flatnonzero(self.is_rest)


class UpdatedLoewnerMatrix(LoewnerMatrix):
    """The structured route: the inverse of its Gram matrix, updated from step to step."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        has_complex = is_complex(problem.x) or is_complex(problem.f)
        self._columns = GrowingMatrix(problem.f.size, working_bits() + _GUARD_BITS, has_complex)
        self._inverse = InverseGram((problem.scale or 1) / problem.radius)
        self._cauchy: list[Array] = []  # radius/(x_i − x_j) in doubles, for screening only.

    def add(self, index: int) -> None:
        x, f = self.problem.x, self.problem.f
        width = f.shape[1]
        with working(self._inverse.bits):
            for entry in range(width if self.support else 0):
                self._inverse.remove_row(self._columns.row(index * width + entry))
        super().add(index)
        inverses = zeros(len(x))
        with extra_bits(_GUARD_BITS):
            inverses[self.is_rest] = 1 / (x[self.is_rest] - x[index])
            column = (f - f[index]) * inverses[:, None]
        self._cauchy.append(to_doubles(inverses * self.problem.radius))
        with working(self._inverse.bits):
            self._inverse.append_column(self._columns.append(column.ravel()))

    def weights(self) -> tuple[Array, mpfr]:
        return self._inverse.least_vector()

    def contenders(self, weights: Array, expected_error: mpfr) -> Array:
        """Rules samples out by bounds on the error |Lw|/|Cw|. Bounds that fail rule out none."""
        rest = np.flatnonzero(self.is_rest)
        if not (rest.size and expected_error and gmpy2.is_finite(expected_error)):
            return rest
        with np.errstate(all="ignore"):
            cauchy, w = np.array(self._cauchy)[:, rest], to_doubles(weights)
            below = np.abs(w @ cauchy)
            slack = (np.abs(w) * _DOUBLE_ROUNDING + _DOUBLE_UNDERFLOW) @ np.abs(cauchy) * len(w)
            least = np.nan_to_num(np.maximum(below, slack), nan=1.0).min()
            accuracy = expected_error * least * _SCREENING_ACCURACY / self.problem.radius
            residuals, bound = self._columns.estimate_product(weights, accuracy)
            above = np.abs(residuals).reshape(len(self.is_rest), -1).max(axis=1)[rest]
            upper = (above + bound) / np.maximum(below - slack, 0)
            lower = np.nan_to_num((above - bound) / (below + slack))
            return rest[~(upper < lower.max() * (1 - 2 * TIE))]


def loewner_matrix(problem: Problem, support: list[int]) -> LoewnerMatrix:
    matrix = (UpdatedLoewnerMatrix if problem.backend.structured else LoewnerMatrix)(problem)
    for index in support:
        matrix.add(index)
    return matrix
