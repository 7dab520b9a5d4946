"""The form that every problem is reduced to: minimise max |goal − weight·R| over bounded t."""

import math
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, from_doubles, vector, zeros
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working, working_bits
from hiprec_rational.methods.minimax.exchange.bases import unevenness_bits
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees, Iterate, crowding
from hiprec_rational.methods.minimax.standard_form.values import weighted_values
from hiprec_rational.methods.minimax.standard_form.variable import Variable
from hiprec_rational.problem.target import Target

# For each gap of a union of intervals, whether the denominator changes sign across it.
Flips: TypeAlias = tuple[bool, ...]

_GUARD_BITS = 40
# An error must stand this far above the rounding level of f to count as resolved.
MARGIN_BITS = 8
# An error this far below the resolution is refused, so no precision is spent on a smaller one.
_OVERSHOOT_BITS = 32
# Every grid holds this many fixed points, wherever the peaks have gone.
_BASE_POINTS = 160
# The range of f only sets guard bits, so a few points show it well enough.
_RANGE_POINTS = 16
# Grids share many points, so this many values are kept. They are computed to the next multiple of
# this many bits, since the precision drifts from step to step.
_MOST_KEPT, _PRECISION_STEP = 10_000, 32
# A grid has 4 points between two landmarks, or 8 if the landmarks are fewer than this.
_FEW_LANDMARKS = 60
# It also closes in on each anchor, to these shares of the distance from the nearest point.
_APPROACHES = (8**-1, 8**-2, 8**-4)
# Values in doubles are taken to lose this many bits, and must still level the error to this share.
_DOUBLE_LOSS_BITS, _WIDEST_SPREAD = 4, 1 / 32


class Unresolved(Exception):
    """The error at the type `degrees` is already below what the precision resolves."""

    def __init__(self, degrees: Degrees, depth: float) -> None:
        self.degrees, self.depth = degrees, depth


@dataclass
class StandardForm:
    """`target` in the variable t, where the goal w·f has the size `scale`.

    `bounded_type` is the type asked for, less any powers that make the error at infinity infinite.
    `anchors` are the ends of the intervals and the kinks inside them, where the error may peak with
    no zero slope. `held` has the goal and the weight at each, since a rounded t would miss a cusp.
    `gaps` are the k for which the domain leaves out the stretch from anchor k to anchor k + 1.
    `flips`, if given, fix the gaps across which a denominator must change sign.
    `resolution` is the number of bits asked for. `marks` are points that every grid holds: those
    that resolve narrow features of f, and peaks that a search overlooked.
    """

    target: Target
    variable: Variable
    bounded_type: Degrees
    anchors: Array
    gaps: tuple[int, ...]
    held: dict[mpfr, tuple[mpfr, mpfr]]
    scale: mpfr
    resolution: int
    backend: str
    flips: Flips | None = None
    marks: Array = field(default_factory=lambda: vector([]))
    _kept: dict[mpfr, tuple[mpfr, mpfr]] = field(default_factory=dict, init=False)

    @property
    def degrees(self) -> Degrees:
        """The type of R."""
        return self.variable.reduced(self.bounded_type)

    def sample(self, t: Array) -> tuple[Array, Array]:
        """The goal and the weight at t. Both are 0 in a gap."""
        pairs, bits = zeros(2, len(t)), working_bits()
        is_new = self.covers(t)
        for i, point in enumerate(t):
            if known := self.held.get(point):
                pairs[:, i], is_new[i] = known, False
            elif (kept := self._kept.get(point)) and kept[0].precision >= bits:
                pairs[:, i], is_new[i] = kept, False
        with working(bits + -bits % _PRECISION_STEP):
            x = self.variable.to_x(t[is_new])
            goal, weight = weighted_values(self.target, x)
            weight = weight * self.variable.factor(x, self.degrees[0] - self.degrees[1])
        pairs[:, is_new] = goal, weight
        if len(self._kept) > _MOST_KEPT:
            self._kept.clear()
        self._kept.update(zip(t[is_new], zip(goal, weight, strict=True), strict=True))
        return pairs[0], pairs[1]

    def errors(self, iterate: Iterate, t: Array) -> Array:
        """goal − weight·R at t."""
        goal, weight = self.sample(t)
        return goal - weight * iterate(t)

    def covers(self, t: Array) -> Array:
        """Which of the points lie in no gap."""
        covered = np.ones(len(t), dtype=bool)
        for k in self.gaps:
            covered &= (t <= self.anchors[k]) | (t >= self.anchors[k + 1])
        return covered

    def interval_of(self, t: Array) -> Array:
        """The index of the interval that holds each point."""
        return np.searchsorted(self.anchors[list(self.gaps)], t)

    def is_pole_free(self, t: Array, q: Array) -> bool:
        """Whether the values q of a denominator keep their sign on each interval, as required."""
        intervals = self.interval_of(t)
        if self.flips is None:
            _, first, groups = np.unique(intervals, return_index=True, return_inverse=True)
            return bool((q * q[first[groups]] > 0).all())
        signed = np.where(np.cumsum([0, *self.flips])[intervals] % 2, -q, q)
        return bool((signed * signed[0] > 0).all())

    def in_class_of(self, iterate: Iterate) -> "StandardForm":
        """This form, for denominators that change sign across the same gaps as the iterate's."""
        form = copy(self)
        is_positive = iterate.denominator(vector((a + b) / 2 for a, b in self.intervals)) > 0
        form.flips = tuple(np.diff(is_positive).tolist())
        return form

    @cached_property
    def intervals(self) -> list[tuple[mpfr, mpfr]]:
        """The ends of each interval, in t."""
        firsts, lasts = [0, *(k + 1 for k in self.gaps)], [*self.gaps, -1]
        return list(zip(self.anchors[firsts], self.anchors[lasts], strict=True))

    @cached_property
    def spans(self) -> list[tuple[mpfr, mpfr]]:
        """The pairs of neighbouring anchors, but for the gaps."""
        return [span for k, span in enumerate(pairwise(self.anchors)) if k not in self.gaps]

    def enclosing(self, t: Array) -> tuple[Array, Array]:
        """The nearest anchors below and above each point."""
        places = np.searchsorted(self.anchors[1:-1], t)
        return self.anchors[places], self.anchors[places + 1]

    def clearance(self, t: Array) -> Array:
        """The distance to the nearest anchor."""
        lower, upper = self.enclosing(t)
        return np.minimum(t - lower, upper - t)

    def between(self, low: Array, high: Array) -> Array:
        """Midpoints, taken geometrically toward an anchor, where points may cluster."""
        middles = (low + high) / 2
        a, b = self.enclosing(middles)
        free = (a < low) & (high < b)
        a, b, low, high = a[free], b[free], low[free], high[free]
        odds = elementwise(gmpy2.sqrt, (b - low) * (b - high) / ((low - a) * (high - a)))
        middles[free] = a + (b - a) / (1 + odds)
        return middles

    def grid(self, landmarks: Array) -> Array:
        """Points that resolve f, the spaces between `landmarks`, and the sides of each anchor."""
        points = vector(sorted({*landmarks, *self.anchors}))
        for _ in range(3 if len(points) < _FEW_LANDMARKS else 2):
            points = np.sort(np.r_[points, self.between(points[:-1], points[1:])])
        places = np.searchsorted(points, self.anchors)
        sides = [
            anchor + (points[neighbour] - anchor) * share
            for anchor, place in zip(self.anchors, places, strict=True)
            for neighbour in (place - 1, place + 1)
            if 0 <= neighbour < len(points)
            for share in _APPROACHES
        ]
        points = vector(sorted({*points, *sides, *self._base, *self.marks}))
        return points[self.covers(points)]

    def inner_points(self, x: Array) -> Array:
        """The t of those x that are neither anchors nor in a gap."""
        t = self.variable.to_t(x)
        # An anchor that went to x and back has been rounded, and is no new point.
        t = t[self.clearance(t) > np.abs(t) * gmpy2.exp2(-self.resolution)]
        return t[self.covers(t)]

    def mark(self, x: Array) -> None:
        """Add these x to every later grid."""
        self.marks = vector(sorted({*self.marks, *self.inner_points(x)}))

    def spread_points(self, count: int) -> Array:
        """About `count` points with no symmetry, shared equally among the intervals."""
        shares = probes(-(-count // len(self.intervals)))
        return np.concatenate([a + (b - a) * shares for a, b in self.intervals])

    def bits(self, level: mpfr, t: Array, accuracy: int) -> int:
        """The precision that gives `accuracy` bits of an error of `level`, at points like t."""
        depth = min(self.depth(level), self.resolution + _OVERSHOOT_BITS)
        shared = crowding(np.sort(np.r_[t, self.anchors]))
        return math.ceil(depth) + shared + accuracy + self.range_bits + _GUARD_BITS

    def depth(self, level: mpfr) -> float:
        """How many bits `level` lies below the size of f."""
        return max(float(gmpy2.log2(self.scale / level)), 0)

    def noise(self) -> mpfr:
        """The rounding error in a value of the error, at the working precision."""
        return self.scale * gmpy2.exp2(-min(working_bits(), self.target.accuracy_bits or math.inf))

    def attainable(self, tolerance: mpfr, level: mpfr) -> mpfr:
        """`tolerance`, or the least spread that doubles allow where f or the back end uses them."""
        if self.target.accuracy_bits is None and self.linear_algebra_bits is None:
            return tolerance
        rounding = self.scale * gmpy2.exp2(_DOUBLE_LOSS_BITS - DOUBLE_BITS)
        return max(tolerance, min(rounding / level, mpfr(_WIDEST_SPREAD)))

    def check_resolved(self, level: mpfr, degrees: Degrees) -> None:
        """Raise `Unresolved` if an error of `level` is too near the rounding level of f."""
        available = min(self.resolution, self.target.accuracy_bits or math.inf)
        if self.depth(level) > available - MARGIN_BITS:
            raise Unresolved(degrees, min(self.depth(level), working_bits()))

    def resembles(self, other: "StandardForm") -> bool:
        """Whether a t of one form serves the other, as it does when only the precision differs."""
        mine, theirs = (
            (len(form.anchors), form.variable.parity, form.variable.mobius)
            for form in (self, other)
        )
        return mine == theirs

    @property
    def is_structured(self) -> bool:
        """Whether the O(n²) steps are used. The other back ends take the textbook route alone."""
        return self.backend == "fast"

    @property
    def linear_algebra_bits(self) -> int | None:
        """The precision of the back end's eigenproblems, if that is fixed."""
        return DOUBLE_BITS if self.backend == "float64" else None

    @property
    def is_relative(self) -> bool:
        """Whether the goal is ±1, so that R = 0 has the error 1 at every point."""
        return self.target.relative and self.target.weight is None

    @cached_property
    def range_bits(self) -> int:
        """The bits that f spans under a relative error. The best error may be as near to 1."""
        if not self.is_relative:
            return 0
        with working(location_bits(self.resolution)):
            weight = self.sample(np.r_[self.spread_points(_RANGE_POINTS), self.anchors])[1]
        return unevenness_bits(weight[weight > 0])

    @cached_property
    def narrowness(self) -> int:
        """The leading bits that all points of the domain have in common."""
        if self.variable.mobius is not None:
            return max(gmpy2.get_exp(self.variable.origin**2 / self.variable.mobius.length), 0)
        lower, upper = hull(self.target)
        return max(gmpy2.get_exp(max(-lower, upper) / (upper - lower)), 0) if lower < upper else 0

    @cached_property
    def _base(self) -> Array:
        return self.spread_points(_BASE_POINTS)


def location_bits(resolution: int) -> int:
    """The precision of ends, kinks and zeros.

    The error takes up to twice the resolution, and a cusp like √|x| must be placed to twice that.
    """
    return 4 * (resolution + _OVERSHOOT_BITS)


def hull(target: Target) -> tuple[mpfr, mpfr]:
    """The least and the greatest point of a target's domain."""
    intervals = target.continuum()[1].intervals
    return intervals[0].ends()[0], intervals[-1].ends()[1]


def probes(count: int) -> Array:
    """Points inside (0, 1) that crowd toward its ends, with no symmetry and no round number."""
    golden_section = 0.382
    return from_doubles(np.sin(np.pi / 2 * (np.arange(count) + golden_section) / count) ** 2)
