"""The rules that choose what the next step adds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import Extremum
from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.convert import scaled
from hiprec_rational.linalg.singular.starts import log2
from hiprec_rational.methods.iterate.pool import Pool

# A new point is rounded to this fraction of its peak's width, so all precisions choose the same.
_POINT_BITS = 24
_TIE = 1e-9  # Heights and places nearer than this are equal, whatever the precision.
_HIGH_PEAK = 0.02  # Of the highest. Lower peaks get no new sample.
_WEIGHT_RATE = 0.5  # A weight is multiplied by this power of the local error.
_LARGEST_WEIGHT_STEP = 3  # In bits, so that one small error cannot remove a sample for good.
_WEIGHT_GRID = 1024  # Weights too are rounded, to be the same at all precisions.


@dataclass(frozen=True)
class Landscape:
    """The error of a step."""

    ends: tuple[mpfr, mpfr]
    centre: mpfr  # Parts the left from the right: the origin, if that is inside the interval.
    corners: list[mpfr]  # The origin and the breakpoints of f.
    extrema: list[Extremum]  # Ascending, with the ends and breakpoints; or the real poles alone.

    def peaks(self, pool: Pool) -> list[Extremum]:
        """The critical points or poles that are not yet samples, from left to right."""
        fixed = {*self.ends, *self.corners}
        marks = sorted({*fixed, *(extremum.x for extremum in self.extrema)})
        room = {b: min(b - a, c - b) for a, b, c in zip(marks, marks[1:], marks[2:], strict=False)}
        span = {b: c - a for a, b, c in zip(marks, marks[1:], marks[2:], strict=False)}

        def is_on_mark(x: mpfr) -> bool:
            """A smooth peak at the origin is found a rounding error away from it."""
            return room[x] < _TIE * span[x]

        found = (
            Extremum(_shortened(peak.x, room[peak.x]), abs(peak.error))
            for peak in self.extrema
            if peak.x in room and peak.x not in fixed and not is_on_mark(peak.x)
        )
        return [peak for peak in found if pool.lacks(peak.x)]


def _shortened(x: mpfr, width: mpfr) -> mpfr:
    exponent = gmpy2.get_exp(width) - _POINT_BITS
    return scaled(gmpy2.rint(scaled(x, -exponent)), exponent)


def _highest(peaks: list[Extremum]) -> list[mpfr]:
    """The place of the highest peak, if there is one. Of peaks that tie, the rightmost."""
    top = max((peak.error for peak in peaks), default=0)
    return [peak.x for peak in peaks if peak.error >= top * (1 - _TIE)][-1:]


def _lacking(pool: Pool, points: list[mpfr]) -> list[mpfr]:
    return [x for x in dict.fromkeys(points) if pool.lacks(x)]


def paper_rule(step: int, pool: Pool, error: Landscape) -> Pool:
    """The origin and the highest peak; then the ends; then the highest peak on each side."""
    peaks = error.peaks(pool)
    if step == 1:
        return pool.with_points(_lacking(pool, error.corners + _highest(peaks)))
    if step == 2 and (ends := _lacking(pool, list(error.ends))):
        return pool.with_points(ends)
    left = [peak for peak in peaks if peak.x < error.centre]
    return pool.with_points(_highest(left) + _highest(peaks[len(left) :]))


def weighted_rule(step: int, pool: Pool, error: Landscape) -> Pool:
    """Sample every peak that has no sample near it, and shift weight to where the error is large.

    As in Lawson's iteration, the weight of a row and column grows with the local error.
    """
    peaks = error.peaks(pool)
    top = max(abs(extremum.error) for extremum in error.extrema)
    high = [
        peak.x for peak in peaks if peak.error >= _HIGH_PEAK * top and _is_bare(peak.x, pool, error)
    ]
    pool = pool.with_points(_lacking(pool, [*error.corners, *error.ends, *high]))
    if not 0 < top < gmpy2.inf():
        return pool
    places = vector(extremum.x for extremum in error.extrema)
    heights = log2(vector(abs(extremum.error) for extremum in error.extrema))
    padded = np.concatenate([heights[:1], heights, heights[-1:]])
    below, above = (np.searchsorted(places, pool.table.x, side) for side in ("left", "right"))
    envelope = np.maximum(padded[below], padded[above + 1])
    change = np.maximum(_WEIGHT_RATE * (envelope - heights.max()), -_LARGEST_WEIGHT_STEP)
    weights = pool.log_weights + np.round(change * _WEIGHT_GRID) / _WEIGHT_GRID
    return replace(pool, log_weights=weights - weights.max())


def _is_bare(x: mpfr, pool: Pool, error: Landscape) -> bool:
    """Whether no row lies within half of the way from x to the nearest other extremum."""
    marks = {*error.ends, *error.corners, *(extremum.x for extremum in error.extrema)}
    reach = sorted(abs(mark - x) for mark in marks)[1] / 2
    is_pole = not gmpy2.is_finite(error.extrema[0].error)
    return is_pole or not (np.abs(pool.table.x[pool.sets.left] - x) < reach).any()


RULES: dict[str, Callable[[int, Pool, Landscape], Pool]] = {
    "paper": paper_rule,
    "weighted": weighted_rule,
}
