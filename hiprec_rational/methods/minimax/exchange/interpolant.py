"""Rational interpolation of any type in O(n²) operations, by Thiele's continued fraction."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import gmpy2
import numpy as np
from flint import arb_poly
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector, zeros
from hiprec_rational.arithmetic.convert import from_ball, to_ball
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits

Degrees: TypeAlias = tuple[int, int]

# Rounding errors vary smoothly along the nodes, so a few dozen residuals measure them.
_CHECKED_NODES = 24
# Each attempt adds the bits that the last one lacked, so that two are usually enough.
_ATTEMPTS = 6
# The rounding errors that a residual may hold, and the bits added beyond those seen to be missing.
_ALLOWED_ROUNDINGS, _SPARE_BITS = 256, 24
# A residual within this many bits of the values themselves has no correct bit.
_SATURATION_BITS = 64
# Powers of t cancel at most this many bits a node, besides those that the nodes share.
_BITS_PER_NODE = 4


class Breakdown(Exception):
    """A step gave no usable iterate. The caller tries a shorter step or another start."""


@dataclass(frozen=True)
class Iterate:
    """p/q by ascending coefficients, evaluated with `guard` extra bits against cancellation."""

    p: Array
    q: Array
    guard: int = 0

    def parts(self, t: Array) -> tuple[Array, Array]:
        """p(t) and q(t), at the working precision."""
        with extra_bits(self.guard):
            balls = [to_ball(point) for point in t]
            p, q = ([polynomial(ball) for ball in balls] for polynomial in self._polynomials)
        return vector(map(from_ball, p)), vector(map(from_ball, q))

    def denominator(self, t: Array) -> Array:
        """q(t)."""
        return self.parts(t)[1]

    def __call__(self, t: Array) -> Array:
        p, q = self.parts(t)
        return p / q

    @cached_property
    def _polynomials(self) -> list[arb_poly]:
        return [arb_poly([to_ball(c) for c in part]) for part in (self.p, self.q)]


def interpolate(t: Array, values: Array, weights: Array, degrees: Degrees, guard: int) -> Iterate:
    """The function of type (m, n) through m + n + 1 points, right to the working precision.

    Residuals count in proportion to `weights`. `guard` is a first guess at the bits that cancel.
    """
    checked = slice(None, None, 1 + len(t) // _CHECKED_NODES)
    allowed = _ALLOWED_ROUNDINGS * epsilon() * largest(weights * values)
    # No choice of nodes cancels more than this, so that a residual then means no interpolant.
    most = 2 * working_bits() + len(t) * (_BITS_PER_NODE + crowding(t))
    for _ in range(_ATTEMPTS):
        with extra_bits(guard):
            iterate = Iterate(*thiele(t, values, degrees), guard)
        residuals = weights[checked] * (iterate(t[checked]) - values[checked])
        excess = largest(residuals) / allowed if all_finite(residuals) else gmpy2.inf()
        if not excess > 1:
            return iterate
        if guard >= most:
            break
        missing = gmpy2.get_exp(excess) if gmpy2.is_finite(excess) else working_bits()
        # A residual with no correct bit does not say how many are missing.
        is_saturated = missing > working_bits() - _SATURATION_BITS
        guard += missing + _SPARE_BITS + (guard + len(t) if is_saturated else 0)
    raise Breakdown


def thiele(t: Array, values: Array, degrees: Degrees, tie: mpfr = 0) -> tuple[Array, Array]:
    """The coefficients of p and q with p/q = values at t.

    A step writes r = c + (t − z)·s, where c = r(z), and goes on with s. It first inverts r if its
    numerator has the lower degree. The node z has the least |c|, which keeps clear of the infinite
    values that f makes where it is rational in part. The fraction ends early, at a lower type,
    if the values that remain are equal to within the relative distance `tie`.
    """
    m, n = degrees
    t, values, steps = t.copy(), values.copy(), []
    while True:
        inverted = m < n
        if inverted:
            m, n, values = n, m, 1 / values
        pivot = int(np.argmin(np.abs(values)))
        z, c = t[pivot], values[pivot]
        t[pivot], values[pivot] = t[0], values[0]
        t, values = t[1:], values[1:] - c
        steps.append((z, c, inverted))
        if all(abs(value) <= tie * abs(c) for value in values):
            return _expand(steps)
        m, values = m - 1, values / (t - z)


def _expand(steps: list[tuple[mpfr, mpfr, bool]]) -> tuple[Array, Array]:
    """Sum the continued fraction from its far end."""
    p, q = zeros(0), vector([mpfr(1)])
    for z, c, inverted in reversed(steps):
        total = zeros(max(len(p) + 1, len(q)))
        total[1 : len(p) + 1] = p
        total[: len(p)] -= z * p
        total[: len(q)] += c * q
        p, q = (q, total) if inverted else (total, q)
    if not (all_finite(p) and all_finite(q)):
        raise Breakdown
    return p, q


def node_products(t: Array) -> Array:
    """|ω′(t_i)| for ω = Π(t − t_j), where t ascends."""
    products = np.full(len(t), mpfr(1), dtype=object)
    for i in range(len(t) - 1):
        gaps = t[i + 1 :] - t[i]
        products[i] *= np.prod(gaps)
        products[i + 1 :] *= gaps
    return products


def crowding(t: Array) -> int:
    """The leading bits that two neighbours among the ascending t have in common, at most."""
    ratios = np.abs(t[1:]) / np.diff(t)
    return max([0, *(gmpy2.get_exp(ratio) for ratio in ratios if gmpy2.is_regular(ratio))])


def all_finite(values: Array) -> bool:
    """Whether no entry is infinite or NaN."""
    return all(map(gmpy2.is_finite, values))
