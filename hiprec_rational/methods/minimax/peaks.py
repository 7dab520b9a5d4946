"""The local extrema of an iterate's error, and the alternating set among them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.methods.minimax.interpolant import Breakdown, Degrees, Iterate, all_finite
from hiprec_rational.methods.minimax.problem import Problem

# A Newton step below this share of a peak's width leaves an error of about its fourth power.
_SHORT_STEP = 0.02
_CLIMBING_STEPS = 16


@dataclass(frozen=True)
class Trial:
    """An iterate of type `degrees`, with the peaks of its error in ascending order.

    `source` is the reference on which the iterate was levelled, if it was.
    """

    iterate: Iterate
    degrees: Degrees
    points: Array
    errors: Array
    source: Array | None = None

    @cached_property
    def reference(self) -> list[int]:
        """The indices of m + n + 2 large peaks of alternating sign, or of as many as there are."""
        return alternating(self.errors, sum(self.degrees) + 2)

    @cached_property
    def upper(self) -> mpfr:
        return largest(self.errors)

    @cached_property
    def lower(self) -> mpfr:
        """No function of this type has a smaller error (de la Vallée Poussin's theorem)."""
        complete = len(self.reference) == sum(self.degrees) + 2
        return min(np.abs(self.errors[self.reference])) if complete else mpfr(0)

    @property
    def spread(self) -> mpfr:
        """0 for the best approximation, and near 1 far from it."""
        return 1 - self.lower / self.upper

    def levelled_on(self, source: Array) -> "Trial":
        return replace(self, source=source)


def alternating(errors: Array, count: int | None = None) -> list[int]:
    """The indices of the largest error in each run of one sign, thinned to `count` if given.

    Thinning drops the smallest first and keeps the signs alternating. The largest always stays.
    """
    sizes = np.abs(errors)
    kept: list[int] = []
    for i in np.flatnonzero(sizes > 0).tolist():
        if not kept or (errors[i] > 0) != (errors[kept[-1]] > 0):
            kept.append(i)
        elif sizes[i] > sizes[kept[-1]]:
            kept[-1] = i
    while count is not None and len(kept) > count:
        last = len(kept) - 1
        choices = (0, last) if last == count else range(last + 1)
        k = min(choices, key=lambda k: sizes[kept[k]])
        if 0 < k < last:
            k -= sizes[kept[k - 1]] < sizes[kept[k + 1]]
            del kept[k]
        del kept[k]
    return kept


def survey(problem: Problem, iterate: Iterate, degrees: Degrees, landmarks: Array) -> Trial:
    """Search a grid that is as fine as `landmarks`, and polish each peak that it shows."""
    grid = problem.grid(landmarks)
    errors = errors_without_poles(problem, iterate, grid)
    problem.check_resolved(largest(errors), degrees)
    signs = np.where(errors > 0, 1, -1)
    rises = np.r_[True, signs[1:] * np.diff(errors) > 0]
    falls = np.r_[signs[:-1] * np.diff(errors) <= 0, True]
    found = np.flatnonzero(rises & falls & (np.abs(errors) > 256 * problem.noise()))
    below, above = grid[np.maximum(found - 1, 0)], grid[np.minimum(found + 1, len(grid) - 1)]
    return _polished(problem, iterate, degrees, grid[found], below, above)


def track(problem: Problem, iterate: Iterate, previous: Trial) -> Trial:
    """Follow the peaks of `previous` to those of a nearby iterate."""
    points = previous.points
    walls = np.r_[points[:1], problem.between(points[:-1], points[1:]), points[-1:]]
    walls[[0, -1]] = problem.anchors[[0, -1]]
    return _polished(problem, iterate, previous.degrees, points, walls[:-1], walls[1:])


def _polished(
    problem: Problem, iterate: Iterate, degrees: Degrees, points: Array, below: Array, above: Array
) -> Trial:
    points = climb(problem, iterate, points, below, above, _CLIMBING_STEPS)
    if not len(points):
        raise Breakdown
    return Trial(iterate, degrees, points, errors_without_poles(problem, iterate, points))


def errors_without_poles(problem: Problem, iterate: Iterate, t: Array) -> Array:
    """The errors at t, over which the denominator must keep its sign."""
    target, weight = problem.sample(t)
    p, q = iterate.parts(t)
    errors = target - weight * p / q
    if not (all_finite(errors) and (q * q[0] > 0).all()):
        raise Breakdown
    return errors


def climb(
    problem: Problem, iterate: Iterate, points: Array, below: Array, above: Array, steps: int
) -> Array:
    """Move each point, unless it is an anchor, to a peak of |error| between `below` and `above`.

    This is Newton's method on central differences, with bisection where it would leave the bracket.
    """
    points, below, above = points.copy(), below.copy(), above.copy()
    active = np.flatnonzero(problem.clearance(points) > 0)
    widths = np.minimum(above - below, problem.clearance(points))
    for _ in range(steps):
        if not active.size:
            break
        t, low, high = points[active], below[active], above[active]
        width = np.minimum(widths[active], problem.clearance(t))
        slope, move = _newton_step(problem, iterate, t, width)
        low, high = np.where(slope > 0, t, low), np.where(slope > 0, high, t)
        inside = (low <= t + move) & (t + move <= high) & (np.abs(move) < width)
        points[active] = t + move
        points[active[~inside]] = problem.between(low[~inside], high[~inside])
        below[active], above[active] = low, high
        active = active[~(inside & (np.abs(move) < _SHORT_STEP * width))]
    return points


def _newton_step(problem: Problem, iterate: Iterate, t: Array, width: Array) -> tuple[Any, Any]:
    """The slope of |error|, and the step to the top of its parabola: NaN if that opens upward."""
    middle = problem.errors(iterate, t)
    # This spacing balances the rounding error of the differences against their truncation error.
    h = width * min(gmpy2.cbrt(problem.noise() / largest(middle)), mpfr(1) / 16)
    left, right = (problem.errors(iterate, t + shift) / middle for shift in (-h, h))
    bend = 2 - left - right
    move = h * (right - left) / (2 * bend)
    return right - left, np.where(bend > 0, move, gmpy2.nan())


def zeros_between(problem: Problem, trial: Trial) -> Array:
    """Roughly, a zero of the error between each two points of the reference."""
    points, positive = trial.points[trial.reference], trial.errors[trial.reference][:-1] > 0
    low, high = points[:-1], points[1:]
    for _ in range(8):
        middle = problem.between(low, high)
        beyond = (problem.errors(trial.iterate, middle) > 0) != positive
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return problem.between(low, high)
