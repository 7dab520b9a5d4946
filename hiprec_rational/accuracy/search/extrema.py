"""The extrema of an error curve: its critical points, kinks and ends.

1. Panels are graded towards the ends, the breakpoints of f, and the poles of r near the axis.
2. The scan refines them until the curve is monotone between neighbouring samples.
3. The peaks among the samples are climbed in multiprecision.
"""

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.difference import Difference, closeness
from hiprec_rational.accuracy.search.landmarks import Landmark, end_of, find_landmarks
from hiprec_rational.accuracy.search.peaks import GUARD_BITS, Peak, find_peaks
from hiprec_rational.accuracy.search.poles import real_poles
from hiprec_rational.accuracy.search.scan import Knot, Scan, leading_entries
from hiprec_rational.arithmetic.arrays import largest, vector
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.problem.constants import COMPARISON_BITS
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# A part of the curve this many bits below the whole gets a scan of its own.
_RESCAN_BITS = 32


@dataclass(frozen=True)
class Extremum:
    """`error` is weight·(f − r) at x: for a matrix, the entry of largest modulus."""

    x: mpfr
    error: Scalar


class ErrorCurve:
    """The curve weight·(f − r) on an interval, divided by |f| if `relative`.

    It works at the precision of the scope in which it is made.
    """

    def __init__(self, r: Rational, target: Target) -> None:
        function, interval = target.continuum()
        self._r, self._function, self._interval = r, function, interval
        self._weight, self._relative = target.weight, target.relative
        self._bits = working_bits()
        with working(COMPARISON_BITS):
            lower, upper = interval.ends()
        # The ends of a very short interval must stay apart.
        self._scan_bits = max(self._bits, 64, closeness(lower, upper - lower) // 2) + GUARD_BITS
        with working(self._scan_bits):
            self._lower, self._upper = end_of(interval, 0), end_of(interval, 1)
        self._scans: dict[tuple[mpfr, mpfr], Scan] = {}

    @cached_property
    def poles(self) -> list[mpfr]:
        """The real poles of r in the interval."""
        return self._poles_between(self._lower, self._upper)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the calls so far could not resolve: the first such thing in each scan."""
        return tuple({scan.warnings[0]: None for scan in self._scans.values() if scan.warnings})

    def extrema(self, hints: Iterable[mpfr] = ()) -> list[Extremum]:
        """The ends, the breakpoints and all local extrema, in ascending order.

        For complex or matrix values, the extrema are the local maxima of the largest modulus.
        If the error is infinite anywhere, the list holds those places alone.
        `hints`, places that are thought to be extrema to half the precision, only save time.
        """
        with working(self._bits):
            if infinite := self._infinities(self._lower, self._upper):
                return infinite
            scan = self._scan(self._lower, self._upper)
            is_real = not self._r.shape and all(isinstance(k.error, mpfr) for k in scan.knots)
            signs = (1, -1) if is_real else (0,)
            peaks = [peak for sign in signs for peak in find_peaks(scan, scan.knots, sign)]
            starts = sorted(hints)
            found = [peak.polished(starts) for peak in peaks]
            corners = {landmark.x for landmark in self._landmarks if landmark.locate}
            found += [knot for knot in scan.knots if knot.is_landmark and knot.x in corners]
            order = {knot: k for k, knot in enumerate(scan.knots) if knot.is_landmark}
            found = sorted(set(found), key=lambda knot: (knot.x, order.get(knot, 0)))
            return [Extremum(+knot.x, +knot.error) for knot in found]

    def maximum(self, lower: mpfr | None = None, upper: mpfr | None = None) -> Extremum:
        """The error of largest modulus from `lower` to `upper`, by default the interval's ends.

        Of maxima that agree to half the working precision, the rightmost gives the place.
        """
        lower, upper = self._clamped(lower, self._lower), self._clamped(upper, self._upper)
        with working(self._bits):
            if infinite := self._infinities(lower, upper):
                return infinite[-1]
            if lower == upper:
                return Extremum(+lower, +self._knot_at(self._difference(), lower).error)
            scan, knots = self._knots_between(lower, upper)
            return highest([peak.top for peak in self._contenders(find_peaks(scan, knots, 0))])

    def _contenders(self, peaks: list[Peak]) -> list[Peak]:
        """Refine whichever peak could be highest, until those that are left cannot be."""
        finished: list[Peak] = []
        with working(self._scan_bits):
            queue = [(-peak.height - peak.slack, k) for k, peak in enumerate(peaks)]
            heapq.heapify(queue)
            while queue:
                ceiling, k = heapq.heappop(queue)
                if finished and -ceiling < _tie_level(finished[0].height, self._bits):
                    break
                if peaks[k].slack:
                    peaks[k].refine()
                    heapq.heappush(queue, (-peaks[k].height - peaks[k].slack, k))
                else:
                    finished.append(peaks[k])
        return finished

    def _knots_between(self, lower: mpfr, upper: mpfr) -> tuple[Scan, list[Knot]]:
        """The knots of a part of the curve, from the scan of the whole if that can serve."""
        whole = self._lower, self._upper
        if (lower, upper) != whole and not self._infinities(*whole):
            scan = self._scan(*whole)
            places = [knot.x for knot in scan.knots]
            inside = scan.knots[bisect_right(places, lower) : bisect_left(places, upper)]
            first, last = (self._end_knot(scan, x) for x in (lower, upper))
            knots = [first, *inside, last]
            size = max(abs(knot.error) for knot in knots)
            is_clear = size >= scaled(scan.difference.scale, -_RESCAN_BITS) and not scan.warnings
            is_continuous = all(places.count(x) <= 1 for x in (lower, upper))
            if is_clear and is_continuous:
                return scan, knots
        scan = self._scan(lower, upper)
        return scan, scan.knots

    def _end_knot(self, scan: Scan, x: mpfr) -> Knot:
        known = (knot for knot in scan.knots if knot.is_landmark and knot.x == x)
        return next(known, None) or self._knot_at(scan.difference, x)

    def _knot_at(self, difference: Difference, x: mpfr) -> Knot:
        with working(self._scan_bits):
            return Knot(x, leading_entries(difference.values(vector([x])))[0], is_landmark=True)

    def _scan(self, lower: mpfr, upper: mpfr) -> Scan:
        if (lower, upper) not in self._scans:
            with working(self._scan_bits):
                landmarks = self._landmarks_between(lower, upper)
                self._scans[lower, upper] = Scan(self._difference(), landmarks)
        return self._scans[lower, upper]

    def _difference(self) -> Difference:
        return Difference(self._r, self._function, self._weight, self._relative)

    @cached_property
    def _landmarks(self) -> list[Landmark]:
        functions = [self._function] if self._weight is None else [self._function, self._weight]
        with working(self._scan_bits):
            return find_landmarks(self._interval, functions)

    def _landmarks_between(self, lower: mpfr, upper: mpfr) -> list[Landmark]:
        marks = {lower: Landmark(lower), upper: Landmark(upper)}
        marks |= {mark.x: mark for mark in self._landmarks if lower <= mark.x <= upper}
        return [marks[x] for x in sorted(marks)]

    def _clamped(self, x: mpfr | None, default: mpfr) -> mpfr:
        return default if x is None else min(max(x, self._lower), self._upper)

    def _poles_between(self, lower: mpfr, upper: mpfr) -> list[mpfr]:
        with working(self._bits):
            return real_poles(self._r, lower, upper)

    def _infinities(self, lower: mpfr, upper: mpfr) -> list[Extremum]:
        """The real poles of r, or else the infinite ends at which r outgrows a bounded f."""
        places = self._poles_between(lower, upper)
        if not places and self._weight is None and not self._relative:
            places = [
                end
                for end in filter(gmpy2.is_infinite, (lower, upper))
                if gmpy2.is_infinite(largest(core(self._r).values(vector([end]))))
                and gmpy2.is_finite(largest(self._function.limit_values(vector([end]))))
            ]
        with working(self._bits):
            return [Extremum(+x, gmpy2.inf()) for x in places]


def highest(knots: list[Knot]) -> Extremum:
    """The largest error. Among ties, the rightmost finite x gives the place and the sign."""
    height = max(abs(knot.error) for knot in knots)
    level = _tie_level(height, working_bits())
    chosen = max(
        (knot for knot in knots if abs(knot.error) >= level),
        key=lambda knot: (gmpy2.is_finite(knot.x), knot.x),
    )
    direction = +chosen.error / abs(+chosen.error) if height else 0
    return Extremum(+chosen.x, direction * height)


def _tie_level(height: mpfr, bits: int) -> mpfr:
    return height - scaled(height, -(bits // 2))
