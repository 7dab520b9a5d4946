"""From a descriptor system to monomial coefficients: choosing and checking the two precisions.

The reduction to Hessenberg form loses bits to the pencil's grading, and the monomial form loses
others to poles that cluster. The first step is the costly one, so each has its own precision.
"""

import gmpy2
import numpy as np
from flint import acb_poly
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    exponents,
    is_complex,
    largest,
    vector,
)
from hiprec_rational.arithmetic.convert import scaled, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import PrecisionError
from hiprec_rational.rational.forms.descriptor import Pencil, Reduction, reduce_pencil
from hiprec_rational.rational.forms.trimming import spread, trim_noise
from hiprec_rational.rational.function import Rational, core, from_coefficients
from hiprec_rational.rational.polynomial import (
    BallPolynomial,
    ball_exponent,
    round_polynomials,
    uncertainty,
)
from hiprec_rational.rational.roots.secular import beside

# An attempt at least doubles a precision that gave nothing, so this many reach any usable one.
_ATTEMPTS = 12
# Checking the reduction costs a solve for each scale: the smallest, the largest and one between.
_CHECKED_SCALES = 3
# Cancellation in the monomial form varies slowly, so a subset of the points shows it.
_CHECKED_POINTS = 64
# Each attempt has these bits beyond the estimate of what it loses.
_MARGIN_BITS = 32
# Growth in a long elimination outweighs that margin: it takes about a bit for this many states.
_STATES_A_BIT = 10
# FLINT computes in whole limbs, so the rest of the last one is free.
_LIMB_BITS = 64
# A measured accuracy of fewer bits than this says nothing about how many are missing.
_MEANINGFUL_BITS = 8
# A pole this many times outside the points' range of sizes gets a check of its own.
_OUTSIDE_FACTOR = 8


def transfer_function(
    system: tuple[Array, ...],
    digits: int,
    guard_bits: int,
    points: Array | None,
    noise: mpfr | None,
) -> Rational:
    """C (xE − A)⁻¹ B + D for the system (E, A, B, C, D), as `from_realization` describes it."""
    e, a, b, c, d = system
    e, a, b, c = _connected_part(e, a, b, c)
    if not len(a):
        return from_coefficients(d.reshape(1, *_value_shape(d)), vector([mpfr(1)]), digits)
    bits = bits_for(digits) + guard_bits
    with working(bits):
        pencil = Pencil(e, a, b, c)
        points = (
            _default_points(e, a) if points is None else vector(filter(gmpy2.is_finite, points))
        )
        precision = bits + max(_MARGIN_BITS, len(a) // _STATES_A_BIT)
        # Folding squares the matrix, and with it the grading.
        precision += _grading(e) * (2 if pencil.halves else 1)
        for _ in range(_ATTEMPTS):
            precision += -precision % _LIMB_BITS
            reduction = _reduce(pencil, precision)
            accuracy = _accuracy(reduction, points, bits) if reduction else 0
            if reduction and accuracy >= bits:
                r = trim_noise(_expand(reduction, d, digits, points, bits), points, noise)
                accuracy = _accuracy(reduction, _beyond(core(r).poles(), points, bits), bits)
                if accuracy >= bits:
                    return r
            precision += (
                bits + _MARGIN_BITS - accuracy if accuracy > _MEANINGFUL_BITS else precision
            )
    raise PrecisionError("The realization is too ill-conditioned for its poles to be resolved.")


def _value_shape(d: Array) -> tuple[int, ...]:
    return () if d.size == 1 else d.shape


def _connected_part(e: Array, a: Array, b: Array, c: Array) -> tuple[Array, Array, Array, Array]:
    """Without the states that the pattern of zeros cuts off from the inputs or the outputs."""
    links = (e != 0) | (a != 0)
    kept = _reached(links, (b != 0).any(axis=1)) & _reached(links.T, (c != 0).any(axis=0))
    return e[np.ix_(kept, kept)], a[np.ix_(kept, kept)], b[kept], c[:, kept]


def _reached(links: Array, reached: Array) -> Array:
    fresh = reached
    while fresh.any():
        fresh = links[:, fresh].any(axis=1) & ~reached
        reached = reached | fresh
    return reached


def _default_points(e: Array, a: Array) -> Array:
    radius = largest(a) / largest(e) if largest(a) and largest(e) else mpfr(1)
    return vector(radius * gmpy2.exp(mpc(0, k + 0.5)) for k in range(6))


def _grading(e: Array) -> int:
    """A first guess at the bits that the reduction loses: the spread of the rows of E."""
    sizes = exponents(e.diagonal())
    sizes = sizes[sizes != ZERO_EXPONENT]
    return int(np.ptp(sizes)) if len(sizes) else 0


def _reduce(pencil: Pencil, precision: int) -> Reduction | None:
    """None if the matrix to invert is singular at this precision."""
    try:
        with working(precision):
            return reduce_pencil(pencil)
    except ZeroDivisionError:
        return None


def _accuracy(reduction: Reduction, points: Array, bits: int) -> int:
    """The reduction's correct bits, on the real axis at a few of the points' scales."""
    sizes = np.unique(exponents(points[points != 0]))
    if len(sizes) > _CHECKED_SCALES:
        sizes = np.linspace(sizes[0], sizes[-1], _CHECKED_SCALES).astype(int)
    probes = [scaled(gmpy2.const_euler(), int(size)) for size in sizes]
    return min((reduction.accuracy(x, bits) for x in probes), default=bits)


def _beyond(poles: Array, points: Array, bits: int) -> Array:
    """The scales of the smallest and the largest pole, where they are well outside the points'.

    They are bounded, since a pole that belongs at 0 comes out as noise at every precision.
    """
    sizes, reach = [abs(x) for x in points if x != 0] or [mpfr(1)], gmpy2.exp2(bits // 2)
    low, high, moduli = min(sizes), max(sizes), sorted(abs(z) for z in poles if z != 0)
    below = [max(size, low / reach) for size in moduli[:1] if _OUTSIDE_FACTOR * size < low]
    return vector(
        below + [min(size, high * reach) for size in moduli[-1:] if size > _OUTSIDE_FACTOR * high]
    )


def _expand(reduction: Reduction, d: Array, digits: int, points: Array, bits: int) -> Rational:
    """The monomial form, with the bits that cancel in it at the points and beside the poles."""
    precision, guesses = 2 * reduction.bits, None
    # The check is made beside the samples, since no relative accuracy exists at a zero of p.
    points = beside(spread(vector(sorted(set(points), key=abs)), _CHECKED_POINTS), bits)
    for _ in range(_ATTEMPTS):
        with working(precision):
            entries, q = reduction.polynomials()
            if is_complex(d):
                entries, q = [acb_poly(p) for p in entries], acb_poly(q)
            entries = [p + q * to_ball(value) for p, value in zip(entries, d.flat, strict=True)]
            shortfall = _shortfall(entries, q, points, bits)
            if shortfall <= 0:
                p, below = round_polynomials(entries), round_polynomials([q])[:, 0]
                r = from_coefficients(p.reshape(len(p), *_value_shape(d)), below, digits, guesses)
                guesses = core(r).poles()
                shortfall = _shortfall(entries, q, beside(guesses, bits), bits)
                if shortfall <= 0:
                    return r
        precision += (
            shortfall + _LIMB_BITS if shortfall < bits - 2 * _MEANINGFUL_BITS else precision
        )
    raise PrecisionError("The realization's poles are too clustered for a monomial form.")


def _shortfall(entries: list[BallPolynomial], q: BallPolynomial, points: Array, bits: int) -> int:
    """The bits that the coefficients lack for p and q to be right at these points."""
    worst = 0
    vanishes = all(ball.contains(0) for p in entries for ball in p.coeffs())
    for polynomials in [[q]] if vanishes else [entries, [q]]:
        errors = uncertainty(polynomials, points)
        for x, error in zip(map(to_ball, points), errors, strict=True):
            worst = max(worst, error + bits - max(ball_exponent(p(x)) for p in polynomials))
    return int(worst)
