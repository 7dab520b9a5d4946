"""Samples of a function, laid where a near-best fit has its peaks of error.

Toward a singular point the peaks on each scale grow in number with the digits that f holds there
above the error. Each panel gets samples in that proportion. They are spaced like Chebyshev's at
the ends, and smoothly between panels, since Löwner's weights suit only a smooth spacing.
"""

from bisect import bisect_right
from collections import Counter
from functools import partial
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hiprec_rational.accuracy.features.resolution import resolving_panels
from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    exponents,
    is_complex,
    largest,
    real_if_possible,
    vector,
)
from hiprec_rational.arithmetic.precision import digits_for, working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.methods.balanced.grid import Grid, Span, right_half
from hiprec_rational.methods.balanced.layout.panels import JumpError, Panel, PanelTree
from hiprec_rational.problem.domain.arcs import RealArc
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage

# Samples of the SVD for each peak of the error. Two are the least that work. Low orders are cheap,
# and get up to the second number more, which is halved at the third.
_PER_PEAK, _EXTRA_PER_PEAK, _LOW_ORDER = 3.5, 12, 10
# Whatever the order, a panel gets the first number of samples, and the second for each turn of f.
_LEAST_COUNT, _PER_TURN = 1, 5
# An oscillation that dies away is sampled for this many turns, and the second number for each pole.
_MOST_TURNS, _TURNS_PER_POLE = 256, 8
# One that does not die away is refused past this many turns, whose SVD would take minutes.
_TURN_LIMIT = 1200
# A panel at the level of the error gets the share of one that is this many bits above it.
_BASE_SHARE = 6
# Corners of the spacing are cut this often. Neighbouring gaps then differ by a few percent.
_SMOOTHINGS = 3
# The points are then averaged this often. Gaps that alternate by even 1% bias the weights badly.
_AVERAGINGS = 4
# Panels of one interval, besides four for each pole. More would mean endless oscillation.
_MOST_PANELS = 700
# Refinement multiplies the density by the first where the peaks are crowded, and by the second.
_LOCAL_BOOST, _GLOBAL_BOOST = 1.6, 1.25
# Points stay this many roundings apart, so that rounding does not disturb their spacing.
_DISTINCT_BITS = 6
# The point that stands in for an infinite end is this part of a step away from it.
_NEAR_END = 1 / 16
# The precision of a first look at f, and the guard bits of a later one.
_PROBE_BITS = 128
# Limits at ±∞ are the same if they agree to this fraction. A callable's may be only doubles.
_SAME_LIMIT = 2.0**-40
# Where f is first looked at, as fractions of each interval. They are in step with no period.
_PROBES = [mpq(k * k + 7 * k, 1248) for k in range(33)]


class Grading:
    """Lays samples of a target's function for any order and level of error."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._function, self._domain = target.continuum()
        self._density, self._boosts = 1.0, Counter[tuple[int, mpq]]()
        self._witnessed, self._witnesses, self._refinements = np.inf, set[mpfr](), 0
        self._fold(False)
        with working(_PROBE_BITS):
            self._check_infinite_ends()
            x = np.concatenate([self._points(k, vector(_PROBES)) for k in range(len(self._trees))])
            self.log_scale = gmpy2.get_exp(largest(self._values(x)))
            self._fold(self._domain.is_symmetric and self._is_even_at(x))

    @stage("samples")
    def grid(self, order: int, level: int) -> Grid:
        """Samples for a fit of this order whose error is some bits above 2^level."""
        self._look_for_features(level)
        self._panels = self._cut(order, level)
        # A fit in x² has half the poles, and so half the peaks.
        poles = order // 2 if self.is_even else order
        per_peak = _PER_PEAK + _EXTRA_PER_PEAK * _LOW_ORDER / (_LOW_ORDER + poles)
        shares = [self._shares(k, level) for k in range(len(self._panels))]
        unit = per_peak * (2 * poles + 2) / sum(share.sum() for share in shares)
        parts, chosen, total = [], [], 0
        for k, (panels, share) in enumerate(zip(self._panels, shares, strict=True)):
            turns = _sampled_turns(panels, order)
            if turns.sum() > _TURN_LIMIT + _TURNS_PER_POLE * order:
                raise InputError(
                    f"{self._function.text} turns more than {_TURN_LIMIT} times by about as much "
                    "as the error, which is past the limit of balanced. Take a shorter interval."
                )
            least = _LEAST_COUNT + _PER_TURN * turns
            boosts = _LOCAL_BOOST ** np.array([self._boosts[k, panel.lower] for panel in panels])
            x = self._laid(k, panels, np.maximum(share * unit, least) * boosts * self._density)
            parts.append(x)
            chosen.append(total + np.arange(0, len(x), 2))
            total += len(x)
        x = np.concatenate(parts)
        if sum(map(len, chosen)) < 2:
            digits = digits_for(working_bits() + self.position_bits(level))
            raise PrecisionError(
                f"This precision cannot tell the samples apart. Try {digits} digits.", digits
            )
        y = self._values(x)
        self.log_scale = max(self.log_scale, gmpy2.get_exp(largest(y)))
        return Grid(x, y, np.concatenate(chosen), self._spans(), self.is_even)

    def position_bits(self, level: int) -> int:
        """The bits that tell the closest samples for this level apart."""
        self._look_for_features(level)
        closest = 0
        for k, panels in enumerate(self._cut(0, level)):
            with working(_PROBE_BITS + max(panel.depth for panel in panels)):
                x = self._points(k, vector([mpq(0), *(panel.upper for panel in panels)]))
                x = x[elementwise(gmpy2.is_finite, x).astype(bool)]
                closest = max(closest, (exponents(x[1:]) - exponents(np.diff(x))).max(initial=0))
        return int(closest)

    def refine(self, crowded: Array, missed: Array) -> None:
        """More samples: near the crowded places, where the error escaped, and a few everywhere."""
        self._refinements += 1
        self._density *= _GLOBAL_BOOST
        near = set()
        for k, place in map(self._place, (*crowded, *missed)):
            lowers = [panel.lower for panel in self._panels[k]]
            at = bisect_right(lowers, place)
            near |= {(k, lower) for lower in lowers[max(at - 2, 0) : at + 1]}
        self._boosts.update(near)
        with working(max(self.log_scale - int(self._witnessed), 0) + _PROBE_BITS):
            self._witness(missed)

    def _fold(self, is_even: bool) -> None:
        self.is_even = is_even
        with working(_PROBE_BITS):
            arcs = list(map(self._arc, range(len(self._spans()))))
            self._trees = [
                PanelTree(partial(self._values_along, k), _neighbours(arc, arcs))
                for k, arc in enumerate(arcs)
            ]

    def _spans(self) -> list[Span]:
        spans = [interval.ends() for interval in self._domain.intervals]
        return right_half(spans) if self.is_even else spans

    def _arc(self, k: int) -> RealArc:
        lower, upper = self._spans()[k]
        return RealArc(lower * lower, upper * upper) if self.is_even else RealArc(lower, upper)

    def _points(self, k: int, places: Array) -> Array:
        """x at fractions of interval k."""
        arc, (lower, upper) = self._arc(k), self._spans()[k]
        start, stop = arc.span
        x = arc.points(start + (stop - start) * places)
        x = elementwise(gmpy2.sqrt, x) if self.is_even else x
        return np.where(places == 0, lower, np.where(places == 1, upper, x.clip(lower, upper)))

    def _place(self, x: mpfr) -> tuple[int, mpq]:
        """The inverse of `_points`."""
        with working(2 * max(x.precision, working_bits()) + 2 * abs(gmpy2.get_exp(x))):
            x = abs(x) if self.is_even else x
            k = max(bisect_right([lower for lower, _ in self._spans()], x) - 1, 0)
            arc = self._arc(k)
            start, stop = arc.span
            return k, mpq((arc.parameter(x * x if self.is_even else x) - start) / (stop - start))

    def _values_along(self, k: int, places: Array) -> Array:
        return self._values(self._points(k, places))

    def _values(self, x: Array) -> Array:
        text, y = self._function.text, self._function.limit_values(x)
        if y.ndim > 1:
            raise InputError("balanced fits real numbers, not matrices. Try aaa or loewner.")
        for point, value in zip(x, y := real_if_possible(y), strict=True):
            if not gmpy2.is_finite(value) or (is_complex(y[:1]) and value.imag != 0):
                raise InputError(
                    f"{text} has no finite real value at x = {show(point)}. balanced needs a "
                    "real function that is continuous on the whole domain."
                )
        return y

    def _is_even_at(self, x: Array) -> bool:
        return bool((self._values(x) == self._values(-x)).all())

    def _check_infinite_ends(self) -> None:
        ends = vector(end for span in self._spans() for end in span if gmpy2.is_infinite(end))
        limits = self._values(ends)
        if len(limits) == 2 and abs(limits[0] - limits[1]) > largest(limits) * _SAME_LIMIT:
            raise InputError(
                f"{self._function.text} has different limits at −inf and inf, and a rational "
                "function has only one."
            )

    def _look_for_features(self, level: int) -> None:
        """Tell the panels of known kinks, and of a point in every feature above the level."""
        if level >= self._witnessed:
            return
        self._witnessed = level
        with working(max(self.log_scale - level, 0) + _PROBE_BITS):
            arcs, found = self._domain.arcs(), resolving_panels(self._target, gmpy2.exp2(level))
            inside, kinks = [], []
            for arc, panels in zip(arcs, found, strict=True):
                inside += list(arc.points(vector((a + b) / 2 for a, b in pairwise(panels.edges))))
                kinks += list(arc.points(vector(panels.breakpoints)))
            self._witness(vector(inside))
            for k, place in map(self._place, kinks):
                self._trees[k].kinks.append(place)

    def _witness(self, new: Array) -> None:
        """Add witnesses, and take all their values anew at the working precision."""
        self._witnesses |= set(new)
        x = vector(sorted(self._witnesses))
        if self.is_even and not self._is_even_at(x):
            self._fold(False)
            self._boosts.clear()
        places, y = [self._place(point) for point in x], self._values(x)
        self.log_scale = max(
            self.log_scale, gmpy2.get_exp(largest(y)) if len(y) else self.log_scale
        )
        for k, tree in enumerate(self._trees):
            own = [i for i, (interval, _) in enumerate(places) if interval == k]
            tree.witness([places[i][1] for i in own], y[own])

    def _cut(self, order: int, level: int) -> list[list[Panel]]:
        found = []
        for k, tree in enumerate(self._trees):
            if (bits := self._target.accuracy_bits) is not None:
                tree.noise = gmpy2.exp2(self.log_scale - int(bits))
            try:
                found.append(tree.panels(level, self.log_scale, _MOST_PANELS + 4 * order))
            except JumpError as jump:
                with working(_PROBE_BITS):
                    x = self._points(k, vector([jump.place]))[0]
                raise InputError(
                    f"{self._function.text} has a jump or no bound near x = {show(x)}. Leave a gap "
                    "there in the domain, as in '[-1, -0.01] + [0.01, 1]'."
                ) from None
        return found

    def _parity(self, k: int) -> int:
        """Whether interval k has an odd count of points. The total is even, for a square matrix.

        On a union, some orders come out well only if a gap begins after a row and others only
        after a column. So each refinement tries another pattern.
        """
        after = [0, *(self._refinements >> gap & 1 for gap in range(len(self._trees) - 1)), 0]
        return after[k] ^ after[k + 1]

    def _shares(self, k: int, level: int) -> Array:
        heights = np.array([panel.height for panel in self._panels[k]])
        return np.maximum(heights - level, 0) + _BASE_SHARE

    def _laid(self, k: int, panels: list[Panel], counts: Array) -> Array:
        """Points of interval k: twice as many as `counts` gives each panel, with the ends."""
        bits = working_bits()
        with working(bits + max(panel.depth for panel in panels) + _PROBE_BITS):
            edges = vector(map(mpfr, [0, *(panel.upper for panel in panels)]))
            angles = elementwise(gmpy2.asin, elementwise(gmpy2.sqrt, edges))
            totals = np.concatenate([[0], np.cumsum(counts)])
            for _ in range(_SMOOTHINGS):
                angles, totals = _corners_cut(angles), _corners_cut(totals)
            steps = np.linspace(0, totals[-1], (int(totals[-1]) | 1) + 1 + self._parity(k))
            at = np.searchsorted(totals, steps, side="right").clip(1, len(totals) - 1)
            fractions = (steps - totals[at - 1]) / (totals[at] - totals[at - 1])
            angles = angles[at - 1] + (angles[at] - angles[at - 1]) * fractions.astype(object)
            for _ in range(_AVERAGINGS):
                angles[1:-1] = (angles[:-2] + 2 * angles[1:-1] + angles[2:]) / 4
            angles = np.column_stack([angles[:-1], (angles[:-1] + angles[1:]) / 2]).ravel()
            right = gmpy2.const_pi() / 2
            angles[0] = angles[1] * _NEAR_END
            angles = np.append(angles, right - (right - angles[-1]) * _NEAR_END)
            x = self._points(k, elementwise(gmpy2.sin, angles) ** 2)
        ends = self._spans()[k]
        x = (x * 1).clip(*ends)
        for index, end in zip((0, -1), ends, strict=True):
            x[index] = end if gmpy2.is_finite(end) else x[index]
        return _distinct(x)


def _sampled_turns(panels: list[Panel], order: int) -> Array:
    """The turns of each panel that get samples of their own.

    A fit follows at most two turns a pole, so the widest of the others set its error. Of very many
    turns, those less than half as wide as these are left out.
    """
    turns, swings = np.array([p.turns for p in panels]), np.array([p.swing for p in panels])
    widest = np.argsort(-swings, kind="stable")
    counts = np.cumsum(turns[widest])
    surplus = widest[counts > _MOST_TURNS + _TURNS_PER_POLE * order]
    if len(surplus):
        unfollowed = swings[widest[counts > _TURNS_PER_POLE * (order + 1)][0]]
        turns[surplus[swings[surplus] < unfollowed - 1]] = 0
    return turns


def _neighbours(arc: RealArc, arcs: list[RealArc]) -> list[mpq]:
    """The near ends of the other intervals, as fractions of this one's span from its start."""
    length = arc.span[1] - arc.span[0]
    before = [mpq((other.upper - arc.lower) / length) for other in arcs if other.upper < arc.lower]
    after = [mpq((other.lower - arc.upper) / length) for other in arcs if other.lower > arc.upper]
    return before + [1 + gap for gap in after]


def _corners_cut(polyline: Array) -> Array:
    """One round of Chaikin's smoothing, which keeps the ends."""
    first, second = polyline[:-1], polyline[1:]
    inner = np.column_stack([(3 * first + second) / 4, (first + 3 * second) / 4]).ravel()
    return np.concatenate([polyline[:1], inner, polyline[-1:]])


def _distinct(x: Array) -> Array:
    """The ascending points that the working precision tells clearly apart, with the last."""
    kept, nearest = [x[0]], gmpy2.exp2(_DISTINCT_BITS - working_bits())
    for point in x[1:]:
        if point - kept[-1] > nearest * abs(point):
            kept.append(point)
    return vector([*kept[:-1], x[-1]] if len(kept) > 1 else kept)
