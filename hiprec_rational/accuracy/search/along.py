"""The search for the extrema of an error along one arc, in the arc's parameter t.

1. Panels are graded toward the ends, the breakpoints of f, and the poles of r near the arc.
2. The scan refines them until the curve is monotone between neighbouring samples.
3. The peaks among the samples are climbed in multiprecision.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.accuracy.features.landmarks import (
    Course,
    Landmark,
    find_landmarks,
    parameter_of,
)
from hiprec_rational.accuracy.search.difference import DEPTH_BITS, Difference
from hiprec_rational.accuracy.search.peaks import GUARD_BITS, LEAST_BITS, Peak, find_peaks
from hiprec_rational.accuracy.search.poles import pole_parameters, poles_on_arc
from hiprec_rational.accuracy.search.scan import Knot, Scan, leading_entries
from hiprec_rational.arithmetic.arrays import largest, vector
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import bits_for, closeness, working, working_bits
from hiprec_rational.expressions.enclosures.parity import EVEN, parity
from hiprec_rational.problem.constants import COMPARISON_BITS
from hiprec_rational.problem.domain.arcs import Path, without_noise
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# A part of the curve this many bits below the whole gets a scan of its own.
_RESCAN_BITS = 32
# The search off the poles leaves out this many bits of the distance to whatever is nearest to each.
_POLE_MARGIN_BITS = 24
# The last bits of a pole's position, which rounding may have changed.
_ROUNDING_BITS = 16


@dataclass(frozen=True)
class Extremum:
    """`error` is weight·(f − r) at x: for a matrix, the entry of largest modulus."""

    x: Scalar
    error: Scalar


class ArcSearch:
    """The error of r along a course. It works at the precision of the scope in which it is made."""

    def __init__(self, r: Rational, target: Target, course: Course) -> None:
        self.r, self.target, self.course, self.bits = r, target, course, working_bits()
        with working(COMPARISON_BITS):
            lower, upper = course.ends()
        # The ends of a very short interval must stay apart.
        self.scan_bits = (
            max(self.bits, LEAST_BITS, closeness(lower, upper - lower) // 2) + GUARD_BITS
        )
        with working(self.scan_bits):
            self.arc = course.arc()
        self._scans: dict[tuple[mpfr, mpfr], Scan] = {}
        self._notes: list[str] = []

    @property
    def warnings(self) -> list[str]:
        """What the calls so far could not resolve: the first such thing in each scan."""
        own = self.arc.function.warnings if isinstance(self.arc, Path) else ()
        return [*own, *self._notes] + [
            scan.warnings[0] for scan in self._scans.values() if scan.warnings
        ]

    @cached_property
    def poles(self) -> list[Scalar]:
        """The poles of r on the arc."""
        with working(self.bits):
            return poles_on_arc(self.r, self.arc)

    @cached_property
    def infinities(self) -> list[Scalar]:
        """The poles, and the infinite ends at which r outgrows a bounded f."""
        if self.target.is_weighted or not self.arc.is_real:
            return self.poles
        function = self.target.continuum()[0]
        with working(self.scan_bits):
            return self.poles + [
                end
                for end in filter(gmpy2.is_infinite, self.course.ends())
                if gmpy2.is_infinite(largest(core(self.r).values(vector([end]))))
                and gmpy2.is_finite(largest(function.limit_values(vector([end]))))
            ]

    @cached_property
    def landmarks(self) -> list[Landmark]:
        """The ends and the breakpoints."""
        with working(self.scan_bits):
            marks, is_complete = find_landmarks(self.course)
        if not is_complete:
            text = self.target.continuum()[0].text
            self._notes.append(f"{text} has too many kinks or singular points to locate them all.")
        return marks

    def extrema(self, hints: Iterable[mpfr]) -> list[Extremum]:
        """The ends, the breakpoints and all local extrema, in the order of t."""
        scan = self._scan(self.landmarks[0].t, self.landmarks[-1].t)
        is_real = not self.r.shape and all(isinstance(k.error, mpfr) for k in scan.knots)
        signs = (1, -1) if is_real else (0,)
        peaks = [peak for sign in signs for peak in find_peaks(scan, scan.knots, sign)]
        starts = sorted(parameter_of(self.arc, x) for x in hints) if self.arc.is_real else []
        found = [peak.polished(starts) for peak in peaks]
        corners = {landmark.t for landmark in self.landmarks if landmark.locate}
        found += [knot for knot in scan.knots if knot.is_landmark and knot.t in corners]
        order = {knot: k for k, knot in enumerate(scan.knots) if knot.is_landmark}
        return self.placed(sorted(set(found), key=lambda knot: (knot.t, order.get(knot, 0))))

    def tops(self, lower: mpfr | None = None, upper: mpfr | None = None) -> list[Extremum]:
        """The highest peak and any that tie with it. On a real arc, only for x in a range."""
        first, last = (
            self._clamped(lower, self.landmarks[0]),
            self._clamped(upper, self.landmarks[-1]),
        )
        if first < 0 <= first + last and self._is_mirrored:
            first = mpfr(0)  # Each peak on the left ties with one on the right, which wins.
        if first == last:
            return self.placed([self.knot_at(self.difference(), first)])
        scan, knots = self._knots_between(first, last)
        return self.placed(self._contenders(find_peaks(scan, knots, 0)))

    def tops_off_poles(self) -> list[Extremum]:
        """As `tops`, of the peaks and ends that are left when each infinity is cut out."""
        start, stop = self.landmarks[0].t, self.landmarks[-1].t
        holes = self._holes()
        cuts = {t for hole in holes for t in hole}
        found = []
        for (_, lower), (upper, _) in pairwise([(start, start), *holes, (stop, stop)]):
            if lower < upper:
                scan = self._scan(lower, upper)
                found += [k for k in scan.knots if k.is_landmark and k.t in (start, stop)]
                peaks = find_peaks(scan, scan.knots, 0)
                found += self._contenders([peak for peak in peaks if peak.top.t not in cuts])
        return self.placed(found)

    def difference(self) -> Difference:
        """The error as a function of t, which has not been evaluated yet."""
        with working(self.scan_bits):
            zeros = [mark.x for mark in self.landmarks if mark.is_zero]
            difference = Difference(self.r, self.target, self.arc, zeros)
        self._notes += difference.warnings
        return difference

    def knot_at(self, difference: Difference, t: mpfr) -> Knot:
        """The error at one parameter."""
        with working(self.scan_bits):
            return Knot(t, leading_entries(difference.values(vector([t])))[0], is_landmark=True)

    def placed(self, knots: list[Knot]) -> list[Extremum]:
        """The knots with their points x. Neither is rounded yet."""
        known = {mark.t: mark.x for mark in self.landmarks}
        with working(self.scan_bits):
            x = self.arc.sharp_points(vector(knot.t for knot in knots))
        x = vector(without_noise(point, self.bits) for point in x)
        return [Extremum(known.get(k.t, point), k.error) for k, point in zip(knots, x, strict=True)]

    @cached_property
    def _is_mirrored(self) -> bool:
        """Whether |error| is even on an interval [−b, b], by the forms of f, the weight and r."""
        course, p, q = self.course, core(self.r).p, core(self.r).q
        if course.function is None or course.is_sampled or not self.arc.is_real:
            return False
        own = parity(course.function)
        if not own or not (course.weight is None or parity(course.weight)):
            return False
        # With no pole at 0, the denominator of an even or odd r is even.
        matches = not (q[1::2] != 0).any() and not (p[int(own == EVEN) :: 2] != 0).any()
        return matches and course.piece.is_symmetric

    def _contenders(self, peaks: list[Peak]) -> list[Knot]:
        """Refine whichever peak could be highest, until those that are left cannot be."""
        finished: list[Peak] = []
        with working(self.scan_bits):
            queue = [(-peak.height - peak.slack, k) for k, peak in enumerate(peaks)]
            heapq.heapify(queue)
            while queue:
                ceiling, k = heapq.heappop(queue)
                if finished and -ceiling < tie_level(finished[0].height, self.bits):
                    break
                if peaks[k].slack:
                    peaks[k].refine()
                    heapq.heappush(queue, (-peaks[k].height - peaks[k].slack, k))
                else:
                    finished.append(peaks[k])
        return [peak.top for peak in finished]

    def _holes(self) -> list[tuple[mpfr, mpfr]]:
        """A short range of t around each infinity, in ascending order."""
        start, stop = self.landmarks[0].t, self.landmarks[-1].t
        with working(self.scan_bits):
            centres = {self.arc.parameter(x) for x in self.infinities}
            if (
                self.arc.is_closed
                and min(min(t - start, stop - t) for t in centres) < 2.0**-self.bits
            ):
                centres = {start, stop, *centres}
            others = [mark.t for mark in self.landmarks]
            others += pole_parameters(self.r, self.arc, None)
            holes = []
            for t in sorted(centres):
                # What lies within rounding of the pole is the pole itself, or an end that it is at.
                blur = scaled(
                    abs(t) + self.arc.offset,
                    _ROUNDING_BITS - min(self.bits, bits_for(self.r.digits)),
                )
                gap = min((d for z in others if (d := abs(z - t)) > blur), default=stop - start)
                margin = max(scaled(gap, -_POLE_MARGIN_BITS), scaled(blur, -_ROUNDING_BITS // 2))
                holes.append((t - margin, t + margin))
        return holes

    def _knots_between(self, lower: mpfr, upper: mpfr) -> tuple[Scan, list[Knot]]:
        """The knots of a part of the curve, from the scan of the whole if that can serve."""
        whole = mpfr(0) if self._is_mirrored else self.landmarks[0].t, self.landmarks[-1].t
        if (lower, upper) != whole and whole[0] <= lower and not self.infinities:
            scan = self._scan(*whole)
            places = [knot.t for knot in scan.knots]
            inside = scan.knots[bisect_right(places, lower) : bisect_left(places, upper)]
            first, last = (self._end_knot(scan, t) for t in (lower, upper))
            knots = [first, *inside, last]
            size = max(abs(knot.error) for knot in knots)
            is_clear = size >= scaled(scan.difference.scale, -_RESCAN_BITS) and not scan.warnings
            is_confirmed = scan.roughness <= scaled(size, _RESCAN_BITS - DEPTH_BITS)
            is_continuous = all(
                bisect_right(places, t) - bisect_left(places, t) <= 1 for t in (lower, upper)
            )
            if is_clear and is_confirmed and is_continuous:
                return scan, knots
        scan = self._scan(lower, upper)
        return scan, scan.knots

    def _end_knot(self, scan: Scan, t: mpfr) -> Knot:
        known = (knot for knot in scan.knots if knot.is_landmark and knot.t == t)
        return next(known, None) or self.knot_at(scan.difference, t)

    def _scan(self, lower: mpfr, upper: mpfr) -> Scan:
        if (lower, upper) not in self._scans:
            with working(self.scan_bits):
                marks = {
                    t: Landmark(t, self.arc.sharp_points(vector([t]))[0]) for t in (lower, upper)
                }
                marks |= {mark.t: mark for mark in self.landmarks if lower <= mark.t <= upper}
                landmarks = [marks[t] for t in sorted(marks)]
                poles = pole_parameters(self.r, self.arc, (lower, upper))
                self._scans[lower, upper] = Scan(self.difference(), self.course, landmarks, poles)
        return self._scans[lower, upper]

    def _clamped(self, x: mpfr | None, default: Landmark) -> mpfr:
        if x is None or not self.landmarks[0].x < x < self.landmarks[-1].x:
            return (
                default.t if x is None else self.landmarks[0 if x <= self.landmarks[0].x else -1].t
            )
        with working(self.scan_bits):
            return parameter_of(self.arc, x)


def tie_level(height: mpfr, bits: int) -> mpfr:
    """Peaks from this level up tie with the height: they agree with it to half the bits."""
    return height - scaled(height, -(bits // 2))
