"""The memory that elimination will need, foreseen from a small sample of the matrix."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, zeros
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.linalg.cauchy.matrix import CauchyLike, CauchyRemainder
from hiprec_rational.linalg.singular.rook import GUARD_BITS, factor_bytes, rook_factors
from hiprec_rational.memory import FEWER, fits, number_bytes, require
from hiprec_rational.progress import unheard

NOISE_ADVICE = (
    "Noise in the samples fills the rank. Use fewer of them, or a method whose memory follows the "
    "order, such as least-squares or aaa."
)
# The sample grows through these sizes, until it shows the rank or that the work cannot fit.
_SAMPLE_SIZES = (32, 96, 288)
# Beside the generators, elimination holds the nodes, a row and a column, and copies of them.
_WORKING_VECTORS = 4


def require_for_generators(matrix: CauchyLike) -> None:
    """Refuse a matrix whose generators cannot even be copied."""
    numbers = sum(matrix.shape) * (2 * matrix.left.shape[1] + _WORKING_VECTORS)
    size = numbers * number_bytes(working_bits(), matrix.is_complex)
    require(size, "Elimination on a {}×{} matrix".format(*matrix.shape))


def require_for_factors(matrix: CauchyLike, negligible: mpfr, copies: int, noisy: bool) -> None:
    """Refuse at once if the factors of `copies` such matrices will not fit in memory.

    The rank of a submatrix is a lower bound. If even the largest sample has full rank, the fall of
    its pivots is extrapolated. They fall faster than the whole matrix's, so that too errs low.
    """
    is_complex = matrix.is_complex

    def need(rank: int) -> float:
        return copies * factor_bytes(matrix.shape, rank, working_bits(), is_complex)

    for size in _SAMPLE_SIZES:
        if fits(need(min(matrix.shape))) or size > min(matrix.shape):
            return
        sample = _thinned(matrix, size)
        if not min(sample.shape):
            return
        with unheard(), extra_bits(GUARD_BITS + sample.cancelled_bits(negligible)):
            pivots = rook_factors(CauchyRemainder(sample), sample.shape, negligible).exponents
        rank, is_full = len(pivots), len(pivots) == min(sample.shape)
        if is_full and (size == _SAMPLE_SIZES[-1] or not fits(need(rank))):
            rank = max(rank, _extrapolated(pivots, negligible, min(matrix.shape), noisy))
        work = "Factorising a {}×{} matrix of rank {} or more".format(*matrix.shape, rank)
        require(need(rank), work, NOISE_ADVICE if noisy else FEWER)
        if not is_full:
            return


def _extrapolated(pivots: Array, negligible: mpfr, full: int, noisy: bool) -> int:
    """Where the pivots would become negligible. Those of the sample's second half plunge early."""
    quarter = len(pivots) // 4
    fall = (pivots[quarter] - pivots[2 * quarter]) / max(quarter, 1)
    if noisy or not (negligible and fall):
        return full
    return min(full, 2 * quarter + int((pivots[2 * quarter] - gmpy2.get_exp(negligible)) / fall))


def _thinned(matrix: CauchyLike, size: int) -> CauchyLike:
    """Evenly spread rows and columns, without the columns whose nodes are those of rows."""
    rows, columns = (np.linspace(0, count - 1, size).astype(int) for count in matrix.shape)
    columns[1:-1] += (np.diff(columns)[1:] // 2).astype(int)
    taken = set(matrix.row_nodes[rows])
    columns = columns[[node not in taken for node in matrix.column_nodes[columns]]]
    nodes, nowhere = (matrix.row_nodes[rows], matrix.column_nodes[columns]), np.zeros(0, int)
    return CauchyLike(*nodes, matrix.left[rows], matrix.right[columns], nowhere, nowhere, zeros(0))
