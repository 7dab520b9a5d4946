"""Recognition of a function that is itself rational, and so has no error to level.

Values alone cannot tell a rational function from one that is nearly so, as erf is on [20, 21]. A
fit counts as exact only if algebra shows it. Otherwise the values are compared to ever more digits,
until a difference appears or a limit is reached.
"""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import digits_for, epsilon, working
from hiprec_rational.errors import PrecisionError
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees, Iterate, thiele
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.standard_form.values import real_values, weighted_values
from hiprec_rational.methods.minimax.standard_form.zeros import Deflated
from hiprec_rational.methods.minimax.verdict import Verdict, judge
from hiprec_rational.problem.domain import Domain
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.function.rational_type import rational_type
from hiprec_rational.rational.function import from_coefficients

# The comparison ends at the first precision beyond this, which is about 1200 digits.
_DEEPEST_BITS = 4096
# The first comparison has twice the resolution and this, so that no error in reach passes it.
_GUARD_BITS = 64
# Each step of the fraction cancels about this many bits, on an interval that is not narrow.
_BITS_PER_NODE = 8
_CHECKED_POINTS = 32
# A difference at d digits suggests a best error down to about this many digits less.
_SPARE_DIGITS = 30


@dataclass(frozen=True)
class Match:
    """A rational function whose error is rounding alone. `warnings` say if that is not shown."""

    verdict: Verdict
    warnings: tuple[str, ...]


def exact_match(form: StandardForm, degrees: Degrees, digits: int) -> Match | None:
    """f itself, if it has at most this type. If it only nearly has, a `PrecisionError`."""
    f, domain = form.target.continuum()
    bits = 2 * form.resolution + _GUARD_BITS
    found = _recovered(form, degrees, bits)
    if found is None:
        return None
    verdict = judge(form.target, from_coefficients(found.p, found.q, digits), degrees)
    if not verdict.upper <= epsilon() ** 1.5 * form.scale:  # A feature lay between the points.
        return None
    known, first = _known_type(f, domain), found
    while _type_of(found) != known and bits < _DEEPEST_BITS:
        bits *= 2
        found = _recovered(form, degrees, bits)
        if found is None:
            suggested = digits_for(bits) + _SPARE_DIGITS
            raise PrecisionError(
                f"{f.text} is so nearly rational that its best error is too small for {digits} "
                f"digits. Try {suggested} digits.",
                suggested,
            )
    if _type_of(found) != _type_of(first):
        verdict = judge(form.target, from_coefficients(found.p, found.q, digits), degrees)
    if _type_of(found) == known:
        return Match(verdict, ())
    doubt = (
        f"{f.text} agrees with a rational function of type {_type_of(found)} to "
        f"{digits_for(bits)} digits where it was tested, but is not shown to be one. "
        "If it is not, the best error is smaller than this fit's."
    )
    return Match(verdict, (doubt,))


def _known_type(f: Function, domain: Domain) -> Degrees | None:
    if not isinstance(f, Deflated):
        return rational_type(f, domain)
    known = rational_type(f.f, domain)
    return known and (known[0] - f.degree, known[1])


def _type_of(iterate: Iterate) -> Degrees:
    return len(iterate.p) - 1, len(iterate.q) - 1


def _recovered(form: StandardForm, degrees: Degrees, bits: int) -> Iterate | None:
    """A function of at most this type, in powers of x, that agrees with f to `bits` bits.

    Thiele's fraction for a rational function ends: at one step all its remainders become equal, to
    far more bits than any step cancels for another function. Two spare nodes leave room to see it.
    """
    m, n = degrees
    with working(2 * bits + (m + n + 3) * (_BITS_PER_NODE + form.narrowness)):
        tie = gmpy2.exp2(-bits)
        x = form.variable.to_x(form.spread_points(m + n + 3)[: m + n + 3])
        values = real_values(form.target.continuum()[0], x)
        if not values.any():
            return None if form.scale else Iterate(vector([mpfr(0)]), vector([mpfr(1)]))
        try:
            p, q = thiele(x, values, (m + 1, n + 1), tie)
        except Breakdown:
            return None
        p, q = (_cleaned(part, largest(x), tie) for part in (p, q))
        if len(p) > m + 1 or len(q) > n + 1:
            return None
        x = form.variable.all_x(form.spread_points(_CHECKED_POINTS))
        goal, weight = weighted_values(form.target, x)
        if not (np.abs(goal - weight * Iterate(p, q)(x)) <= tie * form.scale).all():
            return None
    # Rounding gives back coefficients such as 1/2 exactly.
    with working(bits + (m + n) * form.narrowness):
        return Iterate(p / q[-1], q / q[-1])


def _cleaned(coefficients: Array, reach: mpfr, tie: mpfr) -> Array:
    """Without the terms that are only what is left of a cancellation."""
    terms = np.abs(coefficients) * reach ** np.arange(len(coefficients), dtype=object)
    kept = terms >= tie * largest(terms)
    return np.where(kept, coefficients, mpfr(0))[: np.flatnonzero(kept)[-1] + 1]
