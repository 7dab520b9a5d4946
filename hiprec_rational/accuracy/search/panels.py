"""Panels that cover a range of t, graded toward the places where an error curve has fine detail."""

import math
from bisect import bisect, insort
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, from_doubles, to_doubles
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import closeness, working

# A point of a panel holds a double, and fits one machine word, which makes r cheap to evaluate.
_POINT_BITS = 62
# The distance from the centre changes by about 2^_SPAN_BITS over one of the first panels.
_SPAN_BITS = 16
# It never changes by more than doubles can hold.
_MAX_SPAN_BITS = 512
# A panel is logarithmic if the distance changes by more than e to this power.
_LEAST_SPAN = 2
# Ten descents reach 2^-3000 of a panel. What is left is the landmark's own.
_MAX_DESCENTS = 10
# A kink or jump is left to the search for peaks, once it is confined this narrowly.
_NARROW_BITS = 44
# A pole becomes a centre if the other centres are this many times farther from it than the arc is.
_POLE_CLEARANCE = 4
# A stretch with fewer octaves than this outside its core is resolved as one linear panel.
_LEAST_OCTAVES = 3
# Extrema need poles to cluster, so a very deep stretch gets a panel for each pole and this many.
_SPARE_PANELS = 16


@dataclass(frozen=True)
class Panel:
    """The stretch from `inner` to `outer` on one side of `centre`, as the image of [0, 1].

    The map is linear in the logarithm of the distance from the centre if that distance changes
    much, and linear in t otherwise.
    """

    centre: mpfr
    inner: mpfr
    outer: mpfr
    descents: int = 0

    @property
    def is_core(self) -> bool:
        """Whether the inner end is the centre itself."""
        return self.inner == self.centre

    @property
    def side(self) -> int:
        """1 if the panel lies to the right of its centre, and otherwise −1."""
        return 1 if self.outer > self.inner else -1

    @property
    def reach(self) -> mpfr:
        """The smallest length that matters in this panel."""
        lengths = self.outer - self.inner, self.inner - self.centre, self.outer - self.centre
        return min(abs(length) for length in lengths if length)

    @cached_property
    def shared_bits(self) -> int:
        """The leading bits that neighbouring points of the panel have in common."""
        return closeness(self.centre if self._span else self.outer, self.reach)

    @property
    def is_narrow(self) -> bool:
        """Whether the panel is too small to be cut again."""
        if self.is_core:
            return self.descents >= _MAX_DESCENTS
        return abs(self.outer - self.inner) < scaled(abs(self.outer - self.centre), -_NARROW_BITS)

    @cached_property
    def _span(self) -> float:
        """log(outer distance / inner distance) for a logarithmic panel, and otherwise 0."""
        if self.is_core:
            return 0
        span = float(gmpy2.log((self.outer - self.centre) / (self.inner - self.centre)))
        return span if abs(span) > _LEAST_SPAN else 0

    def points(self, u: Array) -> Array:
        """The images of doubles in (0, 1)."""
        depth = -int(np.log2(u.min())) if self.is_core and self.centre else 0
        with working(_POINT_BITS + self.shared_bits + depth):
            if span := self._span:
                return self.centre + (self.inner - self.centre) * from_doubles(np.exp(span * u))
            return self.inner + (self.outer - self.inner) * from_doubles(u)

    def places(self, t: Array) -> Array:
        """The inverse of `points`."""
        if span := self._span:
            return np.log(to_doubles((t - self.centre) / (self.inner - self.centre))) / span
        return to_doubles((t - self.inner) / (self.outer - self.inner))

    def cut(self, places: list[float]) -> list["Panel"]:
        """The pieces between the images of ascending places in (0, 1)."""
        return self.cut_at(list(self.points(np.array(places))))

    def cut_at(self, points: list[mpfr]) -> list["Panel"]:
        """The pieces between points that run from the inner end to the outer."""
        ends = [self.inner, *points, self.outer]
        return [replace(self, inner=inner, outer=outer) for inner, outer in pairwise(ends)]

    def descend(self) -> list["Panel"]:
        """A far smaller core, and the rest. Each descent goes deeper than the last."""
        depth = min(_SPAN_BITS << self.descents, _MAX_SPAN_BITS)
        with working(_POINT_BITS + self.shared_bits + depth):
            edge = self.centre + scaled(self.outer - self.centre, -depth)
        return [replace(self, outer=edge, descents=self.descents + 1), replace(self, inner=edge)]


def cover(landmarks: list[mpfr], poles: list[Scalar]) -> list[Panel]:
    """Panels from the first landmark to the last, graded toward each and toward near poles."""
    centres = _centres(landmarks, poles)
    panels = []
    for left, right in pairwise(centres):
        with working(_POINT_BITS + closeness(left, right - left)):
            middle = left + (right - left) / 2
        panels += _graded(left, middle, poles) + _graded(right, middle, poles)
    return panels


def _centres(landmarks: list[mpfr], poles: list[Scalar]) -> list[mpfr]:
    """The landmarks, and the foot of each pole that is much nearer to the axis than to them."""
    centres = list(landmarks)
    for pole in sorted(poles, key=lambda pole: abs(pole.imag)):
        foot = pole.real
        place = bisect(centres, foot)
        gap = min(abs(foot - centre) for centre in centres[max(place - 1, 0) : place + 1])
        if centres[0] < foot < centres[-1] and _POLE_CLEARANCE * abs(pole.imag) < gap:
            insort(centres, foot)
    return centres


def _graded(centre: mpfr, edge: mpfr, poles: list[Scalar]) -> list[Panel]:
    """A core as wide as the nearest pole is far, then logarithmic panels out to the edge."""
    length = edge - centre
    # A long interval is also graded down to the scale of 1, where most functions have detail.
    core = min(
        [max(mpfr(1), abs(centre)), *(abs(pole - centre) for pole in poles if pole != centre)]
    )
    depth = gmpy2.get_exp(length) - gmpy2.get_exp(core)
    if depth < _LEAST_OCTAVES:
        return [Panel(centre, centre, edge)]
    count = min(math.ceil(depth / _SPAN_BITS), len(poles) + _SPARE_PANELS + depth // _MAX_SPAN_BITS)
    with working(_POINT_BITS + closeness(centre, core)):
        cuts = [centre + scaled(length, -(depth * k // count)) for k in range(count, 0, -1)]
    return [Panel(centre, inner, outer) for inner, outer in pairwise([centre, *cuts, edge])]
