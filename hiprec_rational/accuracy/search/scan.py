"""Sample an error curve until it is monotone between neighbouring samples.

Each panel is interpolated at Chebyshev points, with more points or smaller panels until the
interpolant has converged. The curve is then sampled at the interpolant's critical points too.
"""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.chebyshev import Interpolant, nodes
from hiprec_rational.accuracy.search.difference import DEPTH_BITS, Difference
from hiprec_rational.accuracy.search.landmarks import Landmark
from hiprec_rational.accuracy.search.panels import Panel, cover
from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import extra_bits, working, working_bits
from hiprec_rational.arithmetic.text import show

_MAX_DEGREE = 512
_BASE_SAMPLES = 60_000
_SAMPLES_PER_COEFFICIENT = 20
_SAMPLES_PER_PANEL = 500
# Places ever closer to the inner end of a panel.
_LADDER = 2.0 ** -np.arange(12, DEPTH_BITS, 8)


class Knot(NamedTuple):
    """A sample. `error` is the entry of largest modulus."""

    x: mpfr
    error: Scalar
    is_landmark: bool = False


@dataclass(order=True)
class _Unresolved:
    priority: mpfr
    pieces: list[Panel] = field(compare=False)
    top: Knot = field(compare=False)


def leading_entries(table: Array) -> list[Scalar]:
    return list(table[:, 0]) if table.shape[1] == 1 else [max(row, key=abs) for row in table]


class Scan:
    """The `knots` of a curve from the first landmark to the last, in ascending order.

    At a jump, the limits from both sides and the value between them are knots with the same x.
    """

    def __init__(self, difference: Difference, landmarks: list[Landmark]) -> None:
        self.difference = difference
        self.warnings: list[str] = []
        self._knots: dict[tuple[mpfr, int], Knot] = {}
        self._limits: dict[tuple[mpfr, int], Array] = {}
        self._samples = 0
        panels = cover(difference.r, [landmark.x for landmark in landmarks])
        # A first look gives the scale against which the limits at the landmarks are judged.
        difference.values(np.concatenate([panel.points(np.array([0.4])) for panel in panels]))
        for landmark in landmarks:
            self._visit(landmark, [panel for panel in panels if panel.inner == landmark.x])
        self._resolve(panels)
        self.knots = [self._knots[key] for key in sorted(self._knots)]

    def _visit(self, landmark: Landmark, cores: list[Panel]) -> None:
        """Record the error at a landmark, and its limit from each side where that differs."""
        x, difference = landmark.x, self.difference
        limits = {core.side: difference.limit(x, core.side, core.reach) for core in cores}
        value = self._value_at(x)
        if value is not None and any(limit is None for limit in limits.values()):
            value = self._settled(landmark, value)
        for side, limit in limits.items():
            if limit is not None and (value is None or not difference.agree(limit, value)):
                self._record(x, limit, side)
                self._limits[x, side] = limit
            elif value is None:
                raise difference.refusal(x)
            else:
                self._limits[x, side] = value
        if value is not None:
            self._record(x, value, 0)

    def _value_at(self, x: mpfr) -> Array | None:
        with working(max(working_bits(), x.precision)):
            errors, finite = self.difference.attempt(vector([x]))
        return errors[0] if finite[0] else None

    def _settled(self, landmark: Landmark, value: Array) -> Array:
        """The error at a cusp so sharp that it feels the rounding of the cusp's position."""
        if landmark.locate is None:
            return value
        changes = []
        for factor in (2, 4, 8, 16):
            with working(factor * working_bits()):
                x = landmark.locate()
            sharper = self._value_at(x)
            if sharper is None:
                raise self.difference.refusal(x)
            if self.difference.agree(value, sharper):
                return sharper
            changes.append(largest(sharper - value))
            value = sharper
        if changes[-1] > 0.9 * changes[-2]:
            raise self.difference.unbounded(landmark.x)
        self.warnings.append(slow_approach(landmark.x, changes[-1]))
        return value

    def _record(self, x: mpfr, errors: Array, side: int) -> None:
        self._knots[x, side] = Knot(x, max(errors, key=abs), is_landmark=True)
        self.difference.scale = max(self.difference.scale, largest(errors))

    def _resolve(self, panels: list[Panel]) -> None:
        """Cut panels until all are resolved, the least certain first, while the budget lasts."""
        budget = _BASE_SAMPLES + _SAMPLES_PER_PANEL * len(panels)
        budget += _SAMPLES_PER_COEFFICIENT * sum(self.difference.r.degrees)
        waiting: list[_Unresolved] = []
        degree = 64 if len(panels) <= 12 else 32
        while True:
            for panel in panels:
                if unresolved := self._examine(panel, degree):
                    heapq.heappush(waiting, unresolved)
            # Ripples far below the maximum get a part of the budget only.
            limit = budget if any(self._matters(item.top) for item in waiting) else budget // 3
            if not waiting or self._samples > limit:
                break
            panels, degree = heapq.heappop(waiting).pieces, 16
        self._abandon([item.top for item in waiting])

    def _examine(self, panel: Panel, degree: int) -> _Unresolved | None:
        """Keep the knots of a panel, or else say how to cut it."""
        knots, interpolant = self._sample(panel, degree)
        is_resolved = self._suffices(interpolant)
        if panel.is_narrow or (is_resolved and not self._hides_detail(panel, interpolant)):
            self._keep(knots + self._at(panel, interpolant.critical_points()))
            return None
        pieces = panel.descend() if is_resolved else _pieces(panel, interpolant)
        priority = -gmpy2.inf() if is_resolved else -interpolant.uncertainty
        return _Unresolved(priority, pieces, max(knots, key=lambda knot: abs(knot.error)))

    def _hides_detail(self, panel: Panel, interpolant: Interpolant) -> bool:
        """Whether the curve leaves the interpolant between a landmark and the nearest node."""
        if (panel.inner, panel.side) not in self._limits:
            return False
        table = self._evaluate(panel, panel.points(_LADDER))
        return interpolant.misfit(_LADDER, table) > 8 * self._floor()

    def _sample(self, panel: Panel, degree: int) -> tuple[list[Knot], Interpolant]:
        """Double the degree on a panel for as long as that is better than cutting it."""
        x = vector([panel.inner, *panel.points(nodes(degree)[1:-1]), panel.outer])
        limit = self._limits.get((panel.inner, panel.side))
        if limit is None:
            table = self._evaluate(panel, x)
        else:
            table = np.vstack([limit, self._evaluate(panel, x[1:])])
        while True:
            interpolant = Interpolant(table)
            if (
                self._suffices(interpolant)
                or interpolant.is_at_rounding_level
                or interpolant.rough_node() is not None
                or degree >= (32 if panel.is_narrow else _MAX_DEGREE)
            ):
                knots = list(map(Knot, x, leading_entries(table)))
                return knots if limit is None else knots[1:], interpolant
            between = panel.points(nodes(2 * degree)[1::2])
            gaps = np.arange(1, degree + 1)
            x = np.insert(x, gaps, between)
            table = np.insert(table, gaps, self._evaluate(panel, between), axis=0)
            degree *= 2

    def _suffices(self, interpolant: Interpolant) -> bool:
        return interpolant.is_resolved or interpolant.uncertainty <= self._floor()

    def _floor(self) -> mpfr:
        """Detail smaller than this is not pursued."""
        depth = min(DEPTH_BITS, working_bits() - 16)
        return scaled(self.difference.scale, -depth) + self.difference.noise

    def _evaluate(self, panel: Panel, x: Array) -> Array:
        self._samples += len(x)
        with extra_bits(panel.shared_bits):
            return self.difference.values(x)

    def _at(self, panel: Panel, places: Array) -> list[Knot]:
        if not len(places):
            return []
        x = panel.points(places)
        return list(map(Knot, x, leading_entries(self._evaluate(panel, x))))

    def _keep(self, knots: list[Knot]) -> None:
        for knot in knots:
            self._knots.setdefault((knot.x, 0), knot)

    def _matters(self, top: Knot) -> bool:
        return 100 * abs(top.error) > self.difference.scale

    def _abandon(self, tops: list[Knot]) -> None:
        """Keep the largest sample of each unresolved panel, and say so if it could matter."""
        self._keep(tops)
        worst = max(tops, key=lambda knot: abs(knot.error), default=None)
        if worst is not None and self._matters(worst):
            self.warnings.append(
                f"The error oscillates too fast, or is too noisy, to be resolved near "
                f"x = {show(worst.x)}. The maximum error is the largest that was found, "
                "and the true one may be larger."
            )


def _pieces(panel: Panel, interpolant: Interpolant) -> list[Panel]:
    """Cut closely around a rough place, or else in the middle."""
    node, degree = interpolant.rough_node(), interpolant.degree
    if node is None:
        return panel.cut([0.5])
    if node <= 2 and panel.is_core:
        return panel.descend()
    return panel.cut([nodes(degree)[k] for k in (node - 2, node + 2) if 0 < k < degree])


def slow_approach(x: mpfr, change: mpfr) -> str:
    return (
        f"The error approaches its value at x = {show(x)} so slowly that "
        f"this value is uncertain by {show(change, 2)} or more."
    )
