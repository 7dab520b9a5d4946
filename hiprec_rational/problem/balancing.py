"""The row and column weights that make Loewner singular values describe the function.

Deal ascending real points alternately to x and y, and put

    a_i² = ∏_j |x_i − y_j| / ∏_{k≠i} |x_i − x_k|,    b_j² = ∏_i |y_j − x_i| / ∏_{k≠j} |y_j − y_k|.

By Löwner's formula Q_ij = a_i·b_j/(x_i − y_j) has orthonormal columns, and the balanced matrix
diag(a)·L·diag(b) = diag(f(x))·Q − Q·diag(f(y)) has a norm of at most 2·max|f|.
"""

from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    exponents,
    from_doubles,
    imag_part,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.problem.partition import Partition
from hiprec_rational.progress import stage

# Up to this many points, the N² products cost about a second, and the weights get every digit.
EXACT_POINTS = 2500
# The relative error that weights from the fast summation may have. They show about 1e-12.
FAST_ERROR = 1e-10
# Terms of a far block's series, which fall by a factor of 3 or more each.
_TERMS = 26
# Gaps that span more bits than this do not fit in doubles.
_GAP_RANGE = 1800


class Balancing(NamedTuple):
    """A weight for each point, and a bound on their relative error beyond rounding."""

    weights: Array
    error: float


def interlaced(points: Array) -> Partition:
    """Real points in ascending order, dealt to the left and the right in strict alternation."""
    ascending = np.array(sorted(range(len(points)), key=points.__getitem__), dtype=int)
    return Partition(ascending[0::2], ascending[1::2])


@stage("weights")
def balancing_weights(points: Array, exact_points: int = EXACT_POINTS) -> Balancing:
    """a_i or b_j for each of the distinct real points, in the order given.

    More than `exact_points` points take O(N log N) operations in doubles.
    """
    order = np.array(sorted(range(len(points)), key=points.__getitem__), dtype=int)
    x = points[order]
    is_mirrored = (x == -x[::-1]).all()
    sizes = exponents(np.diff(x))
    is_exact = len(x) <= exact_points or np.ptp(sizes) > _GAP_RANGE
    with extra_bits(len(x).bit_length() + 8):
        below = _products(x) if is_exact else _fast_products(x)
        # Mirrored points must get equal weights, so that the matrix splits in two.
        above = (
            below if is_mirrored else _products(-x[::-1]) if is_exact else _fast_products(-x[::-1])
        )
        squares = below * above[::-1]
    weights = zeros(len(x))
    weights[order] = elementwise(gmpy2.sqrt, squares)
    return Balancing(weights, 0 if is_exact else FAST_ERROR)


def quadrature_weights(points: Array, partition: Partition) -> Array:
    """√(Δω/2π) for points iω, by the trapezoidal rule on each side.

    They turn the singular values into Hankel singular values (Gosea, Gugercin and Beattie,
    "Data-driven balancing of linear dynamical systems").
    """
    omega, weights = imag_part(points), np.full(len(points), mpfr(1), dtype=object)
    for side in (partition.left, partition.right):
        ordered = np.array(sorted(side, key=omega.__getitem__), dtype=int)
        if len(ordered) > 1:
            padded = omega[np.r_[ordered[0], ordered, ordered[-1]]]
            widths = (padded[2:] - padded[:-2]) / (4 * gmpy2.const_pi())
            weights[ordered] = elementwise(gmpy2.sqrt, widths)
    return weights


def _products(x: Array) -> Array:
    """For each i, (x_i − x_{i−1})/(x_i − x_{i−2}) · (x_i − x_{i−3})/(x_i − x_{i−4}) ⋯"""
    one = mpfr(1)
    distances = (x[i] - x[:i][::-1] for i in range(len(x)))
    return vector(d[0::2].prod(initial=one) / d[1::2].prod(initial=one) for d in distances)


def _fast_products(x: Array) -> Array:
    """`_products` by a tree code.

    The logarithm of the product is minus the integral of 1/|t − x_i| over every other gap. Each
    point takes the gaps in blocks no longer than their distance, and a block's integral is a
    series in its moments. Distances are sums of gaps, so nothing cancels however they are graded.
    """
    exact_gaps = np.diff(x)[::-1]
    sizes = exponents(exact_gaps)
    gaps = to_doubles(exact_gaps * gmpy2.exp2(-int(sizes.max() + sizes.min()) // 2))
    count = len(gaps)
    lengths, moments, offsets = _blocks(gaps)
    # Point k of the reversed list starts at its own gap k, and integrates over k + 1, k + 3, …
    place, distance = np.arange(1, count + 1), gaps.copy()
    parity, level, integral = place % 2, np.zeros(count, dtype=int), np.zeros(count)
    while len(going := np.flatnonzero(place < count)):
        at, far = place[going], distance[going]
        height = np.minimum(level[going] + 1, np.frexp(at & -at)[1] - 1)
        while (long := (lengths[offsets[height] + (at >> height)] > far) & (height > 0)).any():
            height -= long
        block = offsets[height] + (at >> height)
        length = lengths[block]
        ratio, series = length / (2 * far + length), np.zeros(len(going))
        rows = 2 * block + parity[going]
        for moment in moments[::-1]:
            series = moment[rows] - ratio * series
        single = np.log1p(length / far) * (at % 2 == parity[going])
        integral[going] += np.where(height > 0, ratio * series, single)
        place[going], distance[going], level[going] = at + (1 << height), far + length, height
    products = from_doubles(np.append(np.exp(-integral), 1.0))[::-1].copy()
    products[1::2] *= x[1::2] - x[0]  # An odd count of factors leaves the last one unpaired.
    return products


def _blocks(gaps: Array) -> tuple[Array, Array, Array]:
    """For aligned blocks of 1, 2, 4, … gaps: their lengths, and ∫ u^k du over their even and their
    odd gaps, with u running from −1 to 1 in a block. `offsets` says where each size begins."""
    depth = (len(gaps) - 1).bit_length()
    padded = np.pad(gaps, (0, 2**depth - len(gaps)))
    lengths, moments = [padded], [np.zeros((_TERMS, 2 * len(padded)))]
    for height in range(1, depth + 1):
        ends = np.cumsum(padded.reshape(-1, 2**height), axis=1)
        total = ends[:, -1:]
        scale = 2 / np.where(total > 0, total, 1)
        width = padded.reshape(ends.shape) * scale
        upper = ends * scale - 1
        lower, power, quotient = upper - width, np.ones_like(upper), np.ones_like(upper)
        found = np.empty((_TERMS, 2 * len(ends)))
        for k in range(_TERMS):  # quotient = (upper^(k+1) − lower^(k+1))/(upper − lower)
            found[k] = (width * quotient).reshape(len(ends), -1, 2).sum(axis=1).ravel() / (k + 1)
            power = power * upper
            quotient = quotient * lower + power
        lengths.append(total[:, 0])
        moments.append(found)
    offsets = np.cumsum([0, *map(len, lengths)])
    return np.concatenate(lengths), np.concatenate(moments, axis=1), offsets
