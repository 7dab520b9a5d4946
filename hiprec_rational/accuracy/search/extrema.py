"""The extrema of an error on any domain: the searches along its arcs, and inside its regions."""

from collections.abc import Iterable
from functools import cached_property

import gmpy2
from gmpy2 import mpc, mpfr

from hiprec_rational.accuracy.features.landmarks import courses
from hiprec_rational.accuracy.features.regions import Doubts, doubts_inside
from hiprec_rational.accuracy.search.along import ArcSearch, Extremum, tie_level
from hiprec_rational.accuracy.search.difference import Difference
from hiprec_rational.accuracy.search.peaks import GUARD_BITS
from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import closeness, extra_bits, working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.domain import Domain
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

__all__ = ["ErrorCurve", "Extremum", "highest"]

# A climb inside a region halves its step this often, and takes at most so many steps in all.
_HALVINGS, _MAX_STEPS = 60, 300
# An error that grows by this many bits on that climb has no bound.
_GROWTH_BITS = 30
# Ties in the plane go to the largest Re x + this·Im x, a direction in which no mirror pair ties.
_SLANT = 2.0**-10


class ErrorCurve:
    """The error weight·(f − r) on the target's domain, divided by |f| if it is `relative`.

    It works at the precision of the scope in which it is made.
    """

    def __init__(self, r: Rational, target: Target) -> None:
        self._r, self._target, self._bits = r, target, working_bits()
        self._domain = target.continuum()[1]
        self._searches = [ArcSearch(r, target, course) for course in courses(target)]
        self._notes: list[str] = []

    @cached_property
    def poles(self) -> list[Scalar]:
        """The poles of r on the domain, ordered by real and then imaginary part."""
        with working(self._bits):
            inside = core(self._r).poles() if self._domain.has_inside else ()
            found = {+z for z in inside if self._domain.encloses(z)}
            on_arcs = {z for search in self._searches for z in search.poles}
            # A pole on the boundary of a region may be found twice, with different last bits.
            found = {
                z
                for z in found
                if all(abs(z - w) > scaled(abs(z), -self._bits // 2) for w in on_arcs)
            }
        return sorted(found | on_arcs, key=lambda z: (z.real, z.imag))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the calls so far could not resolve."""
        along = (text for search in self._searches for text in search.warnings)
        return tuple(dict.fromkeys([*along, *self._notes]))

    def extrema(self, hints: Iterable[mpfr] = ()) -> list[Extremum]:
        """The ends, the breakpoints and all local extrema, arc by arc: on the real line, ascending.

        For complex or matrix values, the extrema are the local maxima of the largest modulus.
        If the error is infinite anywhere, the list holds those places alone.
        `hints`, real places that are thought to be extrema to half the precision, only save time.
        """
        with working(self._bits):
            if infinite := self._infinities():
                return infinite
            starts = list(hints)
            found = [top for search in self._searches for top in search.extrema(starts)]
            found += self._inside(max(abs(top.error) for top in found))
            rounded = [Extremum(+top.x, +top.error) for top in found]
        # Arcs in the plane share their corners, and a closed one its start.
        return rounded if self._domain.is_real else list(dict.fromkeys(rounded))

    def maximum(self, lower: mpfr | None = None, upper: mpfr | None = None) -> Extremum:
        """The error of largest modulus. On the real line, `lower` and `upper` may confine x.

        Of maxima that agree to half the working precision, the rightmost gives the place.
        """
        with working(self._bits):
            if not self._domain.is_real:
                lower = upper = None
            left = -gmpy2.inf() if lower is None else lower
            right = gmpy2.inf() if upper is None else upper
            if infinite := [top for top in self._infinities() if left <= top.x.real <= right]:
                return infinite[-1]
            searches = self._searches if lower is upper is None else self._reaching(left, right)
            tops = [top for search in searches for top in search.tops(lower, upper)]
            return highest(tops + self._inside(max(abs(top.error) for top in tops)))

    def off_poles(self) -> Extremum | None:
        """The largest finite peak of the error along the arcs, where their ends count as peaks.

        It measures a fit whose maximum is infinite only because of spurious poles. It is None if
        there is no such peak, as when the error only rises toward poles at both ends, or if
        f itself has no bound.
        """
        tops = []
        with working(self._bits):
            try:
                for search in self._searches:
                    tops += search.tops_off_poles() if search.infinities else search.tops()
            except InputError:
                return None
            return highest(tops) if tops else None

    def _infinities(self) -> list[Extremum]:
        """The poles on the domain, or else the infinite ends at which r outgrows a bounded f."""
        places = self.poles or [x for search in self._searches for x in search.infinities]
        return [Extremum(+x, gmpy2.inf()) for x in places]

    def _reaching(self, left: mpfr, right: mpfr) -> list[ArcSearch]:
        """The searches on the intervals that meet a range, or else on the nearest."""
        ends = [(search.landmarks[0].x, search.landmarks[-1].x) for search in self._searches]
        gaps = [0 if a <= right and left <= b else max(a - right, left - b) for a, b in ends]
        return [
            search for search, gap in zip(self._searches, gaps, strict=True) if gap == min(gaps)
        ]

    def _inside(self, boundary: mpfr) -> list[Extremum]:
        """Peaks inside the regions that exceed the maximum on the arcs."""
        regions = (piece for piece in self._domain.pieces if piece.has_inside)
        found = (
            self._peak_in(region, doubts_inside(self._target, region), boundary)
            for region in regions
        )
        return [top for top in found if top is not None]

    def _peak_in(self, region: Domain, doubts: Doubts, boundary: mpfr) -> Extremum | None:
        if not doubts.points:
            return None
        difference = Difference(self._r, self._target, None)
        difference.scale = boundary
        with extra_bits(GUARD_BITS + _HALVINGS + closeness(abs(doubts.points[0]), doubts.spacing)):
            start = top = _highest_of(difference, doubts.points)
            exceeds = (
                abs(top.error) > 2 * boundary - tie_level(boundary, self._bits) + difference.noise
            )
            if exceeds or (doubts.are_certain and not doubts.are_isolated):
                top = _climbed(difference, region, start, doubts.spacing)
                if abs(top.error) > scaled(max(abs(start.error), boundary), _GROWTH_BITS):
                    raise difference.unbounded(top.x)
                self._notes.append(
                    f"The function is not holomorphic inside {region}, or cannot be shown to be, "
                    "so the error need not be largest on the boundary. The inside was only "
                    f"sampled, and the true maximum may be larger: see x = {show(top.x)}."
                )
        return top if abs(top.error) > boundary + difference.noise else None


def _highest_of(difference: Difference, points: Iterable[mpc]) -> Extremum:
    x = vector(points)
    errors = [max(row, key=abs) for row in difference.values(x)]
    return max(map(Extremum, x, errors), key=lambda top: abs(top.error))


def _climbed(difference: Difference, region: Domain, top: Extremum, step: mpfr) -> Extremum:
    """A compass search, which needs no smoothness."""
    least = scaled(step, -_HALVINGS)
    for _ in range(_MAX_STEPS):
        around = (top.x + step * mpc(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1))
        best = _highest_of(difference, [top.x, *filter(region.encloses, around)])
        top, step = best, step / 2 if best.x == top.x else step
        if step < least:
            break
    return top


def highest(tops: list[Extremum]) -> Extremum:
    """The largest error, rounded. Among ties, the rightmost finite x gives the place and sign."""
    height = max(abs(top.error) for top in tops)
    level = tie_level(height, working_bits())
    chosen = max(
        (top for top in tops if abs(top.error) >= level),
        key=lambda top: (gmpy2.is_finite(top.x), top.x.real + _SLANT * top.x.imag, top.x.real),
    )
    direction = +chosen.error / abs(+chosen.error) if height else 0
    return Extremum(+chosen.x, direction * height)
