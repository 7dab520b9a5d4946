"""Singular vectors that stay on digit planes, since most uses need only their inner products."""

from dataclasses import dataclass

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, conjugate
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.linalg.products.matmul import scale_exponents
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.memory import number_bytes, require

_GUARD_BITS = 24  # Inner products with smooth data cancel, so they are taken with more bits.


@dataclass(frozen=True)
class Columns:
    """The matrix planes·diag(scales), with orthonormal columns."""

    planes: Planes
    scales: Array

    def take(self, which: Array | slice) -> "Columns":
        """Some of the columns."""
        return Columns(self.planes[:, which], self.scales[which])

    def array(self) -> Array:
        """The entries, at the working precision."""
        rows, count = self.planes.shape
        size = number_bytes(working_bits(), np.iscomplexobj(self.planes.digits))
        require(3 * rows * count * size, f"{count} singular vectors of length {rows:,}")
        return self.planes.to_array(factors=self.scales)

    def along(self, b: Array) -> Array:
        """selfᴴ·b, with errors below eps times the largest entry in each column of b."""
        floor, sizes = -working_bits() - _GUARD_BITS, scale_exponents(b, axis=0)
        product = self.planes.adjoint().times(Planes.from_array(b, floor, -sizes), floor)
        with extra_bits(_GUARD_BITS):
            values = product.to_array(sizes)
        return conjugate(self.scales)[:, None] * values

    def weighted_products(self, weights: Array, other: "Columns") -> Array:
        """selfᴴ·diag(weights)·other, with errors below eps times the largest weight."""
        floor, size = -working_bits() - _GUARD_BITS, scale_exponents(weights[:, None], axis=0)
        weighted = other.planes.entrywise(Planes.from_array(weights[:, None], floor, -size), floor)
        product = self.planes.adjoint().times(weighted, floor)
        with extra_bits(_GUARD_BITS):
            values = product.to_array(size, other.scales)
        return conjugate(self.scales)[:, None] * values

    def rows(self, which: Array) -> "Columns":
        """Some of the rows, which serve in products only: they are not orthonormal."""
        return Columns(self.planes[which], self.scales)
