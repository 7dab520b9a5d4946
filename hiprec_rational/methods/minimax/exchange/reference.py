"""The local extrema of an iterate's error, and the alternating set among them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    Degrees,
    Iterate,
    all_finite,
)
from hiprec_rational.methods.minimax.standard_form.problem import Problem

# A Newton step below this share of a peak's width leaves an error of about its fourth power.
_SHORT_STEP = 0.02
_STEPS = 16


class Curve(NamedTuple):
    """An iterate's errors at ascending points, with the parts that the next step reuses."""

    points: Array
    errors: Array
    target: Array
    weight: Array
    q: Array

    def at(self, indices: Any) -> "Curve":
        return Curve(*(part[indices] for part in self))


def curve(problem: Problem, iterate: Iterate, t: Array) -> Curve:
    """The errors at t, over which the denominator must keep its sign."""
    target, weight = problem.sample(t)
    p, q = iterate.parts(t)
    errors = target - weight * p / q
    if not (len(t) and all_finite(errors) and (q * q[0] > 0).all()):
        raise Breakdown
    return Curve(t, errors, target, weight, q)


@dataclass(frozen=True)
class Trial:
    """An iterate of type `degrees`, with the peaks of its error.

    `source` is the reference on which the iterate was levelled, if it was.
    """

    iterate: Iterate
    degrees: Degrees
    peaks: Curve
    source: Array | None = None

    @property
    def points(self) -> Array:
        return self.peaks.points

    @property
    def errors(self) -> Array:
        return self.peaks.errors

    @cached_property
    def reference(self) -> list[int]:
        """The indices of m + n + 2 large peaks of alternating sign, or of as many as there are."""
        with working(self.bits):
            return alternating(self.errors, sum(self.degrees) + 2)

    @cached_property
    def upper(self) -> mpfr:
        with working(self.bits):
            return largest(self.errors)

    @cached_property
    def lower(self) -> mpfr:
        """No function of this type has a smaller error (de la Vallée Poussin's theorem)."""
        if len(self.reference) < sum(self.degrees) + 2:
            return mpfr(0)
        with working(self.bits):
            return min(np.abs(self.errors[self.reference]))

    @cached_property
    def spread(self) -> mpfr:
        """Near 0 for the best approximation, and near 1 far from it. Rounding sets a floor."""
        rounding = largest(self.peaks.target) * gmpy2.exp2(-self.bits)
        return max(self.upper - self.lower, rounding) / self.upper

    @property
    def bits(self) -> int:
        """The precision in which the errors were found."""
        return self.errors[0].precision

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
    samples = curve(problem, iterate, problem.grid(landmarks))
    grid, errors = samples.points, samples.errors
    problem.check_resolved(largest(errors), degrees)
    signs = np.where(errors > 0, 1, -1)
    rises = np.r_[True, signs[1:] * np.diff(errors) > 0]
    falls = np.r_[signs[:-1] * np.diff(errors) <= 0, True]
    found = np.flatnonzero(rises & falls & (np.abs(errors) > 4 * problem.noise()))
    if not found.size:
        raise Breakdown
    below, above = grid[np.maximum(found - 1, 0)], grid[np.minimum(found + 1, len(grid) - 1)]
    return Trial(iterate, degrees, climb(problem, iterate, samples.at(found), below, above))


def track(problem: Problem, iterate: Iterate, degrees: Degrees, points: Array) -> Trial:
    """Follow each peak from `points`, where those of a nearby iterate were."""
    start, middles = curve(problem, iterate, points), problem.between(points[:-1], points[1:])
    walls = np.r_[problem.anchors[:1], middles, problem.anchors[-1:]]
    return Trial(iterate, degrees, climb(problem, iterate, start, walls[:-1], walls[1:]))


def climb(
    problem: Problem,
    iterate: Iterate,
    start: Curve,
    below: Array,
    above: Array,
    steps: int = _STEPS,
) -> Curve:
    """Move each point, unless it is an anchor, to a peak of |error| between `below` and `above`.

    This is Newton's method on central differences, with bisection where it would leave the bracket.
    """
    found, below, above = Curve(*(part.copy() for part in start)), below.copy(), above.copy()
    clearance = problem.clearance(start.points)
    active, widths = np.flatnonzero(clearance > 0), np.minimum(above - below, clearance)
    for _ in range(steps):
        if not active.size:
            break
        t, width = found.points[active], widths[active]
        slope, move = _newton_step(problem, iterate, t, found.errors[active], width)
        low, high = np.where(slope > 0, t, below[active]), np.where(slope > 0, above[active], t)
        t = t + move
        inside = (low <= t) & (t <= high) & (np.abs(move) < width)
        t[~inside] = problem.between(low[~inside], high[~inside])
        for part, moved in zip(found, curve(problem, iterate, t), strict=True):
            part[active] = moved
        below[active], above[active] = low, high
        active = active[~(inside & (np.abs(move) < _SHORT_STEP * width))]
        widths[active] = np.minimum(widths[active], problem.clearance(found.points[active]))
    return found


def _newton_step(
    problem: Problem, iterate: Iterate, t: Array, errors: Array, width: Array
) -> tuple[Array, Array]:
    """The slope of |error|, and the step to the top of its parabola: NaN if that opens upward."""
    # This spacing balances the rounding error of the differences against their truncation error.
    h = width * min(gmpy2.cbrt(problem.noise() / largest(errors)), mpfr(1) / 16)
    left, right = (problem.errors(iterate, t + shift) / errors for shift in (-h, h))
    bend = 2 - left - right
    return right - left, np.where(bend > 0, h * (right - left) / (2 * bend), gmpy2.nan())


def zeros_between(problem: Problem, trial: Trial) -> Array:
    """Roughly, a zero of the error between each two points of the reference."""
    points, positive = trial.points[trial.reference], trial.errors[trial.reference][:-1] > 0
    low, high = points[:-1], points[1:]
    for _ in range(8):
        middle = problem.between(low, high)
        beyond = (problem.errors(trial.iterate, middle) > 0) != positive
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return problem.between(low, high)
