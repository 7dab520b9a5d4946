"""Panels on which a few samples reveal all the detail of f.

For an expression, panels are bisected until enclosures show that no detail above a tolerance can
hide in them (see `expressions.enclosures.roughness`). The tree of panels depends on f and the
domain alone. It is kept, and a smaller tolerance only grows it. A callable cannot be enclosed, so
it gets a fixed dense grid, and its error is said to be sampled.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count, pairwise

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.accuracy.features.landmarks import (
    Course,
    courses,
    find_landmarks,
    parameter_of,
)
from hiprec_rational.arithmetic.convert import scaled
from hiprec_rational.arithmetic.precision import closeness, working
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.expressions.enclosures.roughness import prepared, roughness
from hiprec_rational.expressions.enclosures.zeros import split_point
from hiprec_rational.expressions.tree import Node
from hiprec_rational.problem.target import Target

# The most bisections on one arc. They resolve sin(10000x) on [−1, 1], in a few seconds.
MAX_SPLITS = 8192
# A large tree gets fewer, so that no more than this many nodes are examined.
_MAX_NODE_VISITS = 400_000
# Beyond these bits the arithmetic outweighs the interpreter, so a node counts in proportion.
_CHEAP_BITS = 2048
# Enclosures have at least these bits, and this many beyond those of the tolerance.
_LEAST_BITS, _SPARE_BITS = 256, 32
# An argument may cancel to this order as a panel nears a singular point, as x − sin x does.
_CANCELLED_ORDER = 4
# A panel is not cut below this many bits of its position, or beyond 2 to ± this power.
_DEEPEST = 256
# Beyond this |x|, panels of unit length are too many to try.
_FAR = 2.0**32
# A callable is sampled at this many equal steps of an arc. On a long interval it is also sampled
# at this many steps an octave, over these octaves of |x|: a bump of 1% of its position shows.
_EVEN_STEPS, _OCTAVE_STEPS, _OCTAVES = 256, 16, range(16)


class Patch:
    """A panel, from `left` to `right` in the arc's parameter. `anchor` is a landmark at its end."""

    def __init__(self, owner: "Resolution", span: Range, anchor: mpfr | None) -> None:
        self._owner, self._span, self._anchor = owner, span, anchor
        with working(max(span.lower.precision, span.upper.precision)):
            self._sizes = abs(span)
        self.left, self.right = owner.parameter(span.lower), owner.parameter(span.upper)

    @cached_property
    def roughness(self) -> mpfr:
        """How much the error could change unseen between a few samples of this panel."""
        with working(self._bits):
            found = self._owner.roughness(self._span, self._anchor)
        if gmpy2.is_nan(found):
            return mpfr(0)  # f is undefined here, which the panel's first sample shows.
        # What remains at the last depth is the singular point itself, where limits are taken.
        is_landmark = self._anchor is not None and self.is_narrow and gmpy2.is_infinite(found)
        return mpfr(0) if is_landmark else found

    @cached_property
    def is_narrow(self) -> bool:
        """Whether the panel is too small, or too far out, to be cut again."""
        size = self._sizes
        if not self._span.is_finite or not size.lower:
            return gmpy2.get_exp(size.lower) > _DEEPEST or size.upper < self._owner.least_length
        return self._depth > _DEEPEST + self._owner.shared_bits

    @property
    def is_hopeless(self) -> bool:
        """Whether enclosures overflow far out, as those of eˣ/(1 + eˣ) do on panels without end."""
        return gmpy2.is_infinite(self.roughness) and self._sizes.lower > _FAR

    @cached_property
    def halves(self) -> list["Patch"]:
        """The two parts. Over many octaves, the cut is on a logarithmic scale."""
        lower, upper = self._span.lower, self._span.upper
        with working(self._bits):
            if self._span.is_finite:
                middle = split_point(lower, upper)
            else:
                edge = min(lower, upper, key=abs)
                side = 1 if gmpy2.is_infinite(upper) else -1
                middle = side * scaled(mpfr(1), max(2 * gmpy2.get_exp(edge), 0) + 1)
        parts = (lower, Range(lower, middle)), (upper, Range(middle, upper))
        return [Patch(self._owner, x, end if end == self._anchor else None) for end, x in parts]

    @cached_property
    def probe(self) -> mpfr:
        """A parameter near the middle, but in step with no period."""
        with working(64 + closeness(self.left, self.right - self.left)):
            return self.left + (self.right - self.left) * 0.4721

    @cached_property
    def _depth(self) -> int:
        size = self._sizes
        if not self._span.is_finite:
            return abs(gmpy2.get_exp(size.lower))
        return closeness(size.upper, self._span.upper - self._span.lower)

    @cached_property
    def _bits(self) -> int:
        size = self._sizes
        octaves = abs(gmpy2.get_exp(size.upper if self._span.is_finite else size.lower))
        wanted = _CANCELLED_ORDER * (self._depth + min(octaves, 4 * _DEEPEST))
        return self._owner.bits + wanted // _LEAST_BITS * _LEAST_BITS


class Resolution:
    """The tree of panels for a course, with enclosures of `bits` bits."""

    def __init__(self, course: Course, bits: int) -> None:
        self.bits, self._course = bits, course
        f, weight = course.function, course.weight
        # The error w·f − w·r has the detail of both terms. A relative one has that of 1/f and w.
        if f is not None and weight is not None and not course.relative:
            f = Node("product", (weight, f), "**")
        trees = (f, course.relative), (weight, False)
        self._trees = [(prepared(tree), flag) for tree, flag in trees if tree is not None]
        size = sum(tree.series_cost for tree, _ in self._trees) * max(bits // _CHEAP_BITS, 1)
        self.max_splits = min(MAX_SPLITS, _MAX_NODE_VISITS // (2 * size + 1))
        with working(_LEAST_BITS):
            self._arc = course.arc()

    def parameter(self, v: mpfr) -> mpfr:
        """The arc's t for a value of the trees' variable."""
        with working(_LEAST_BITS):
            return parameter_of(self._arc, v)

    def roughness(self, span: Range, anchor: mpfr | None) -> mpfr:
        """The roughness of all the course's trees together."""
        return sum((roughness(f, span, anchor, relative=flag) for f, flag in self._trees), mpfr(0))

    @cached_property
    def shared_bits(self) -> int:
        """The leading bits that the ends of a very short arc have in common."""
        return closeness(self._anchors[0], self._anchors[-1] - self._anchors[0])

    @cached_property
    def least_length(self) -> mpfr:
        """The length of the shortest panel that starts at 0."""
        return scaled(min(self._anchors[-1] - self._anchors[0], mpfr(1)), -_DEEPEST)

    def patches(self, is_fine: Callable[[Patch], bool], splits: int) -> list[Patch]:
        """Panels that cover the arc: the roughest is cut until all are fine, or `splits` times."""
        done: list[Patch] = []
        waiting: list[tuple[mpfr, int, Patch]] = []
        order, new = count(), self._roots
        for _ in range(min(splits, self.max_splits) + 1):
            if new is not self._roots:
                new = heapq.heappop(waiting)[2].halves
            for patch in new:
                if not patch.roughness or patch.is_narrow or is_fine(patch):
                    done.append(patch)
                else:
                    heapq.heappush(waiting, (-patch.roughness, next(order), patch))
            new = []
            if not waiting:
                break
        return done + [item[2] for item in waiting]

    @cached_property
    def grid(self) -> list[Patch]:
        """The dense panels for a callable. There are none if the course has only expressions."""
        if not self._course.is_sampled:
            return []
        lower, upper = self._anchors[0], self._anchors[-1]
        with working(64 + self.shared_bits):
            steps = range(1, _EVEN_STEPS) if gmpy2.is_finite(upper - lower) else ()
            cuts = [lower + (upper - lower) * k / _EVEN_STEPS for k in steps]
            if self._arc.is_real:
                start = min(max(mpfr(0), lower), upper)
                far = [k + j / _OCTAVE_STEPS for k in _OCTAVES for j in range(_OCTAVE_STEPS)]
                distances = (gmpy2.exp2(power) - 1 for power in far)
                near = [d for d in distances if d * _EVEN_STEPS < (upper - lower) * _OCTAVE_STEPS]
                cuts += [start + side * d for d in near for side in (1, -1)]
        edges = sorted({lower, upper, *(v for v in cuts if lower < v < upper)})
        return [Patch(self, Range(*ends), None) for ends in pairwise(edges)]

    @cached_property
    def _anchors(self) -> list[mpfr]:
        with working(self.bits):
            marks = find_landmarks(self._course)[0]
        return [mark.x if self._arc.is_real else mark.t for mark in marks]

    @cached_property
    def _roots(self) -> list[Patch]:
        """Two panels between neighbouring landmarks, each anchored at one of them."""
        roots = []
        for lower, upper in pairwise(self._anchors if self._trees else ()):
            with working(_LEAST_BITS + closeness(lower, upper - lower)):
                if gmpy2.is_finite(upper - lower):
                    middle = (lower + upper) / 2
                else:
                    middle = 2 * lower + 1 if gmpy2.is_infinite(upper) else 2 * upper - 1
            roots += [
                Patch(self, Range(lower, middle), lower),
                Patch(self, Range(middle, upper), upper),
            ]
        return roots


_resolution = lru_cache(maxsize=64)(Resolution)


def resolution_for(course: Course, tolerance: mpfr) -> Resolution:
    """The cached tree of panels whose enclosures are precise enough for this tolerance."""
    bits = _LEAST_BITS
    while tolerance and bits < min(_SPARE_BITS - gmpy2.get_exp(tolerance), 64 * _LEAST_BITS):
        bits *= 4
    return _resolution(course, bits)


def is_sampled(target: Target) -> bool:
    """Whether a callable is involved, so that a narrow feature could lie between the samples."""
    return target.is_continuum and any(course.is_sampled for course in courses(target))


@dataclass(frozen=True)
class ArcPanels:
    """Ascending parameters t of one arc. `edges` include the ends, and the `breakpoints` do not.

    `is_confirmed` says that enclosures showed every panel to resolve f.
    """

    edges: list[mpfr]
    breakpoints: list[mpfr]
    is_confirmed: bool


def resolving_panels(target: Target, tolerance: mpfr, splits: int = 1024) -> list[ArcPanels]:
    """For each of `domain.arcs()`, panels in which no feature of f above `tolerance` can hide.

    One sample in each panel reveals every such feature, and about eight resolve it roughly. The
    panels are not graded toward a plain singularity at a breakpoint or an end, such as that of √x.
    `tolerance` is in the units of the target's error. At most `splits` panels are cut on an arc.
    For a callable the panels are a dense grid. The parameters have the working precision.
    """
    found = []
    for course, arc in zip(courses(target), target.continuum()[1].arcs(), strict=True):
        resolution = resolution_for(course, tolerance)
        patches = resolution.patches(lambda patch: patch.roughness <= tolerance, splits)
        lower, upper = arc.span
        cuts = {+patch.left for patch in (*patches, *resolution.grid)}
        marks, is_complete = find_landmarks(course)
        kinks = {+mark.t for mark in marks[1:-1] if mark.locate}
        is_fine = all(patch.roughness <= tolerance for patch in patches)
        cuts.discard(+marks[0].t)
        found.append(
            ArcPanels(
                [lower, *sorted(t for t in cuts | kinks if lower < t < upper), upper],
                sorted(t for t in kinks if lower < t < upper),
                is_fine and is_complete and not course.is_sampled,
            )
        )
    return found
