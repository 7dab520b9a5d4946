"""The real zeros of a tree, isolated in ball arithmetic and polished by Newton's method."""

from collections import deque
from itertools import pairwise

import gmpy2
from flint import acb, arb
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import from_ball, scaled, to_ball
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.expressions.enclosures.growth import growth_of
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.expressions.enclosures.ranges import value_range
from hiprec_rational.expressions.evaluation import Evaluator

# Zeros up to this multiplicity are isolated by a derivative that has none there.
_HIGHEST_MULTIPLICITY = 4
# Isolation needs no more than these bits, and leaves a piece once it has this many of its position.
_SEARCH_BITS, _NARROWEST_BITS = 192, 160
# No zeros are sought beyond 2 to ± this power, the range of doubles.
_FARTHEST_EXPONENT = 1024
# A piece on which f seems undefined or identically zero is still bisected to this depth.
_LEAST_DEPTH = 8
# Where f underflows or its enclosures stay wide, splitting shows nothing. The search gives up
# once such idle splits outnumber those that see f or f′ change sign by this many.
_MAX_IDLE_SPLITS = 300
# With this many pieces waiting, the search checks whether one of them alone holds more
# oscillations than the budget could follow, as for sin x on a half-line.
_CROWD = 256

_Bracket = tuple[mpfr, mpfr, int]


def real_zeros(f: Evaluator, a: mpfr, b: mpfr, budget: int) -> tuple[list[mpfr], int]:
    """The zeros in [a, b], and the pieces looked at. If that is the budget, some may be missing."""
    far = scaled(mpfr(1), _FARTHEST_EXPONENT)
    ends = [max(a, -far), *([mpfr(0)] if a < 0 < b else []), min(b, far)]
    with working(_SEARCH_BITS):
        brackets, spent = _isolate(f, ends, budget)
    found = [x for x in ends if _sign(f, x, 0) == 0]
    for lower, upper, order in brackets:
        found += _zeros_of_derivative(f, lower, upper, 0, order)
    return [x for x in found if abs(x) < far], spent


def split_point(lower: mpfr, upper: mpfr) -> mpfr:
    """The middle of a piece on one side of 0: on a log scale if it spans many octaves."""
    if upper <= 0:
        return -split_point(-upper, -lower)
    if 8 * lower >= upper:
        return (lower + upper) / 2
    if lower < 1 < upper:
        return mpfr(1)
    top = gmpy2.get_exp(upper)
    return scaled(mpfr(1), (gmpy2.get_exp(lower) + top) // 2 - 1 if lower else 2 * top - 4)


def _isolate(f: Evaluator, ends: list[mpfr], budget: int) -> tuple[list[_Bracket], int]:
    """Pieces that may hold zeros, each with the order of a derivative that has none there."""
    brackets: list[_Bracket] = []
    queue = deque((lower, upper, 0) for lower, upper in pairwise(ends))
    idle, has_dropped = 0, False
    for spent in range(budget):
        if not queue:
            return brackets, budget if has_dropped else spent
        lower, upper, depth = queue.popleft()
        ball = to_ball(lower).union(to_ball(upper))
        terms = f.taylor(ball, _HIGHEST_MULTIPLICITY + 1) or [f.ball(ball)]
        order = next((k for k, term in enumerate(terms) if _excludes_zero(term)), None)
        if order == 0 or (order is None and _range_excludes_zero(f, Range(lower, upper), terms[0])):
            continue
        if order is not None or _is_narrow(lower, upper):
            brackets.append((lower, upper, order or 1))
            continue
        middle = split_point(lower, upper)
        # Where f is undefined or identically zero, splitting would never end.
        if depth >= _LEAST_DEPTH:
            points = lower, middle, upper
            signs = {_sign(f, x, 0) for x in points}
            if not any(signs):
                continue
            varies = signs >= {-1, 1} or {_sign(f, x, 1) for x in points} >= {-1, 1}
            if varies and len(queue) > _CROWD and _is_faster(f, middle, budget / (upper - lower)):
                break
            idle += -1 if varies else 1
            if idle > _MAX_IDLE_SPLITS and not varies:
                has_dropped = True
                continue
        queue += [(lower, middle, depth + 1), (middle, upper, depth + 1)]
    return brackets, budget


def _is_faster(f: Evaluator, x: mpfr, rate: mpfr) -> bool:
    """Whether both f′/f and f″/f′ exceed the rate at x."""
    terms = f.taylor(to_ball(x), 3)
    return terms is not None and all(abs(v) > abs(u) * to_ball(rate) for u, v in pairwise(terms))


def _excludes_zero(ball: arb | acb) -> bool:
    return ball.is_finite() and not ball.contains(0)


def _range_excludes_zero(f: Evaluator, x: Range, ball: arb | acb) -> bool:
    """Ranges still decide where the `ball` of f overflows, or is too wide far from 0."""
    if abs(x).lower < 1:
        return not ball.is_finite() and abs(value_range(f.tree, x)).lower > 0
    return abs(value_range(f.tree, x)).lower > 0 or abs(growth_of(f.tree, x).factor).lower > 0


def _is_narrow(lower: mpfr, upper: mpfr) -> bool:
    size = max(abs(lower), abs(upper))
    return upper - lower <= scaled(size, -_NARROWEST_BITS) or (
        gmpy2.get_exp(size) < -_FARTHEST_EXPONENT
    )


def _zeros_of_derivative(f: Evaluator, a: mpfr, b: mpfr, order: int, free: int) -> list[mpfr]:
    """By Rolle's theorem: a derivative is monotone between the zeros of the next."""
    if order == free:
        return []
    cuts = [a, *_zeros_of_derivative(f, a, b, order + 1, free), b]
    signs = [_sign(f, x, order) for x in cuts]
    found = [x for x, sign in zip(cuts, signs, strict=True) if sign == 0]
    for (lower, upper), (left, right) in zip(pairwise(cuts), pairwise(signs), strict=True):
        if left and right and left != right:
            found.append(_polish(f, lower, upper, order, left))
    return sorted(set(found))


def _sign(f: Evaluator, x: mpfr, order: int) -> int | None:
    """The sign of a derivative: 0 if it vanishes to within x's last bits, None if undefined."""
    # Looser for lower orders, so that a zero of one derivative can be seen as one of the last.
    blur = 8 * (_HIGHEST_MULTIPLICITY - order) - working_bits()
    ball = to_ball(x) * arb(1, (1, blur))
    terms = f.taylor(ball, order + 1) if order else [f.ball(ball)]
    if terms is None or not terms[order].is_finite():
        return None
    return 1 if terms[order] > 0 else -1 if terms[order] < 0 else 0


def _polish(f: Evaluator, lower: mpfr, upper: mpfr, order: int, left: int) -> mpfr:
    """Newton's method, with bisection whenever a step leaves the bracket or is slow."""
    x, last = split_point(lower, upper), upper - lower
    for _ in range(2 * working_bits()):
        sign = _sign(f, x, order)
        if not sign:
            break
        lower, upper = (x, upper) if sign == left else (lower, x)
        terms = f.taylor(to_ball(x), order + 2)
        step = from_ball(terms[order] / terms[order + 1] / (order + 1)) if terms else gmpy2.nan()
        if not (lower < x - step < upper and 2 * abs(step) < last):
            step = x - split_point(lower, upper)
        x, last = x - step, abs(step)
    return x
