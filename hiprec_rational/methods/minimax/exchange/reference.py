"""The local extrema of an iterate's error, and the alternating set among them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, largest
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    Degrees,
    Iterate,
    all_finite,
)
from hiprec_rational.methods.minimax.standard_form.form import StandardForm

# A Newton step below this share of a peak's width leaves an error of about its fourth power.
_SHORT_STEP = 0.02
# Enough for bisection to bring a stray point within reach of Newton's method.
_STEPS = 16
# Below these spreads the peaks are followed, and no grid is searched for new ones. A long reference
# is trusted sooner, since its search costs more and its peaks are too close to hide another.
_SETTLED_SPREAD, _SETTLED_SPREAD_IF_LONG, _LONG_REFERENCE = 1e-4, 0.1, 40
# More peaks than this outside the reference show that f has features which R cannot follow.
_SPARE_PEAKS = 4
# A peak below this many rounding errors may be rounding itself.
_NOISE_FACTOR = 4
# Central differences span at most this share of a peak's width.
_WIDEST_DIFFERENCE = 1 / 16
# Zeros of the error only seed the next type, so a few bits of each are enough.
_BISECTIONS = 8


class ErrorSamples(NamedTuple):
    """An iterate's errors at ascending points, with the parts that the next step reuses."""

    points: Array
    errors: Array
    goal: Array
    weight: Array
    q: Array

    def at(self, indices: Array | list[int]) -> "ErrorSamples":
        """The samples with these indices."""
        return ErrorSamples(*(part[indices] for part in self))


def errors_at(form: StandardForm, iterate: Iterate, t: Array) -> ErrorSamples:
    """The errors at t, where the denominator must keep its sign on each interval."""
    goal, weight = form.sample(t)
    p, q = iterate.parts(t)
    errors = goal - weight * p / q
    if not (len(t) and all_finite(errors) and form.is_pole_free(t, q)):
        raise Breakdown
    return ErrorSamples(t, errors, goal, weight, q)


@dataclass(frozen=True)
class Trial:
    """An iterate of type `degrees`, with the peaks of its error.

    `source` is the reference on which the iterate was levelled, if it was.
    """

    iterate: Iterate
    degrees: Degrees
    peaks: ErrorSamples
    is_relative: bool
    source: Array | None = None

    @property
    def points(self) -> Array:
        """Where the error peaks."""
        return self.peaks.points

    @property
    def errors(self) -> Array:
        """The signed error at each peak."""
        return self.peaks.errors

    @cached_property
    def reference(self) -> list[int]:
        """The indices of m + n + 2 large peaks of alternating sign, or of as many as there are."""
        with working(self.bits):
            return alternating(self.errors, sum(self.degrees) + 2)

    @cached_property
    def upper(self) -> mpfr:
        """The highest peak, which bounds the best error from above."""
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
        """The gap between the bounds as a share of `room`, but never below rounding."""
        with working(self.bits):
            rounding = largest(self.peaks.goal) * gmpy2.exp2(-self.bits)
            gap = max(self.upper - self.lower, rounding)
            return gap / max(self.room(self.lower), gap)

    def room(self, level: mpfr) -> mpfr:
        """The size against which a change in the error counts.

        That is the error itself. But a relative error at a `level` near 1 is told from that of
        R = 0 only by its distance from 1.
        """
        return min(self.upper, 1 - level) if self.is_relative else self.upper

    @property
    def bits(self) -> int:
        """The precision in which the errors were found."""
        return self.errors[0].precision

    def levelled_on(self, source: Array) -> "Trial":
        """This trial, noting the reference on which it was levelled."""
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


def find_peaks(form: StandardForm, iterate: Iterate, reference: Array, previous: Trial) -> Trial:
    """The peaks of an iterate that was levelled on `reference`, as the successor of `previous`."""
    if is_settled(previous):
        new = _track(form, iterate, previous.degrees, previous.points)
    else:
        new = survey(form, iterate, previous.degrees, reference)
    return new.levelled_on(reference)


def is_settled(trial: Trial) -> bool:
    """Whether a new peak is too unlikely to be worth a search. The final check would find it."""
    is_long = _LONG_REFERENCE < len(trial.points) <= len(trial.reference) + _SPARE_PEAKS
    return trial.spread < (_SETTLED_SPREAD_IF_LONG if is_long else _SETTLED_SPREAD)


def survey(form: StandardForm, iterate: Iterate, degrees: Degrees, landmarks: Array) -> Trial:
    """Search a grid that is as fine as `landmarks`, and polish each peak that it shows."""
    samples = errors_at(form, iterate, form.grid(landmarks))
    grid, errors = samples.points, samples.errors
    form.check_resolved(largest(errors), degrees)
    signs = np.where(errors > 0, 1, -1)
    rises = np.r_[True, signs[1:] * np.diff(errors) > 0]
    falls = np.r_[signs[:-1] * np.diff(errors) <= 0, True]
    firsts = 1 + np.flatnonzero(np.diff(form.interval_of(grid)))
    rises[firsts] = falls[firsts - 1] = True
    found = np.flatnonzero(rises & falls & (np.abs(errors) > _NOISE_FACTOR * form.noise()))
    if not found.size:
        raise Breakdown
    below, above = grid[np.maximum(found - 1, 0)], grid[np.minimum(found + 1, len(grid) - 1)]
    return Trial(
        iterate, degrees, climb(form, iterate, samples.at(found), below, above), form.is_relative
    )


def _track(form: StandardForm, iterate: Iterate, degrees: Degrees, points: Array) -> Trial:
    """Follow each peak from `points`, where those of a nearby iterate were."""
    start, middles = errors_at(form, iterate, points), form.between(points[:-1], points[1:])
    walls = np.r_[form.anchors[:1], middles, form.anchors[-1:]]
    return Trial(
        iterate, degrees, climb(form, iterate, start, walls[:-1], walls[1:]), form.is_relative
    )


def climb(
    form: StandardForm,
    iterate: Iterate,
    start: ErrorSamples,
    below: Array,
    above: Array,
    steps: int = _STEPS,
) -> ErrorSamples:
    """Move each point, unless it is an anchor, to a peak of |error| between `below` and `above`.

    This is Newton's method on central differences, with bisection where it would leave the bracket.
    """
    found, (lowest, highest) = ErrorSamples(*map(np.copy, start)), form.enclosing(start.points)
    below, above = np.maximum(below, lowest), np.minimum(above, highest)
    clearance = form.clearance(start.points)
    active, widths = np.flatnonzero(clearance > 0), np.minimum(above - below, clearance)
    for _ in range(steps):
        if not active.size:
            break
        t, width = found.points[active], widths[active]
        slope, move = _newton_step(form, iterate, t, found.errors[active], width)
        low, high = np.where(slope > 0, t, below[active]), np.where(slope > 0, above[active], t)
        t = t + move
        inside = (low <= t) & (t <= high) & (np.abs(move) < width)
        t[~inside] = form.between(low[~inside], high[~inside])
        for part, moved in zip(found, errors_at(form, iterate, t), strict=True):
            part[active] = moved
        below[active], above[active] = low, high
        active = active[~(inside & (np.abs(move) < _SHORT_STEP * width))]
        widths[active] = np.minimum(widths[active], form.clearance(found.points[active]))
    # Where a bracket holds several peaks, the search may end lower than it began.
    fallen = np.flatnonzero(found.errors / start.errors < 1)
    for part, old in zip(found, start, strict=True):
        part[fallen] = old[fallen]
    return found


def _newton_step(
    form: StandardForm, iterate: Iterate, t: Array, errors: Array, width: Array
) -> tuple[Array, Array]:
    """The slope of |error|, and the step to the top of its parabola: NaN if that opens upward."""
    # This spacing balances the rounding error of the differences against their truncation error.
    h = width * np.minimum(
        elementwise(gmpy2.cbrt, form.noise() / np.abs(errors)), _WIDEST_DIFFERENCE
    )
    left, right = (form.errors(iterate, t + shift) / errors for shift in (-h, h))
    bend = 2 - left - right
    return right - left, np.where(bend > 0, h * (right - left) / (2 * bend), gmpy2.nan())


def zeros_between(form: StandardForm, trial: Trial) -> Array:
    """Roughly, a zero of the error between each two points of the reference on one interval."""
    points, positive = trial.points[trial.reference], trial.errors[trial.reference][:-1] > 0
    joined = np.diff(form.interval_of(points)) == 0
    low, high, positive = points[:-1][joined], points[1:][joined], positive[joined]
    for _ in range(_BISECTIONS):
        middle = form.between(low, high)
        beyond = (form.errors(trial.iterate, middle) > 0) != positive
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return form.between(low, high)
