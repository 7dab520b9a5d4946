"""The zeros of f under a relative error, which is finite only if r shares them.

Write f = Z·g and r = Z·s, where the polynomial Z holds the k zeros of f on the domain. Then
(f − r)/f = (g − s)/g, so s is the best relative approximation to g, of type (m − k, n).
"""

import math
from dataclasses import dataclass, replace

import gmpy2
import numpy as np
from flint import fmpq_poly
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Scalar, from_dyadic, to_fmpq
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.expressions.enclosures.breakpoints import find_breakpoints
from hiprec_rational.expressions.tree import Node
from hiprec_rational.methods.minimax.standard_form.form import location_bits
from hiprec_rational.methods.minimax.standard_form.values import real_values
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.function import Expression, Function
from hiprec_rational.problem.function.differences import difference_quotient
from hiprec_rational.problem.function.limiting import limit
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core, from_coefficients

# A callable's zeros are looked for on a grid of this many cells, at this precision.
_CELLS, _SEARCH_BITS = 512, 128
# Each zoom keeps two of its cells. The secant method then gains 60% more bits at each step.
_ZOOMS, _ZOOM_CELLS, _SECANT_STEPS = 12, 8, 40
# The order of a zero is read from two points this close. It must be this near a whole number.
_ORDER_BITS, _ORDER_SLACK = 192, 1e-6


@dataclass(frozen=True)
class Zero:
    """f vanishes at x like the power `order`. The domain goes on from x toward `inward`."""

    x: mpfr
    order: int
    inward: mpfr


class Deflated(Function):
    """g = f/Z. Z has whole coefficients if the zeros allow it, so that r can share them exactly."""

    def __init__(self, f: Function, zeros: list[Zero], bits: int) -> None:
        self.f, self.zeros, self.text, self._bits = f, zeros, f.text, bits
        self.is_expression = f.is_expression
        self.degree = sum(zero.order for zero in zeros)
        with working(2 * bits):
            self._factor, self._is_exact = _polynomial_with(zeros, bits)
            are_rational = all(_polynomial_with([zero], bits)[1] for zero in zeros)
        # The error in f itself can be searched with enclosures, if its limits are at exact points.
        self.is_searched_whole = isinstance(f, Expression) and are_rational

    def __call__(self, x: Scalar) -> Scalar:
        if not gmpy2.is_finite(x):
            return gmpy2.nan()
        for zero in self.zeros:
            step = gmpy2.mul_2exp(zero.inward, -self._bits)
            if abs(x - zero.x) < abs(step):  # The quotient is 0/0, and has its limit beside it.
                with working(2 * self._bits):
                    x = zero.x + step
        value = self.f.limit_values(vector([x]))[0]
        divisor = math.prod((x - zero.x) ** zero.order for zero in self.zeros)
        return value / (int(self._factor[self.degree].p) * divisor)

    def breakpoints(self, a: mpfr, b: mpfr) -> list[mpfr]:
        return self.f.breakpoints(a, b)

    def _limit(self, x: Scalar) -> Scalar:
        return limit(self, x)

    def _derivative(self, x: Scalar) -> Scalar:
        return difference_quotient(self, x)

    def restored(self, s: Rational) -> Rational:
        """r = Z·s, with no rounding."""
        product = self._factor * fmpq_poly([to_fmpq(c) for c in core(s).p])
        p = vector(from_dyadic(int(c.p), 1 - c.q.bit_length()) for c in product.coeffs())
        return from_coefficients(p if len(p) else vector([mpfr(0)]), core(s).q, s.digits)

    @property
    def caveats(self) -> list[str]:
        """A warning, if r cannot vanish exactly where f does."""
        if self._is_exact:
            return []
        places = ", ".join(show(zero.x) for zero in self.zeros)
        return [
            f"The fit shares the zeros at x = {places} only to its digits, as they are not all "
            "rational. So strictly its relative error has no bound there."
        ]


def without_zeros(target: Target, resolution: int) -> tuple[Target, Deflated | None]:
    """The target for g, and g. If the error is not relative or f has no zero, `target` itself."""
    f, domain = target.continuum()
    bits = location_bits(resolution)
    if not target.relative:
        return target, None
    with working(2 * bits):
        zeros = [zero for interval in domain.intervals for zero in _zeros(f, interval)]
        for zero in zeros:
            if (
                target.weight is not None
                and _order(target.weight, zero.x, zero.inward) > _ORDER_SLACK
            ):
                raise InputError(
                    f"Both {f.text} and the weight vanish at x = {show(zero.x)}. "
                    "Leave out relative, and divide the weight by |f| yourself."
                )
    if not zeros:
        return target, None
    g = Deflated(f, zeros, bits)
    return replace(target, function=g), g


def undeflated(target: Target) -> Target:
    """The inverse of `without_zeros`."""
    g = target.function
    return replace(target, function=g.f) if isinstance(g, Deflated) else target


def _polynomial_with(zeros: list[Zero], bits: int) -> tuple[fmpq_poly, bool]:
    """Z, and whether it is exact: whether its coefficients are rational to `bits` bits."""
    monic = vector([mpfr(1)])
    for zero in zeros:
        for _ in range(zero.order):
            monic = np.r_[0, monic] - zero.x * np.r_[monic, 0]
    # A coefficient that has cancelled is measured against those of Π(x + |z|).
    sizes = [
        math.prod(sorted(abs(z.x) for z in zeros for _ in range(z.order))[k:])
        for k in range(len(monic))
    ]
    ratios = [
        mpq(gmpy2.f2q(mpfr(c), gmpy2.mul_2exp(mpfr(size), -bits))) if c else mpq(0)
        for c, size in zip(monic, sizes, strict=True)
    ]
    # Any number is this near a fraction whose terms have half the bits. A third is no accident.
    if all(min(abs(c.numerator), c.denominator).bit_length() < bits // 3 for c in ratios):
        return fmpq_poly(fmpq_poly([to_fmpq(c) for c in ratios]).numer()), True
    return fmpq_poly([to_fmpq(mpfr(c, bits)) for c in monic]), False


def _zeros(f: Function, interval: Interval) -> list[Zero]:
    """The zeros of f on an interval. Each must be like a whole power, as a zero of r is."""
    lower, upper = interval.ends()
    if isinstance(f, Expression):
        inner = find_breakpoints(Node("abs", (f.evaluator.tree,)), lower, upper)[0]
    else:
        inner = _dips(f, interval)
    zeros: list[Zero] = []
    for x in sorted(filter(gmpy2.is_finite, {lower, upper, *inner})):
        size = min(abs(x) or mpfr(1), upper - lower)
        close = gmpy2.mul_2exp(size, -_ORDER_BITS)
        if zeros and x - zeros[-1].x < close:
            continue
        sides = [side * size for side in (1, -1) if lower < x + 4 * side * close < upper]
        orders = [_order(f, x, side) for side in sides]
        is_zero = not real_values(f, vector([x]))[0]
        if is_zero and f.accuracy_bits:
            raise InputError(
                f"{f.text} vanishes at x = {show(x)} and computes in floats, which cannot show "
                "the relative error there. Give an expression or an mpmath function."
            )
        if not is_zero and not any(order > _ORDER_SLACK for order in orders):
            continue
        whole = round(orders[0]) if math.isfinite(orders[0]) else 0
        values = [
            real_values(f, vector([x + side * close / size]))[0] / side**whole for side in sides
        ]
        is_whole = whole > 0 and all(abs(order - whole) < _ORDER_SLACK for order in orders)
        if not is_whole or not abs(values[-1] / values[0] - 1) < _ORDER_SLACK:
            raise InputError(
                f"{f.text} vanishes at x = {show(x)} as no rational function does, so no relative "
                "error is below 1 there. Give a weight, or leave that point out of the domain."
            )
        zeros.append(Zero(x, whole, sides[0]))
    return zeros


def _order(f: Function, x: mpfr, inward: mpfr) -> float:
    """The power of the distance from x by which |f| grows, on the side `inward`."""
    step = gmpy2.mul_2exp(inward, -_ORDER_BITS)
    near, far = real_values(f, vector([x + step, x + 2 * step]))
    return float(gmpy2.log2(abs(far / near)))


def _dips(f: Function, interval: Interval) -> list[mpfr]:
    """The zeros of a callable that its changes of sign and the minima of |f| lead to."""
    with working(_SEARCH_BITS):
        (arc,) = interval.arcs()
        first, last = arc.span
        x = arc.points(first + (last - first) * np.arange(1, _CELLS, dtype=object) / _CELLS)
        values = real_values(f, x)
        sizes = np.abs(values)
        minima = (sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:])
        brackets = [x[[k, k + 2]] for k in np.flatnonzero(minima)]
        brackets += [x[[k, k + 1]] for k in np.flatnonzero(values[:-1] * values[1:] < 0)]
        brackets = [_zoomed(f, bracket) for bracket in brackets]
    found = (_secant(f, *bracket) for bracket in brackets)
    return [x for x in found if x is not None]


def _zoomed(f: Function, bracket: Array) -> Array:
    for _ in range(_ZOOMS):
        x = (
            bracket[0]
            + (bracket[1] - bracket[0]) * np.arange(_ZOOM_CELLS + 1, dtype=object) / _ZOOM_CELLS
        )
        values = real_values(f, x)
        changes = np.flatnonzero(values[:-1] * values[1:] < 0)
        k = changes[0] if changes.size else np.argmin(np.abs(values))
        bracket = x[[max(k - 1, 0), min(k + 1, _ZOOM_CELLS)]]
    return bracket


def _secant(f: Function, low: mpfr, high: mpfr) -> mpfr | None:
    """A zero in the bracket, by the secant method on f/f′, whose zeros are all simple."""
    older, x, width = low, high, high - low
    previous = f(older) / f.derivatives(vector([older]))[0]
    for _ in range(_SECANT_STEPS):
        value = f(x)
        if not value:
            break
        ratio = value / f.derivatives(vector([x]))[0]
        older, x, previous = x, x - ratio * (x - older) / (ratio - previous), ratio
        if not low - width <= x <= high + width:
            return None
        if abs(x - older) <= gmpy2.mul_2exp(max(abs(x), width), -3 * working_bits() // 4):
            break
    return mpfr(0) if abs(x) < gmpy2.mul_2exp(width, -working_bits() // 2) else x
