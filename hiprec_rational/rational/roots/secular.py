"""The secular form of a polynomial, and Aberth's iteration on it in scaled doubles.

Given distinct nodes b_j, a monic polynomial of degree n is ∏(x − b_j) · (1 + Σ a_j/(x − b_j)),
where a_j = p(b_j) / ∏_{k≠j}(b_j − b_k). The nearer the nodes are to the roots, the better this
form is conditioned, so doubles can move the nodes and multiprecision need only renew the a_j.
The idea is Bini and Robol's, in MPSolve. Each root is sought as an offset from its node, in
units of the gap to the nearest other node, which frees it from the range and length of a double.
"""

from typing import NamedTuple

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    elementwise,
    exponents,
    from_doubles,
    powers_of_two,
)
from hiprec_rational.arithmetic.convert import scaled

# Nodes that have not converged by then go on in the next round, from a renewed equation.
_MAX_SWEEPS = 60
_BLOCK_ENTRIES = 8192  # Rows are updated in blocks that fit the cache.
# A residual this small beside its terms is rounding error in doubles.
_NOISE = 2.0**-50
# Nodes closer than this are subtracted in multiprecision, since two doubles would lose digits.
_CLOSE = 2.0**-45
# A product of this many mantissas, each at least 1/2, cannot underflow.
_SAFE_FACTORS = 512


class Wide(NamedTuple):
    """Complex doubles with exponents of their own: mantissa · 2^exponent."""

    mantissa: Array
    exponent: Array

    @classmethod
    def of(cls, values: Array) -> "Wide":
        """gmpy2 numbers, rounded to doubles without overflow or underflow."""
        exponent = exponents(values)
        shifts = np.where(exponent == ZERO_EXPONENT, 0, -exponent).astype(object)
        return cls(elementwise(scaled, values, shifts).astype(complex), exponent)

    def normalized(self) -> "Wide":
        """The same numbers, with the modulus of each nonzero mantissa in [1/2, 1)."""
        shift = np.frexp(np.abs(self.mantissa))[1]
        return Wide(self.mantissa * np.ldexp(1.0, -shift), self.exponent + shift)

    def row_products(self) -> "Wide":
        """The product of each row of a normalized matrix."""
        product = Wide(np.ones(len(self.mantissa), complex), self.exponent.sum(axis=1))
        for start in range(0, self.mantissa.shape[1], _SAFE_FACTORS):
            factor = self.mantissa[:, start : start + _SAFE_FACTORS].prod(axis=1)
            product = Wide(product.mantissa * factor, product.exponent).normalized()
        return product


class SecularEquation:
    """The secular form at nonzero `nodes`, where the monic polynomial takes `values`.

    `gaps` are the binary exponents of each node's distance to 0 or a nearer node, and
    `corrections` those of the a_j. `repeated` marks nodes that coincide with an earlier one:
    the form is void if there are any.
    """

    def __init__(self, nodes: Array, values: Array) -> None:
        differences = pairwise_differences(nodes)
        same = differences.mantissa == 0
        self.repeated = np.tril(same, -1).any(axis=1)
        differences.mantissa[same], differences.exponent[same] = 1, 0
        products, heights = differences.row_products(), Wide.of(values)
        self._a = Wide(heights.mantissa / products.mantissa, heights.exponent - products.exponent)
        self._differences, self._same = differences, same
        self.corrections = self._a.normalized().exponent
        self.gaps = np.where(same, exponents(nodes)[:, None], differences.exponent).min(axis=1) - 1

    def offsets(self, moving: Array) -> Array:
        """For each node, the way to a root in units of 2^gap. Only the `moving` ones move."""
        self._scale_rows()
        offsets = np.zeros(len(moving), complex)
        active = np.flatnonzero(moving)
        block = max(_BLOCK_ENTRIES // len(moving), 1)
        with np.errstate(all="ignore"):
            for _ in range(_MAX_SWEEPS):
                if not len(active):
                    break
                count = -(-len(active) // block)
                # Neighbours go to different blocks, so that each sees the other's latest move.
                parts = [self._sweep(active[k::count], offsets) for k in range(count)]
                active = np.sort(np.concatenate(parts))
        return offsets

    def _scale_rows(self) -> None:
        """Row i becomes own/u + one + Σ weights/(1 + u·nearness) = 0, for the offset u."""
        inverse = np.where(self._same, 0, 1 / self._differences.mantissa)
        distance = np.where(self._same, self.gaps[:, None], self._differences.exponent)
        self._nearness = _ldexp(inverse, self.gaps[:, None] - distance)
        self._transposed = np.ascontiguousarray(self._nearness.T)
        sizes = self._a.exponent - distance
        top = np.maximum(sizes.max(axis=1), 0)
        self._weights = _ldexp(inverse * self._a.mantissa, sizes - top[:, None])
        self._own = _ldexp(self._a.mantissa, sizes.diagonal() - top)
        self._one = np.exp2(-np.minimum(top, 1000))

    def _sweep(self, rows: Array, offsets: Array) -> Array:
        """One Aberth step for these rows. Returns those whose residual was above the noise."""
        u, nearness = offsets[rows], self._nearness[rows]
        stretch = 1 + u[:, None] * nearness
        shrink = 1 / stretch
        terms, pull = self._weights[rows] * shrink, nearness * shrink
        rest = self._one[rows] + terms.sum(axis=1)
        value = self._own[rows] + u * rest
        slope = rest - u * np.einsum("ij,ij->i", terms, pull)
        push = (pull - nearness / (stretch + offsets * self._transposed[rows])).sum(axis=1)
        step = value / (slope + value * push)
        size = np.abs(terms.view(float)).sum(axis=1) + self._one[rows] + np.abs(slope)
        going = (np.abs(value) > _NOISE * np.abs(u) * size) & np.isfinite(step)
        offsets[rows[going]] -= step[going]
        return rows[going]


def pairwise_differences(nodes: Array) -> Wide:
    """b_i − b_j, each to the relative accuracy of a double."""
    high, exponent = Wide.of(nodes)
    shifts = np.where(exponent == ZERO_EXPONENT, 0, -exponent).astype(object)
    low = (elementwise(scaled, nodes, shifts) - from_doubles(high)).astype(complex)
    common = np.maximum.outer(exponent, exponent)
    scale = _power_of_two(exponent[:, None] - common)
    high, low = high[:, None] * scale, low[:, None] * scale
    mantissa = (high - high.T) + (low - low.T)
    close = np.abs(mantissa) < _CLOSE
    np.fill_diagonal(close, False)
    rows, columns = np.nonzero(close)
    if len(rows):
        mantissa[close], common[close] = Wide.of(nodes[rows] - nodes[columns])
    return Wide(mantissa, common).normalized()


def beside(points: Array, bits: int) -> Array:
    """A point next to each nonzero one, at a fraction of the distance to its nearest neighbour.

    That distance is taken to be at least 2^(−bits/2) of the point, for the sake of multiple poles.
    """
    points = points[points != 0]
    if not len(points):
        return points
    sizes, distances = exponents(points), pairwise_differences(points).exponent
    np.fill_diagonal(distances, sizes)
    gaps = np.maximum(distances.min(axis=1), sizes - bits // 2)
    return points + gmpy2.const_euler() * powers_of_two(gaps - 2)


def _power_of_two(exponent: Array) -> Array:
    """Clipped well inside the range of doubles, so that no product becomes slow or overflows."""
    return ((np.clip(exponent, -400, 400).astype(np.int64) + 1023) << 52).view(float)


def _ldexp(mantissa: Array, exponent: Array) -> Array:
    return mantissa * _power_of_two(exponent)
