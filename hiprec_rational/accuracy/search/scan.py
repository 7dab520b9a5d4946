"""Sample an error curve until it is monotone between neighbouring samples.

Each panel is interpolated at Chebyshev points, with more points or smaller panels until the
interpolant has converged. The curve is then sampled at the interpolant's critical points too.

Samples alone would miss a bump of f that lies between them. So each panel that resolves f (see
`features.resolution`) gets a sample, and the curve is scanned again wherever such a sample is off
the interpolant.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.features.landmarks import Course, Landmark
from hiprec_rational.accuracy.features.resolution import MAX_SPLITS, Patch, resolution_for
from hiprec_rational.accuracy.search.chebyshev import Interpolant, nodes
from hiprec_rational.accuracy.search.difference import DEPTH_BITS, Difference
from hiprec_rational.accuracy.search.panels import Panel, cover
from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import extra_bits, working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.problem.function.rational_type import rational_type

# The end of each warning that a search has spent its budget.
MAY_BE_LARGER = "The maximum error is the largest that was found, and the true one may be larger."
# A few panels start densely, which is cheap. Many start at half that, and cut ones at the least.
_FIRST_DEGREE, _FEW_PANELS, _LEAST_DEGREE = 64, 12, 16
# Off the middle of a panel, where a symmetric error is often 0.
_FIRST_LOOK = np.array([0.4])
# A value whose changes shrink by less than this factor as the precision doubles has no limit.
_SETTLING = 0.9
# The last bits of the working precision, in which rounding would pass for detail.
_ROUNDING_BITS = 16
# Past this degree, two half panels are cheaper than one whole.
_MAX_DEGREE = 512
# The budget of samples. It ends the pursuit of endless oscillation or noise after a few seconds.
_BASE_SAMPLES = 60_000
_SAMPLES_PER_COEFFICIENT = 20
_SAMPLES_PER_PANEL = 500
# An unresolved part is reported if it reaches this share of the maximum.
_MATTERING_SHARE = 0.01
# A sample is off its interpolant if it misses it by this many times the detail that is pursued.
_MISFIT = 8
# The cuts allowed in each round of resolving f. A round may raise the maximum, and with it the
# tolerance of the next. After the first, detail is pursued only where it could reach the maximum.
_SPLITS = (256, 1024, MAX_SPLITS)
# Places ever closer to the inner end of a panel.
_LADDER = 2.0 ** -np.arange(12, DEPTH_BITS, 8)


class Knot(NamedTuple):
    """A sample. `error` is the entry of largest modulus.

    At a critical point of a converged interpolant, the curve rises by at most `slack` nearby.
    """

    t: mpfr
    error: Scalar
    is_landmark: bool = False
    slack: mpfr | None = None


@dataclass(order=True)
class _Unresolved:
    priority: mpfr
    pieces: list[Panel] = field(compare=False)
    top: Knot = field(compare=False)


def leading_entries(table: Array) -> list[Scalar]:
    """The entry of largest modulus in each row."""
    return list(table[:, 0]) if table.shape[1] == 1 else [max(row, key=abs) for row in table]


class Scan:
    """The `knots` of a curve from the first landmark to the last, in ascending order.

    At a jump, the limits from both sides and the value between them are knots with the same t.
    `roughness` bounds the detail of f that the samples may have missed, for an expression.
    """

    def __init__(
        self, difference: Difference, course: Course, landmarks: list[Landmark], poles: list[Scalar]
    ) -> None:
        self.difference = difference
        self.warnings: list[str] = []
        self.knots: list[Knot] = []
        self.roughness = mpfr(0)
        self._knots: dict[tuple[mpfr, int], Knot] = {}
        self._limits: dict[tuple[mpfr, int], Array] = {}
        self._interpolants: dict[Panel, Interpolant] = {}
        self._samples = 0
        panels = cover([landmark.t for landmark in landmarks], poles)
        # A first look gives the scale against which the limits at the landmarks are judged.
        difference.values(np.concatenate([panel.points(_FIRST_LOOK) for panel in panels]))
        for landmark in landmarks:
            self._visit(landmark, [panel for panel in panels if panel.inner == landmark.t])
        self._resolve(panels, _FIRST_DEGREE if len(panels) <= _FEW_PANELS else _FIRST_DEGREE // 2)
        self._confirm(course)

    def _visit(self, landmark: Landmark, cores: list[Panel]) -> None:
        """Record the error at a landmark, and its limit from each side where that differs."""
        t, difference = landmark.t, self.difference
        limits = {core.side: difference.limit(t, core.side, core.reach) for core in cores}
        value = None if landmark.is_zero else self._value_at(t)
        if value is not None and any(limit is None for limit in limits.values()):
            value = self._settled(landmark, value)
        for side, limit in limits.items():
            if limit is not None and (value is None or not difference.agree(limit, value)):
                self._record(t, limit, side)
                self._limits[t, side] = limit
            elif value is None:
                raise difference.refusal(t)
            else:
                self._limits[t, side] = value
        if value is not None:
            self._record(t, value, 0)

    def _value_at(self, t: mpfr) -> Array | None:
        with working(max(working_bits(), t.precision)):
            errors, finite = self.difference.attempt(vector([t]))
        return errors[0] if finite[0] else None

    def _settled(self, landmark: Landmark, value: Array) -> Array:
        """The error at a cusp so sharp that it feels the rounding of the cusp's position."""
        if landmark.locate is None:
            return value
        changes = []
        for factor in (2, 4, 8, 16):
            with working(factor * working_bits()):
                t = landmark.locate()
            sharper = self._value_at(t)
            if sharper is None:
                raise self.difference.refusal(t)
            if self.difference.agree(value, sharper):
                return sharper
            changes.append(largest(sharper - value))
            value = sharper
        if changes[-1] > _SETTLING * changes[-2]:
            raise self.difference.unbounded(landmark.t)
        self.warnings.append(slow_approach(self.difference.place(landmark.t), changes[-1]))
        return value

    def _record(self, t: mpfr, errors: Array, side: int) -> None:
        self._knots[t, side] = Knot(t, max(errors, key=abs), is_landmark=True)
        self.difference.scale = max(self.difference.scale, largest(errors))

    def _resolve(self, panels: list[Panel], degree: int) -> None:
        """Cut panels until all are resolved, the least certain first, while the budget lasts."""
        budget = _BASE_SAMPLES + _SAMPLES_PER_PANEL * len(panels)
        budget //= self.difference.function.slowness
        budget += _SAMPLES_PER_COEFFICIENT * sum(self.difference.r.degrees)
        waiting: list[_Unresolved] = []
        while True:
            for panel in panels:
                if unresolved := self._examine(panel, degree):
                    heapq.heappush(waiting, unresolved)
            # Ripples far below the maximum get a part of the budget only.
            limit = budget if any(self._matters(item.top) for item in waiting) else budget // 3
            if not waiting or self._samples > limit:
                break
            panels, degree = heapq.heappop(waiting).pieces, _LEAST_DEGREE
        self._abandon([item.top for item in waiting])
        self._sort()

    def _sort(self) -> None:
        self.knots = [self._knots[key] for key in sorted(self._knots)]
        self._places = [knot.t for knot in self.knots]

    def _confirm(self, course: Course) -> None:
        """Sample each panel that resolves f, and warn of any detail that may still be hidden."""
        if self._is_exact(course):
            return
        self._probe(resolution_for(course, mpfr(0)).grid)
        rough: list[Patch] = []
        for splits in _SPLITS:
            is_fine = self._is_negligible if splits == _SPLITS[0] else self._cannot_matter
            patches = resolution_for(course, self._floor()).patches(is_fine, splits)
            self._probe(patches)
            rough = [patch for patch in patches if not self._cannot_matter(patch)]
            if not self._is_worth_more(rough, is_first=splits == _SPLITS[0]):
                break
        self.roughness = max((p.roughness for p in patches if self._meets(p)), default=mpfr(0))
        if rough:
            place = self.difference.place(max(rough, key=lambda patch: patch.roughness).probe)
            self.warnings.append(
                f"Enclosures of {self.difference.function.text} could not confirm that the samples "
                f"resolve it near {place}. {MAY_BE_LARGER}"
            )

    def _is_worth_more(self, rough: list[Patch], is_first: bool) -> bool:
        """Whether another round could resolve these. The last one serves only fast oscillation."""
        if self.warnings or all(patch.is_narrow for patch in rough):
            return False
        if is_first:
            return not any(patch.is_hopeless for patch in rough)
        return self.difference.scale > 0 and all(gmpy2.is_finite(p.roughness) for p in rough)

    def _is_exact(self, course: Course) -> bool:
        """Whether f is rational, and r meets it at more samples than any other function could."""
        difference = self.difference
        if difference.scale or difference.weight is not None:
            return False
        degrees = rational_type(difference.function, course.piece)
        return degrees is not None and len(self.knots) > max(degrees) + max(difference.r.degrees)

    def _meets(self, patch: Patch) -> bool:
        return patch.left < self._places[-1] and self._places[0] < patch.right

    def _is_negligible(self, patch: Patch) -> bool:
        return patch.roughness <= self._floor() or not self._meets(patch)

    def _cannot_matter(self, patch: Patch) -> bool:
        """Whether the samples around the panel stay below the maximum, whatever it hides."""
        if self._is_negligible(patch):
            return True
        room = self.difference.scale * (1 - _MATTERING_SHARE) - 2 * patch.roughness
        first, last = bisect_right(self._places, patch.left), bisect_left(self._places, patch.right)
        return all(abs(knot.error) < room for knot in self.knots[max(first - 1, 0) : last + 1])

    def _probe(self, patches: list[Patch]) -> None:
        """Sample those that hold no knot, and scan again between samples that were not foreseen."""
        places = self._places
        empty = (p for p in patches if bisect_right(places, p.left) == bisect_left(places, p.right))
        probes = sorted(p.probe for p in empty if places[0] < p.probe < places[-1])
        if not probes:
            return
        panels = sorted(self._interpolants, key=lambda panel: min(panel.inner, panel.outer))
        starts = [min(panel.inner, panel.outer) for panel in panels]
        groups: dict[Panel | None, list[mpfr]] = defaultdict(list)
        for t in probes:
            panel = panels[bisect_right(starts, t) - 1] if panels else None
            is_inside = panel and min(panel.inner, panel.outer) < t < max(panel.inner, panel.outer)
            groups[panel if is_inside else None].append(t)
        pieces = []
        for panel, group in groups.items():
            t = vector(group)
            table = self.difference.values(t) if panel is None else self._evaluate(panel, t)
            self._keep(list(map(Knot, t, leading_entries(table))))
            if panel is not None and (cuts := self._unforeseen(panel, t, table)):
                del self._interpolants[panel]
                pieces += panel.cut_at(cuts[:: panel.side])
        self._resolve(pieces, _LEAST_DEGREE)

    def _unforeseen(self, panel: Panel, t: Array, table: Array) -> list[mpfr]:
        """The ascending probes that lie off the panel's interpolant, with their neighbours."""
        misfits = self._interpolants[panel].misfits(panel.places(t), table)
        off = np.flatnonzero(misfits > _MISFIT * self._floor())
        return [t[k] for k in sorted({*(off - 1), *off, *(off + 1)} - {-1, len(t)})]

    def _examine(self, panel: Panel, degree: int) -> _Unresolved | None:
        """Keep the knots of a panel, or else say how to cut it."""
        knots, interpolant = self._sample(panel, degree)
        is_resolved = self._suffices(interpolant)
        if panel.is_narrow or (is_resolved and not self._hides_detail(panel, interpolant)):
            slack = _MISFIT * (interpolant.accuracy + self._floor()) if is_resolved else None
            self._keep(knots + self._at(panel, interpolant.critical_points(), slack))
            self._interpolants[panel] = interpolant
            return None
        pieces = panel.descend() if is_resolved else _pieces(panel, interpolant)
        priority = -gmpy2.inf() if is_resolved else -interpolant.uncertainty
        return _Unresolved(priority, pieces, max(knots, key=lambda knot: abs(knot.error)))

    def _hides_detail(self, panel: Panel, interpolant: Interpolant) -> bool:
        """Whether the curve leaves the interpolant between a landmark and the nearest node."""
        if (panel.inner, panel.side) not in self._limits:
            return False
        table = self._evaluate(panel, panel.points(_LADDER))
        return max(interpolant.misfits(_LADDER, table)) > _MISFIT * self._floor()

    def _sample(self, panel: Panel, degree: int) -> tuple[list[Knot], Interpolant]:
        """Double the degree on a panel for as long as that is better than cutting it."""
        t = vector([panel.inner, *panel.points(nodes(degree)[1:-1]), panel.outer])
        limit = self._limits.get((panel.inner, panel.side))
        if limit is None:
            table = self._evaluate(panel, t)
        else:
            table = np.vstack([limit, self._evaluate(panel, t[1:])])
        while True:
            interpolant = Interpolant(table)
            if (
                self._suffices(interpolant)
                or interpolant.is_at_rounding_level
                or interpolant.rough_node() is not None
                or degree >= (2 * _LEAST_DEGREE if panel.is_narrow else _MAX_DEGREE)
            ):
                knots = list(map(Knot, t, leading_entries(table)))
                return knots if limit is None else knots[1:], interpolant
            between = panel.points(nodes(2 * degree)[1::2])
            gaps = np.arange(1, degree + 1)
            t = np.insert(t, gaps, between)
            table = np.insert(table, gaps, self._evaluate(panel, between), axis=0)
            degree *= 2

    def _suffices(self, interpolant: Interpolant) -> bool:
        return interpolant.is_resolved or interpolant.uncertainty <= self._floor()

    def _floor(self) -> mpfr:
        """Detail smaller than this is not pursued."""
        depth = min(DEPTH_BITS, working_bits() - _ROUNDING_BITS)
        return scaled(self.difference.scale, -depth) + self.difference.noise

    def _evaluate(self, panel: Panel, t: Array) -> Array:
        self._samples += len(t)
        with extra_bits(panel.shared_bits):
            return self.difference.values(t)

    def _at(self, panel: Panel, places: Array, slack: mpfr | None) -> list[Knot]:
        if not len(places):
            return []
        t = panel.points(places)
        errors = leading_entries(self._evaluate(panel, t))
        return [Knot(place, error, slack=slack) for place, error in zip(t, errors, strict=True)]

    def _keep(self, knots: list[Knot]) -> None:
        for knot in knots:
            self._knots.setdefault((knot.t, 0), knot)

    def _matters(self, top: Knot) -> bool:
        return abs(top.error) > _MATTERING_SHARE * self.difference.scale

    def _abandon(self, tops: list[Knot]) -> None:
        """Keep the largest sample of each unresolved panel, and say so if it could matter."""
        self._keep(tops)
        worst = max(tops, key=lambda knot: abs(knot.error), default=None)
        if worst is not None and self._matters(worst):
            self.warnings.append(
                f"The error oscillates too fast, or is too noisy, to be resolved near "
                f"{self.difference.place(worst.t)}. {MAY_BE_LARGER}"
            )


def _pieces(panel: Panel, interpolant: Interpolant) -> list[Panel]:
    """Cut closely around a rough place, or else in the middle."""
    node, degree = interpolant.rough_node(), interpolant.degree
    if node is None:
        return panel.cut([0.5])
    if node <= 2 and panel.is_core:
        return panel.descend()
    return panel.cut([nodes(degree)[k] for k in (node - 2, node + 2) if 0 < k < degree])


def slow_approach(place: str, change: mpfr) -> str:
    """The warning for a value that was still changing when the approach to it ended."""
    return (
        f"The error approaches its value at {place} so slowly that "
        f"this value is uncertain by {show(change, 2)} or more."
    )
