"""De la Vallée Poussin's lower bound of the best possible error."""

from bisect import bisect_left
from itertools import groupby

import gmpy2
from flint import acb, arb
from gmpy2 import mpfr

from hiprec_rational.accuracy.proof.pieces import CUT_BITS, constant_as_ball
from hiprec_rational.accuracy.proof.weighted_error import Problem
from hiprec_rational.arithmetic.convert import scaled, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.expressions.enclosures.intervals import lower_end


def best_error_bound(problem: Problem, points: list[mpfr], degrees: tuple[int, int]) -> mpfr:
    """A number that the error of no function of type `degrees` without a pole is below.

    If s beat r wherever f − r alternates, r − s would change sign between those points. So they
    must outnumber the zeros that the numerator of r − s can have by two. r's error is finite.
    """
    (m, n), (mu, nu) = degrees, (problem.p.degree(), problem.q.degree())
    if not (problem.is_weighted or problem.interval.is_finite) and mu <= nu:
        m = min(m, n)  # f is bounded, as r and its error are, so an s that grows cannot compete.
    needed = 2 + (max(mu + n, m + nu) if mu >= 0 else m + nu)
    with working(2 * CUT_BITS + 4 * bits_for(problem.rational.digits)):
        errors = [_signed_error(problem, x) for x in _candidates(problem, points)]
        levels = sorted({abs(error) for error in errors if error})

        def too_high(level: mpfr) -> bool:
            signs = (error > 0 for error in errors if abs(error) >= level)
            return sum(1 for _ in groupby(signs)) < needed

        reached = bisect_left(levels, True, key=too_high)
        return levels[reached - 1] if reached else mpfr(0)


def _candidates(problem: Problem, points: list[mpfr]) -> list[arb]:
    """The points, and the ends and kinks that they may be roundings of, all surely inside.

    Each end and kink comes with close neighbours, in case f has only a limit there.
    """
    ends = problem.interval.lower, problem.interval.upper
    far = scaled(mpfr(1), CUT_BITS // 2)
    marks = [*problem.cuts, *(min(max(end, -far), far) for end in problem.interval.ends())]
    beside = (x + side * max(abs(x), 1) / far for x in marks for side in (-1, 0, 1))
    a, b = map(constant_as_ball, ends)
    balls = [to_ball(x) for x in {*filter(gmpy2.is_finite, points), *beside}]
    # Near enough to 0 for 1/log(x) to have reached its limit.
    balls += [arb((side, -int(far))) for side in (-1, 1)]
    return sorted(x for x in balls if a <= x <= b)


def _signed_error(problem: Problem, x: arb) -> mpfr:
    """A lower bound of the weighted error's size, with the sign of f − r if that is sure."""
    weight, f, r = problem.at(x)
    gap = f - r
    if isinstance(gap, acb):
        return mpfr(0)
    size = max(lower_end(abs(weight * gap)), mpfr(0))
    return size if gap > 0 else -size if gap < 0 else mpfr(0)
