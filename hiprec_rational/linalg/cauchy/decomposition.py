"""The SVD of a Cauchy-like matrix on demand: all values roughly, and chosen triplets fully."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, from_doubles, zeros
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, extra_bits, working_bits
from hiprec_rational.errors import ConvergenceError, InputError
from hiprec_rational.limits import MAX_DENSE_ENTRIES
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.cauchy.forecast import require_for_factors, require_for_generators
from hiprec_rational.linalg.cauchy.matrix import CauchyLike, CauchyRemainder
from hiprec_rational.linalg.cauchy.mirror import Block, Half, mirror_blocks, whole_block
from hiprec_rational.linalg.cauchy.on_planes import cauchy_planes
from hiprec_rational.linalg.cauchy.triplets import DenseVectors, PlaneVectors, Triplets
from hiprec_rational.linalg.products.cores import in_processes
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.linalg.singular.rook import GUARD_BITS, rook_factors
from hiprec_rational.linalg.singular.starts import (
    GradedMatrix,
    Start,
    deeper_start,
    dense_floor,
    dense_start,
    double_svd,
    log2,
)
from hiprec_rational.linalg.singular.svd import PlaneSVD, triplets
from hiprec_rational.linalg.singular.vectors import Columns
from hiprec_rational.memory import number_bytes, require
from hiprec_rational.progress import stage

# A noisy matrix of more entries is eliminated all the same, in case its rank is low after all. The
# second limit holds at a precision that sees the noise.
_FORMED_ENTRIES, _FILLED_ENTRIES = 5_000_000, 30_000_000
_NOISE_BITS = DOUBLE_BITS + 12  # From this precision on, the noise of doubles is above rounding.
_FORKED_SIZE = 500  # A smaller matrix is eliminated in about the time that a fork takes.
# In log₂ σ. Rough values this close may be in the wrong order, so the refined ones settle it.
_TIE = 1e-6
# A dense SVD holds the matrix and both sets of vectors, and working copies of them.
_DENSE_COPIES = 8


class Decomposition(ABC):
    """The singular values of a matrix to about 12 digits, and any of its triplets in full."""

    log_values: Array  # log₂ σ as doubles, descending: enough to choose an order by.

    def leading(self, count: int) -> Triplets:
        """The leading triplets: fewer than `count` only if `log_values` is shorter."""
        return self.between(0, count)

    @abstractmethod
    def between(self, first: int, stop: int) -> Triplets:
        """Triplets `first` to `stop` − 1, counted from 0. Those above them are not computed."""


def decompose(
    matrix: CauchyLike, backend: Backend, *, negligible: mpfr, noisy: bool = False
) -> Decomposition:
    """The SVD of a matrix at the working precision. Entries up to `negligible` may be ignored.

    `noisy` says that noise fills the rank, and that values below 1e-13·σ_1 need no estimate.
    """
    if not backend.structured:
        return _dense_decomposition(matrix, backend)
    is_filled = noisy and working_bits() > _NOISE_BITS
    if noisy and np.prod(matrix.shape) <= (_FILLED_ENTRIES if is_filled else _FORMED_ENTRIES):
        with reproducible(), stage("SVD start"):
            planes, exponent = cauchy_planes(matrix, dense_floor())
            if len(planes.digits):
                start = dense_start(planes, exponent)
                return _WellConditioned(start, matrix, lambda: _eliminated(matrix, negligible))
    return _eliminated(matrix, negligible, is_filled)


def check_dense_size(shape: tuple[int, int], entry_bytes: int = 0) -> None:
    """Refuse to form a matrix past the limit, or one that the memory cannot hold.

    An entry takes `entry_bytes`, or by default as many as two numbers at the working precision.
    """
    advice = "Use fewer samples, or the fast back end, which does not form it."
    if shape[0] * shape[1] > MAX_DENSE_ENTRIES:
        raise InputError(
            f"A dense {shape[0]}×{shape[1]} matrix is past the limit of {MAX_DENSE_ENTRIES} "
            f"entries. {advice}"
        )
    size = shape[0] * shape[1] * (entry_bytes or 2 * number_bytes(working_bits()))
    require(size, f"A dense {shape[0]}×{shape[1]} matrix", advice)


@dataclass(frozen=True)
class _Dense(Decomposition):
    """The back end's full SVD of the matrix, formed entry by entry."""

    log_values: Array
    found: Triplets

    def between(self, first: int, stop: int) -> Triplets:
        return self.found.take(slice(first, stop))


@stage("dense SVD")
def _dense_decomposition(matrix: CauchyLike, backend: Backend) -> _Dense:
    entry_bytes = 8 if backend.in_doubles else number_bytes(working_bits())
    check_dense_size(matrix.shape, _DENSE_COPIES * entry_bytes * (1 + matrix.is_complex))
    if backend.in_doubles:
        u, values, vh = double_svd(matrix.in_doubles())
        s, v = from_doubles(values), vh.conj().T
    else:
        full = backend.svd(matrix.dense())
        u, s, v = full.u, full.s, full.v
    found = Triplets(DenseVectors(u), s, DenseVectors(v), working_bits())
    found = found.take(slice(np.count_nonzero(s)))
    return _Dense(log2(found.s), found)


@dataclass(frozen=True)
class _Eliminated(Decomposition):
    """Rank-revealing factors from the generators, of two mirror blocks where there are such."""

    log_values: Array
    parts: list[tuple[Half, GradedMatrix, Half]]
    shape: tuple[int, int]

    @reproducible()
    @stage("SVD refinement")
    def between(self, first: int, stop: int) -> Triplets:
        logs, found, skipped = self.log_values[first:stop], [], 0
        for rows, part, columns in self.parts if len(logs) else ():
            above = int(np.count_nonzero(part.log_values > logs[0] + _TIE))
            count = int(np.count_nonzero(part.log_values >= logs[-1] - _TIE))
            if count > above:
                found.append((rows, triplets(part.start, above, count), columns))
            skipped += above
        return _merged(found, self.shape).take(slice(first - skipped, stop - skipped))


@reproducible()
def _eliminated(matrix: CauchyLike, negligible: mpfr, noisy: bool = False) -> _Eliminated:
    require_for_generators(matrix)
    with extra_bits(GUARD_BITS + matrix.cancelled_bits(negligible)):
        blocks: list[Block] = mirror_blocks(matrix) or [whole_block(matrix)]
    require_for_factors(blocks[0].matrix, negligible, len(blocks), noisy)

    def factorised(block: Block) -> GradedMatrix | None:
        guard = GUARD_BITS + block.matrix.cancelled_bits(negligible)
        with stage("elimination"), extra_bits(guard):
            remainder = CauchyRemainder(block.matrix)
            factors = rook_factors(remainder, block.matrix.shape, negligible)
        with stage("singular values"):
            return GradedMatrix.of(factors) if len(factors.exponents) else None

    found = in_processes(factorised, blocks, large=min(matrix.shape) > _FORKED_SIZE)
    parts = [
        (block.rows, part, block.columns)
        for block, part in zip(blocks, found, strict=True)
        if part is not None
    ]
    logs = np.concatenate([[], *(part.log_values for _, part, _ in parts)])
    return _Eliminated(-np.sort(-logs), parts, matrix.shape)


class _WellConditioned(Decomposition):
    """Refinement of the double SVD itself: noise fills the rank, so elimination gains nothing."""

    def __init__(
        self, start: Start, matrix: CauchyLike, fallback: Callable[[], Decomposition]
    ) -> None:
        self._start, self._block, self._fallback = start, whole_block(matrix), cache(fallback)
        self._deeper = cache(lambda: deeper_start(start))
        self.log_values = start.log_values + start.exponent

    @reproducible()
    def between(self, first: int, stop: int) -> Triplets:
        block, stop = self._block, min(stop, len(self.log_values))
        if first >= stop:
            return _merged([], block.matrix.shape)
        with stage("SVD start"):
            start = self._start if stop <= self._start.reach else self._deeper()
        if stop <= start.reach:
            # Elimination does not depend on gaps that doubles can see.
            with stage("SVD refinement"), suppress(ConvergenceError):
                found = triplets(lambda _: start, first, stop)
                return _merged([(block.rows, found, block.columns)], block.matrix.shape)
        return self._fallback().between(first, stop)


def _merged(found: list[tuple[Half, PlaneSVD, Half]], shape: tuple[int, int]) -> Triplets:
    """The triplets of orthogonal blocks, in one descending list."""
    values = np.concatenate([zeros(0), *(part.s for _, part, _ in found)])
    order = np.argsort(-values, kind="stable")
    left: list[tuple[Half, Columns]] = [(rows, part.u) for rows, part, _ in found]
    right: list[tuple[Half, Columns]] = [(columns, part.v) for _, part, columns in found]
    u, v = PlaneVectors(left, order, shape[0]), PlaneVectors(right, order, shape[1])
    return Triplets(u, values[order], v, working_bits())
