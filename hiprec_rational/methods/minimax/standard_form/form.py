"""The form that every problem is reduced to: minimise max |target − weight·R| for t in [a, b]."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, from_doubles, vector
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working_bits
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees, Iterate, crowding
from hiprec_rational.methods.minimax.standard_form.values import weighted_values
from hiprec_rational.methods.minimax.standard_form.variable import Variable
from hiprec_rational.problem.target import Target

_GUARD_BITS = 40
# An error must stand this far above the rounding level of f to count as resolved.
MARGIN_BITS = 8
_BASE_POINTS = 160


class Unresolved(Exception):
    """The error at the type `degrees` is already below what the precision resolves."""

    def __init__(self, degrees: Degrees, depth: float) -> None:
        self.degrees, self.depth = degrees, depth


@dataclass
class StandardForm:
    """`task` in the variable t, where the target has the size `scale`.

    `bounded_type` is the type asked for, less any powers that make the error at infinity infinite.
    `anchors` are the two ends and the kinks between them, where the error may peak with no zero
    slope. `held` has the target and the weight at each, since a rounded t would miss a cusp.
    `resolution` is the number of bits asked for. `missed` collects peaks that a search overlooked.
    """

    target: Target
    asked: Degrees
    variable: Variable
    bounded_type: Degrees
    anchors: Array
    held: dict[mpfr, tuple[mpfr, mpfr]]
    scale: mpfr
    resolution: int
    backend: str
    missed: Array = field(default_factory=lambda: vector([]))

    @property
    def degrees(self) -> Degrees:
        """The type of R."""
        return self.variable.reduced(self.bounded_type)

    def sample(self, t: Array) -> tuple[Array, Array]:
        """The target and the weight at t."""
        free = np.array([point not in self.held for point in t], dtype=bool)
        pairs = np.empty((2, len(t)), dtype=object)
        x = self.variable.to_x(t[free])
        pairs[0, free], weight = weighted_values(self.target, x)
        pairs[1, free] = weight * self.variable.factor(x, self.degrees[0] - self.degrees[1])
        for i in np.flatnonzero(~free):
            pairs[:, i] = self.held[t[i]]
        return pairs[0], pairs[1]

    def errors(self, iterate: Iterate, t: Array) -> Array:
        goal, weight = self.sample(t)
        return goal - weight * iterate(t)

    def clearance(self, t: Array) -> Array:
        """The distance to the nearest anchor."""
        lower, upper = self._enclosing(t)
        return np.minimum(t - lower, upper - t)

    def between(self, low: Array, high: Array) -> Array:
        """Midpoints, taken geometrically toward an anchor, where points may cluster."""
        middles = (low + high) / 2
        a, b = self._enclosing(middles)
        free = (a < low) & (high < b)
        a, b, low, high = a[free], b[free], low[free], high[free]
        odds = elementwise(gmpy2.sqrt, (b - low) * (b - high) / ((low - a) * (high - a)))
        middles[free] = a + (b - a) / (1 + odds)
        return middles

    def grid(self, landmarks: Array) -> Array:
        """Points that resolve f, the gaps between `landmarks`, and the sides of each anchor."""
        points = vector(sorted({*landmarks, *self.anchors}))
        for _ in range(3 if len(points) < 60 else 2):
            points = np.sort(np.r_[points, self.between(points[:-1], points[1:])])
        places = np.searchsorted(points, self.anchors)
        sides = [
            anchor + (points[neighbour] - anchor) / 8**k
            for anchor, place in zip(self.anchors, places, strict=True)
            for neighbour in (place - 1, place + 1)
            if 0 <= neighbour < len(points)
            for k in (1, 2, 4)
        ]
        return vector(sorted({*points, *sides, *self._base, *self.missed}))

    def bits(self, level: mpfr, t: Array, accuracy: int) -> int:
        """The precision that gives `accuracy` bits of an error of `level`, at points like t."""
        depth = min(self.depth(level), self.resolution + 32)
        shared = crowding(np.sort(np.r_[t, self.anchors]))
        return math.ceil(depth) + shared + accuracy + _GUARD_BITS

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
        rounding = self.scale * gmpy2.exp2(4 - DOUBLE_BITS)
        return max(tolerance, min(rounding / level, mpfr(1) / 32))

    def check_resolved(self, level: mpfr, degrees: Degrees) -> None:
        available = min(self.resolution, self.target.accuracy_bits or math.inf)
        if self.depth(level) > available - MARGIN_BITS:
            raise Unresolved(degrees, min(self.depth(level), working_bits()))

    def resembles(self, other: "StandardForm") -> bool:
        """Whether the two differ only in precision, so that a t of one serves the other."""
        mine, theirs = (
            (len(p.anchors), p.variable.parity, p.variable.mobius, p.degrees) for p in (self, other)
        )
        return mine == theirs

    @property
    def is_structured(self) -> bool:
        """Whether the O(n²) steps are used. The other back ends take the textbook route alone."""
        return self.backend == "fast"

    @property
    def linear_algebra_bits(self) -> int | None:
        return DOUBLE_BITS if self.backend == "float64" else None

    @cached_property
    def narrowness(self) -> int:
        """The leading bits that all points of the interval have in common."""
        lower, upper = self.target.continuum()[1].ends()
        if self.variable.mobius is not None:
            return max(gmpy2.get_exp(self.variable.origin**2 / self.variable.mobius.length), 0)
        return max(gmpy2.get_exp(max(-lower, upper) / (upper - lower)), 0) if lower < upper else 0

    @cached_property
    def _base(self) -> Array:
        lower, upper = self.anchors[[0, -1]]
        return lower + (upper - lower) * probes(_BASE_POINTS)

    def _enclosing(self, t: Array) -> tuple[Array, Array]:
        places = np.searchsorted(self.anchors[1:-1], t)
        return self.anchors[places], self.anchors[places + 1]


def probes(count: int) -> Array:
    """Points inside (0, 1) that crowd toward its ends, with no symmetry and no round number."""
    return from_doubles(np.sin(np.pi / 2 * (np.arange(count) + 0.382) / count) ** 2)
