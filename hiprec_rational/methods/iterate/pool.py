"""The growing set of samples, with their sides, derivatives and weights."""

from dataclasses import dataclass, replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.partition import Partition, divide
from hiprec_rational.problem.samples import Table


@dataclass(frozen=True)
class Pool:
    """The samples of one step."""

    function: Function
    table: Table
    sets: Partition
    log_weights: Array  # log₂ of the factor on each sample's row and column, as doubles.

    @staticmethod
    def of(function: Function, table: Table, partition: str) -> "Pool":
        """The samples of step 0."""
        sets = divide(table.x, partition)
        slopes = np.full(table.y.shape, gmpy2.nan(), dtype=object)
        shared = np.intersect1d(sets.left, sets.right)
        if len(shared):
            slopes[shared] = function.derivatives(table.x[shared])
        return Pool(function, replace(table, derivatives=slopes), sets, np.zeros(len(table.x)))

    def lacks(self, x: mpfr) -> bool:
        """Whether x would be a new row or column. Half of the `same` partition's points would."""
        return not (self.table.x[np.union1d(self.sets.left, self.sets.right)] == x).any()

    def with_points(self, points: list[mpfr]) -> "Pool":
        """New points join both sides, or the right alone where f has no derivative."""
        if not points:
            return self
        x, old = vector(points), self.table
        table = replace(
            old,
            x=np.concatenate([old.x, x]),
            y=np.concatenate([old.y, self.function.limit_values(x)]),
            derivatives=np.concatenate([old.derivatives, self.function.derivatives(x)]),
        )
        new = np.arange(len(old.x), len(table.x))
        sets = Partition(np.append(self.sets.left, new), np.append(self.sets.right, new))
        nearest = [np.argmin(np.abs(old.x - point)) for point in points]
        return Pool(
            self.function, table, sets, np.append(self.log_weights, self.log_weights[nearest])
        )

    @property
    def weights(self) -> Array | None:
        """The factor on each sample's row and column, or None while all are 1."""
        return vector(map(gmpy2.exp2, self.log_weights)) if self.log_weights.any() else None
