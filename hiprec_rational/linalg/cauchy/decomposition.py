"""The SVD of a Cauchy-like matrix on demand: all values roughly, the leading triplets fully."""

from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, zeros
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_DENSE_ENTRIES
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.cauchy.matrix import CauchyLike, CauchyRemainder
from hiprec_rational.linalg.cauchy.mirror import Block, mirror_blocks
from hiprec_rational.linalg.cauchy.on_planes import cauchy_planes
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.linalg.singular.rook import rook_factors
from hiprec_rational.linalg.singular.starts import (
    Start,
    dense_floor,
    dense_start,
    graded_start,
    log2,
)
from hiprec_rational.linalg.singular.svd import (
    ELIMINATION_GUARD_BITS,
    SVD,
    merged,
    triplets,
)
from hiprec_rational.progress import stage

_DENSE_START_ENTRIES = 5_000_000


class Decomposition(Protocol):
    log_values: Array  # log₂ σ as doubles, descending: enough to choose an order by.

    def leading(self, count: int) -> SVD:
        """The leading triplets: fewer than `count` only if `log_values` is shorter."""


def decompose(
    matrix: CauchyLike, backend: Backend, *, negligible: mpfr, noisy: bool = False
) -> Decomposition:
    """Entries up to `negligible` may be ignored.

    `noisy` says that noise fills the rank, and that values below 1e-13·σ_1 need no estimate.
    """
    if not backend.structured:
        return _Textbook(matrix, backend)
    if noisy and np.prod(matrix.shape) <= _DENSE_START_ENTRIES:
        planes, exponent = cauchy_planes(matrix, dense_floor())
        if len(planes.digits):
            return _WellConditioned(planes, exponent, lambda: _Eliminated(matrix, negligible))
    return _Eliminated(matrix, negligible)


def check_dense_size(shape: tuple[int, int]) -> None:
    if shape[0] * shape[1] > MAX_DENSE_ENTRIES:
        raise InputError(
            f"A dense {shape[0]}×{shape[1]} matrix is past the limit of {MAX_DENSE_ENTRIES} "
            "entries. Use fewer samples, or the fast back end, which does not form it."
        )


class _Textbook:
    """The back end's full SVD of the matrix, formed entry by entry."""

    @stage("dense SVD")
    def __init__(self, matrix: CauchyLike, backend: Backend) -> None:
        check_dense_size(matrix.shape)
        found = backend.svd(matrix.dense())
        self._found = found.take(found.s != 0)
        self.log_values = log2(self._found.s)

    def leading(self, count: int) -> SVD:
        return self._found.take(slice(count))


class _Eliminated:
    """Rank-revealing factors from the generators, of two mirror blocks where there are such."""

    @reproducible()
    def __init__(self, matrix: CauchyLike, negligible: mpfr) -> None:
        self._shape = matrix.shape
        with stage("elimination"), extra_bits(ELIMINATION_GUARD_BITS):
            blocks: list[Block | None] = [*mirror_blocks(matrix)] or [None]
            factors = [
                rook_factors(CauchyRemainder(part), part.shape, negligible)
                for part in (matrix if block is None else block.matrix for block in blocks)
            ]
        with stage("SVD start"):
            self._parts = [
                (graded_start(found), block)
                for found, block in zip(factors, blocks, strict=True)
                if len(found.d)
            ]
        logs = [_absolute_logs(start) for start, _ in self._parts]
        self.log_values = -np.sort(-np.concatenate([[], *logs]))

    @reproducible()
    @stage("SVD refinement")
    def leading(self, count: int) -> SVD:
        found = [SVD(zeros(self._shape[0], 0), zeros(0), zeros(self._shape[1], 0))]
        # A little slack keeps a tie between the blocks for the refined values to settle.
        least = self.log_values[:count].min(initial=np.inf) - 1e-6
        for start, block in self._parts:
            if share := int(np.count_nonzero(_absolute_logs(start) >= least)):
                part = triplets(start, share)
                if block is not None:
                    part = SVD(block.rows.embed(part.u), part.s, block.columns.embed(part.v))
                found.append(part)
        return merged(found).take(slice(count))


class _WellConditioned:
    """Refinement of the double SVD itself: noise fills the rank, so elimination gains nothing."""

    @reproducible()
    @stage("SVD start")
    def __init__(
        self, planes: Planes, exponent: int, fallback: Callable[[], Decomposition]
    ) -> None:
        self._start, self._fallback = dense_start(planes, exponent), cache(fallback)
        self.log_values = _absolute_logs(self._start)

    @reproducible()
    def leading(self, count: int) -> SVD:
        if not 0 < count <= self._start.reach:
            return self._fallback().leading(count)
        with stage("SVD refinement"):
            return triplets(self._start, count)


def _absolute_logs(start: Start) -> Array:
    return start.log_values + start.exponent
