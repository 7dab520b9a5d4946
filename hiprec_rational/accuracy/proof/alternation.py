"""De la Vallée Poussin's lower bound of the best possible error."""

import math
from bisect import bisect_left
from itertools import groupby
from typing import NamedTuple

import gmpy2
from flint import acb, arb
from gmpy2 import mpfr, mpq

from hiprec_rational.accuracy.proof.across_gaps import is_below_every_error
from hiprec_rational.accuracy.proof.pieces import CUT_BITS, constant_as_ball
from hiprec_rational.accuracy.proof.weighted_error import WeightedError
from hiprec_rational.arithmetic.convert import scaled, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.expressions.enclosures.intervals import lower_end
from hiprec_rational.problem.constants import evaluate_constant

# Points this many bits from an end or a cut stand in for it, in case f has only a limit there.
# The nearer is closer to the limit, and the farther survives cancellation of a higher order.
_NEIGHBOUR_BITS = (CUT_BITS // 2, CUT_BITS // 8)


class BestErrorBound(NamedTuple):
    """No function of the type has an error below `value`.

    If `is_global` is false, that is proved only for those whose denominators change sign across
    the same gaps of the domain as that of r.
    """

    value: mpfr
    is_global: bool


def best_error_bound(
    error: WeightedError, points: list[mpfr], degrees: tuple[int, int], width: mpfr
) -> BestErrorBound:
    """The bound for the type `degrees`, from points where the finite error of r may alternate.

    If s beat r wherever f − r alternates, r − s would change sign between those points. So they
    must outnumber by two the zeros that the numerator of r − s has to spare. On a union of
    intervals the bound gives up a little of the relative `width`.
    """
    with working(2 * CUT_BITS + 4 * bits_for(error.rational.digits)):
        zeros, spare = _forced_zeros(error, degrees)
        signed = [(_signed_error(error, x, zeros), x) for x in _candidates(error, points)]
        levels = sorted({abs(value) for value, _ in signed if value})

        def alternant(level: mpfr) -> list[arb]:
            high = ((value, x) for value, x in signed if abs(value) >= level)
            runs = (run for _, run in groupby(high, lambda pair: pair[0] > 0))
            return [max(run, key=lambda pair: abs(pair[0]))[1] for run in runs]

        reached = bisect_left(levels, True, key=lambda level: len(alternant(level)) < spare + 2)
        level = levels[reached - 1] if reached else mpfr(0)
        if len(error.domain.intervals) == 1 or degrees[1] == 0 or not level:
            return BestErrorBound(level, True)
        # The level itself may be an eigenvalue, to within rounding.
        lowered, reference, count = level * (1 - width / 16), alternant(level), sum(degrees) + 2
    if len(reference) >= count and is_below_every_error(
        error, reference[:count], degrees[1], lowered
    ):
        return BestErrorBound(lowered, True)
    return BestErrorBound(level, False)


def _forced_zeros(error: WeightedError, degrees: tuple[int, int]) -> tuple[dict[mpq, int], int]:
    """The zeros that r − s must have, with their orders, and how many more it can have.

    Where the weight grows as h⁻ᵃ, finite errors of r and s force r − s to vanish to the order a.
    That happens at a zero of f under a relative error, and at infinity.
    """
    (m, n), (mu, nu) = degrees, (error.p.degree(), error.q.degree())
    degree = max(mu + n, m + nu) if mu >= 0 else m + nu
    zeros: dict[mpq, int] = {}
    for (anchor, _), near in error.singular_anchors.items():
        growth = near.weight_growth()
        if growth is None:
            continue
        order = int(gmpy2.c_div(growth.numerator, growth.denominator))
        if isinstance(anchor, float):
            degree = min(degree, nu + n - order)
        elif order > 0 and isinstance(anchor, mpq):
            zeros[anchor] = max(zeros.get(anchor, 0), order)
    return zeros, max(degree - sum(zeros.values()), -1)


def _candidates(error: WeightedError, points: list[mpfr]) -> list[arb]:
    """The points, and the ends and cuts that they may be roundings of, all surely in the domain."""
    far = scaled(mpfr(1), _NEIGHBOUR_BITS[0])
    anchors = {evaluate_constant(piece.anchor) for piece in error.cover}
    marks = [x if gmpy2.is_finite(x) else gmpy2.sign(x) * far for x in anchors]
    beside = (
        x + side * scaled(max(abs(x), mpfr(1)), -bits)
        for x in marks
        for bits in _NEIGHBOUR_BITS
        for side in (-1, 0, 1)
    )
    balls = [to_ball(x) for x in {*filter(gmpy2.is_finite, points), *beside}]
    # Near enough to 0 for 1/log(x) to have reached its limit.
    balls += [arb((side, -int(far))) for side in (-1, 1)]
    ends = [
        (constant_as_ball(part.lower), constant_as_ball(part.upper))
        for part in error.domain.intervals
    ]
    return sorted(x for x in balls if any(a <= x <= b for a, b in ends))


def _signed_error(error: WeightedError, x: arb, zeros: dict[mpq, int]) -> mpfr:
    """A lower bound of the weighted error's size, with the sign of (f − r)/Π(x − z) if sure."""
    weight, f, r = error.at(x)
    if isinstance(f - r, acb):
        return mpfr(0)
    size = max(lower_end(abs(weight * (f - r))), mpfr(0))
    gap = (f - r) / math.prod((x - to_ball(z)) ** order for z, order in zeros.items())
    return size if gap > 0 else -size if gap < 0 else mpfr(0)
