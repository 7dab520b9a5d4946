"""A Cauchy-like matrix formed on digit planes, without a multiprecision step for each entry."""

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, powers_of_two, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.linalg.cauchy.forecast import NOISE_ADVICE
from hiprec_rational.linalg.cauchy.matrix import CauchyLike
from hiprec_rational.linalg.products.digits import WIDTH
from hiprec_rational.linalg.products.matmul import scale_exponents
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.memory import require
from hiprec_rational.progress import report

_FIRST_GUARD_BITS = WIDTH
_BAND_ENTRIES = 100_000  # The matrix is formed in bands of rows, which bounds the temporary arrays.
# LAPACK's SVD, which follows, holds about this many doubles for each entry.
_SVD_COPIES = 8


def cauchy_planes(matrix: CauchyLike, floor: int) -> tuple[Planes, int]:
    """Planes whose largest entry is within a plane of 1, to within 2^floor, and their exponent.

    The numerators cancel where nodes are close. If that cost more than the guard bits, the matrix
    is formed again with as many as were lost.
    """
    rows, columns = matrix.shape
    entry_bytes = 2 * 4 * (-floor // WIDTH + 3) + 8 * _SVD_COPIES
    size = rows * columns * entry_bytes * (1 + matrix.is_complex)
    require(size, f"The SVD of a {rows}×{columns} matrix of noisy samples", NOISE_ADVICE)
    bands, exponent, lost = _bands(matrix, floor - _FIRST_GUARD_BITS)
    if lost > _FIRST_GUARD_BITS:
        bands.clear()
        bands, exponent, _ = _bands(matrix, floor - min(lost, -floor) - WIDTH)
    tops = [band.top for band in bands if len(band.digits)]
    top, count, first_row = max(tops, default=0), -floor // WIDTH + 2 if tops else 0, 0
    digits = np.zeros((count, rows, columns), np.complex64 if matrix.is_complex else np.float32)
    for band in bands:
        place = digits[max(top - band.top, 0) :, first_row : first_row + band.shape[0]]
        place[: len(band.digits)] = band.digits[: len(place)]
        first_row += band.shape[0]
    return Planes(digits, -1), exponent + WIDTH * (top + 1)


def _bands(matrix: CauchyLike, floor: int) -> tuple[list[Planes], int, int]:
    """Bands of rows over 2^exponent, the exponent, and the leading bits that cancelled."""
    (mu, rows), (lam, columns) = _distinct(matrix.row_nodes), _distinct(matrix.column_nodes)
    height, bands, bounds = _BAND_ENTRIES // len(columns) + 1, [], []
    with working(WIDTH - floor):
        # Each pair of generators is balanced, since the units of values and directions differ.
        sizes = scale_exponents(matrix.left, axis=0)
        right = matrix.right * powers_of_two(sizes)
        exponent = _size(right)
        right_planes = Planes.from_array(right.T, floor, -exponent)
        for start in range(0, len(rows), height):
            report(f"row {start} of {len(rows)}")
            band = slice(start, start + height)
            nodes, places = np.unique(rows[band], return_inverse=True)
            apart = mu[nodes, None] - lam
            reciprocals = np.where(apart != 0, 1 / apart, mpfr(0))
            bounds.append(_size(reciprocals))
            level = -(-bounds[-1] // WIDTH)
            cauchy = Planes.from_array(reciprocals, floor - WIDTH, -WIDTH * level)
            left = Planes.from_array(matrix.left[band], floor, -sizes)
            entries = left.times(right_planes, floor).entrywise(
                cauchy[places[:, None], columns], floor - WIDTH
            )
            entries = Planes(entries.digits, entries.top + level)
            met = (start <= matrix.met_rows) & (matrix.met_rows < band.stop)
            if met.any():
                given = Planes.from_array(matrix.met_values[met], floor + WIDTH * level, -exponent)
                digits = np.zeros((len(given.digits), *entries.shape), given.digits.dtype)
                digits[:, matrix.met_rows[met] - start, matrix.met_columns[met]] = given.digits
                entries += Planes(digits, given.top)
            bands.append(entries.compact())
    found = (WIDTH * (band.top + 1) for band in bands if len(band.digits))
    return bands, exponent, max(bounds) - max(found, default=max(bounds) + floor)


def _distinct(nodes: Array) -> tuple[Array, Array]:
    position: dict[object, int] = {}
    places = np.array([position.setdefault(node, len(position)) for node in nodes])
    return vector(position), places


def _size(values: Array) -> int:
    return int(scale_exponents(values.reshape(-1, 1), axis=0)[0, 0])
