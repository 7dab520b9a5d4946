"""Singular triplets of a Cauchy-like matrix, whose vectors become numbers only on demand."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    from_doubles,
    is_complex,
    zeros,
)
from hiprec_rational.arithmetic.precision import extra_bits, working
from hiprec_rational.linalg.cauchy.mirror import Half
from hiprec_rational.linalg.singular.vectors import Columns

_GUARD_BITS = 24  # For the sums and differences of mirrored entries.


class Vectors(Protocol):
    """Orthonormal columns V, in the form in which a back end found them."""

    def take(self, which: Array | slice) -> "Vectors":
        """Some of the columns."""

    def array(self) -> Array:
        """V as gmpy2 numbers."""


@dataclass(frozen=True)
class Triplets:
    """A·v = u·diag(s), with s descending. `u` and `v` are the arrays of `left` and `right`."""

    left: Vectors
    s: Array
    right: Vectors
    bits: int  # The precision that they were found at.

    def take(self, which: Array | slice) -> "Triplets":
        """Some of the triplets."""
        return Triplets(self.left.take(which), self.s[which], self.right.take(which), self.bits)

    @cached_property
    def u(self) -> Array:
        with working(self.bits):
            return self.left.array()

    @cached_property
    def v(self) -> Array:
        with working(self.bits):
            return self.right.array()


@dataclass(frozen=True)
class DenseVectors:
    """The vectors of a dense SVD: gmpy2 numbers, or the doubles of the `float64` back end."""

    values: Array

    def take(self, which: Array | slice) -> "DenseVectors":
        return DenseVectors(self.values[:, which])

    def array(self) -> Array:
        return self.values if self.values.dtype == object else from_doubles(self.values)


@dataclass(frozen=True)
class PlaneVectors:
    """The vectors of the `fast` back end: for each mirror block, its columns on digit planes.

    Products that the symmetry cancels are never computed, so they are exactly zero.
    """

    parts: list[tuple[Half, Columns]]
    order: Array  # For each column, its position among those of all the parts.
    size: int

    def take(self, which: Array | slice) -> "PlaneVectors":
        chosen, parts, offset = self.order[which], [], 0
        kept = np.unique(chosen)
        for half, columns in self.parts:
            own = kept[(offset <= kept) & (kept < offset + len(columns.scales))] - offset
            offset += len(columns.scales)
            if len(own):
                is_range = own[-1] - own[0] + 1 == len(own)  # A slice needs no copy.
                parts.append((half, columns.take(slice(own[0], own[-1] + 1) if is_range else own)))
        return PlaneVectors(parts, np.searchsorted(kept, chosen), self.size)

    def array(self) -> Array:
        arrays = [half.embed(columns.array()) for half, columns in self.parts]
        return np.hstack([zeros(self.size, 0), *arrays])[:, self.order]

    def along(self, b: Array) -> Array:
        """Vᴴ·b."""
        with extra_bits(_GUARD_BITS):
            folded = [half.fold(b) for half, _ in self.parts]
        products = [columns.along(f) for (_, columns), f in zip(self.parts, folded, strict=True)]
        return np.vstack([zeros(0, b.shape[1]), *products])[self.order]

    def compressed(self, diagonal: Array) -> Array:
        """Vᴴ·diag(diagonal)·V."""
        blocks: list[list[Array]] = []
        for i, (half, columns) in enumerate(self.parts):
            blocks.append([])
            for j, (other_half, other) in enumerate(self.parts):
                with extra_bits(_GUARD_BITS):
                    rows, other_rows, weights = half.coupling(other_half, diagonal)
                if j < i and not is_complex(diagonal):
                    block = adjoint(blocks[j][i])
                elif (weights != 0).any():
                    block = columns.rows(rows).weighted_products(weights, other.rows(other_rows))
                else:
                    block = zeros(len(columns.scales), len(other.scales))
                blocks[i].append(block)
        return np.block(blocks)[np.ix_(self.order, self.order)] if blocks else zeros(0, 0)
