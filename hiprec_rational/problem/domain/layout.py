"""Sample points spread over a domain of several pieces, or along one in the plane."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.errors import InputError
from hiprec_rational.problem.domain.arcs import Arc, Path
from hiprec_rational.problem.domain.base import Domain

# layout(n, a, b) gives n ascending points of [a, b].
Layout: TypeAlias = Callable[[int, mpfr, mpfr], list[mpfr]]


@dataclass(frozen=True)
class Stretch:
    """An arc, with what lies beyond each end.

    A margin is half the gap to the next interval, 0 at a corner or at the end of a curve, and
    None at the outer end of a union of intervals. `is_joined` says that the next arc, or the arc
    itself, starts at its last point.
    """

    arc: Arc
    margins: tuple[mpfr | None, mpfr | None]
    is_joined: bool

    @property
    def length(self) -> mpfr:
        if isinstance(self.arc, Path):
            return sum(abs(b - a) for a, b in pairwise(self.arc.outline[1]))
        return self.arc.span[1] - self.arc.span[0]

    def evenly(self, count: int) -> list[Scalar]:
        """Points that are equally spaced in t, with the ends but without a repeated one."""
        lower, upper = self.arc.span
        steps = count if self.is_joined else count - 1
        t = [(lower * (steps - k) + upper * k) / steps for k in range(count)] if steps else [upper]
        return self._at(t)

    def by(self, layout: Layout, count: int) -> list[Scalar]:
        """The layout's points over the whole span."""
        return self._at(layout(count, *self.arc.span))

    def graded(self, layout: Layout, count: int, inner: Callable[[mpfr], mpfr]) -> list[Scalar]:
        """Points that crowd toward each end with a margin, as the layout's crowd toward 0.

        Beside a gap, 0 stands for the middle of the gap. Beside a corner it is the corner, and
        `inner(length)` is the distance of the first point from it.
        """
        lower, upper = self.arc.span
        ends = [(lower, 1, self.margins[0]), (upper, -1, self.margins[1])]
        crowded = [end for end in ends if end[2] is not None]
        reach, unit = (upper - lower) / len(crowded), (upper - lower) / self.length
        # Two halves leave out the point at which they meet, unless the count is odd.
        shared = len(crowded) - 1
        each = count // len(crowded)
        t = [lower + reach] * (count % len(crowded))
        for end, side, margin in crowded:
            first = margin or unit * inner(reach / unit)
            if not first < margin + reach:
                raise InputError("inner must be less than half the length of every arc.")
            laid = layout(each + shared, first, margin + reach)
            if laid[0] < margin:  # Newman's points have no lower end, so they start from the end.
                laid = [margin + x for x in layout(each + shared, first, reach)]
            t += [end + side * (x - margin) for x in laid[:each]]
        return self._at(sorted(t))

    def _at(self, t: list[mpfr]) -> list[Scalar]:
        lower, upper = self.arc.span
        return list(self.arc.points(vector(min(max(place, lower), upper) for place in t)))


def stretches(domain: Domain) -> list[Stretch]:
    """The arcs of a bounded domain, in order."""
    intervals = [interval.arcs()[0] for interval in domain.intervals]
    gaps = [(b.span[0] - a.span[1]) / 2 for a, b in pairwise(intervals)]
    outer = None if gaps else mpfr(0)
    margins = pairwise([outer, *gaps, outer])
    found = [Stretch(arc, pair, False) for arc, pair in zip(intervals, margins, strict=False)]
    for piece in domain.pieces[len(intervals) :]:
        for arc in piece.arcs():
            found.append(Stretch(arc, (mpfr(0), mpfr(0)), piece.has_inside or arc.is_closed))
    return found


def shares(count: int, weights: list[mpfr]) -> list[int]:
    """`count` in proportion to the weights, after two for each as far as they go."""
    least = min(2, count // len(weights))
    spare, total = count - least * len(weights), sum(weights)
    # Rounding to a few digits lets weights that are equal but for their last bits tie.
    quotas = [round(float(spare * weight / total), 6) for weight in weights]
    counts = [int(gmpy2.floor(quota)) for quota in quotas]
    by_remainder = sorted(range(len(counts)), key=lambda k: counts[k] - quotas[k])
    for k in by_remainder[: spare - sum(counts)]:
        counts[k] += 1
    return [least + each for each in counts]
