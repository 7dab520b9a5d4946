"""The maximum error from the extremum pencil of Gosea and Antoulas (arXiv:2005.02736).

If r = C G B + D with G = (xE − A)⁻¹, then r′ = −C G E G B. So the determinant of

    ⎡ A  E  0 ⎤       ⎡ E       ⎤
    ⎢ 0  A  B ⎥  − x  ⎢    E    ⎥
    ⎣ C  0  s ⎦       ⎣       0 ⎦

is det(xE − A)² · (s − r′(x)). Where f is linear with slope s, the critical points of f − r are
therefore among the eigenvalues of this pencil.
"""

from collections.abc import Iterator
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.features.landmarks import courses, parameter_of
from hiprec_rational.accuracy.search.along import ArcSearch, Extremum
from hiprec_rational.accuracy.search.difference import Difference
from hiprec_rational.accuracy.search.extrema import highest
from hiprec_rational.accuracy.search.scan import Knot
from hiprec_rational.arithmetic.arrays import Array, identity, is_complex, largest, vector, zeros
from hiprec_rational.arithmetic.convert import scaled
from hiprec_rational.arithmetic.precision import (
    bits_for,
    closeness,
    digits_for,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.limits import check_integer
from hiprec_rational.linalg.eigen.values import eigvals
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.realization import Realization, arrays_of, realize
from hiprec_rational.rational.function import Rational, core, from_coefficients

# The pencil has twice the order of r, and its cost grows at least as the cube of that.
_MAX_DEGREE = 300
# Where in a piece its linearity is tested: evenly spread, but in step with no period.
_TEST_PLACES = sorted(k * 0.6180339887498949 % 1 for k in range(1, 35))


def extremum_pencil(realization: Realization, slope: mpfr) -> tuple[Array, Array]:
    """The two matrices of the pencil whose eigenvalues include the x with r′(x) = slope."""
    e, a, b, c, _ = arrays_of(realization)
    square, column = zeros(*a.shape), zeros(*b.shape)
    x = np.block([[a, e, column], [square, a, b], [c, column.T, vector([slope])]])
    y = np.block([[e, square, column], [square, e, column], [zeros(1, 2 * len(a) + 1)]])
    return x, y


class PencilCurve:
    """The curve f − r, for a real scalar r and a real f that is linear between its landmarks."""

    def __init__(self, r: Rational, target: Target, realization: Realization | None) -> None:
        if not core(r).is_real or core(r).p[0:1].size > 1:
            raise InputError("The pencil route needs a real scalar r. Use the fast route.")
        if not target.continuum()[1].is_real or target.is_weighted:
            raise InputError(
                "The pencil route needs an unweighted error on the real line. Use the fast route."
            )
        check_integer("For the pencil route, the degree", max(r.degrees), 0, _MAX_DEGREE)
        self._r, self._function, self._realization = r, target.continuum()[0], realization
        self._searches = [ArcSearch(r, target, course) for course in courses(target)]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the calls so far could not resolve."""
        return tuple(dict.fromkeys(text for search in self._searches for text in search.warnings))

    def maximum(self) -> Extremum:
        """The largest error at the pencils' eigenvalues and at the ends of the pieces."""
        searches = self._searches
        with working(max(search.scan_bits for search in searches)):
            pieces = [(search, *ends) for search in searches for ends in pairwise(search.landmarks)]
            slopes = [_slope(self._function, left.x, right.x) for _, left, right in pieces]
            poles = [x for search in searches for x in search.poles]
            if infinite := poles or [x for search in searches for x in search.infinities]:
                return Extremum(infinite[-1], gmpy2.inf())
            inside = vector(_inside(left.x, right.x, _TEST_PLACES[0]) for _, left, right in pieces)
            roots = self._eigenvalues(set(slopes), inside)
            differences = {search: search.difference() for search in searches}
            # A first look gives the scale against which the limits at the ends are judged.
            for (search, _, _), x in zip(pieces, inside, strict=True):
                search.knot_at(differences[search], parameter_of(search.arc, x))
            tops = []
            for (search, left, right), slope in zip(pieces, slopes, strict=True):
                # Rounding may push a double root off the axis, so every real part is tried.
                points = sorted({z.real for z in roots[slope] if left.x < z.real < right.x})
                difference = differences[search]
                knots = [search.knot_at(difference, parameter_of(search.arc, x)) for x in points]
                tops += search.placed([*knots, *_at_ends(difference, left.t, right.t)])
        return highest(tops)

    def _eigenvalues(self, slopes: set[mpfr], inside: Array) -> dict[mpfr, Array]:
        r = self._r
        if r.degrees in ((0, 0), (1, 0)):  # The error is linear, and a pencil may be singular.
            return dict.fromkeys(slopes, vector([]))
        with working(max(working_bits(), bits_for(r.digits))), stage("extremum pencil"):
            realization = self._realization or _modal_form(r, inside) or realize(r)
            return {slope: eigvals(*extremum_pencil(realization, slope)) for slope in slopes}


def _at_ends(difference: Difference, left: mpfr, right: mpfr) -> Iterator[Knot]:
    """The errors at the ends of a piece, and their limits from within it."""
    for x, side in ((left, 1), (right, -1)):
        limit = difference.limit(x, side, min(right - left, abs(left) + 1, abs(right) + 1))
        if limit is None:
            raise difference.refusal(x)
        value, finite = difference.attempt(vector([x]))
        yield from (Knot(x, error) for error in (limit[0], *value[finite, 0]))


def _modal_form(r: Rational, inside: Array) -> Realization | None:
    """A state for each pole, unless poles coincide or their terms cancel, as at `inside`.

    Its pencil is far better conditioned than that of the coefficients.
    """
    bits = working_bits()
    with working(2 * bits):
        sharp = from_coefficients(core(r).p, core(r).q, digits_for(2 * bits), core(r).poles())
        poles, residues, part = (
            core(sharp).poles(),
            core(sharp).residues.ravel(),
            core(sharp).polynomial_part(),
        )
        if not r.order or len(set(poles)) < r.order:
            return None
        x = np.concatenate([inside, np.abs(poles[poles != 0]) * gmpy2.const_euler()])
        terms = np.abs(residues / (x[:, None] - poles) ** 2).max(axis=1)
        if (terms > np.abs(core(r).derivatives(x).ravel()) * gmpy2.exp2(bits // 2)).any():
            return None
        e, a = identity(r.order), identity(r.order) * poles
    e0, a0, b0, c0, _ = arrays_of(realize(from_coefficients(part, vector([mpfr(1)]), r.digits)))
    gap = zeros(r.order, len(a0))
    return Realization(
        np.block([[e, gap], [gap.T, e0]]),
        np.block([[a, gap], [gap.T, a0]]),
        np.vstack([residues[:, None], b0]),
        np.hstack([np.full((1, r.order), mpfr(1)), c0]),
    )


def _slope(function: Function, left: mpfr, right: mpfr) -> mpfr:
    """The slope of f on a piece, after a check that it is linear there."""
    bits = working_bits()
    with working(2 * bits + closeness(left, right - left)):
        x = vector(_inside(left, right, place) for place in _TEST_PLACES)
        y = function.values(x)
        is_linear = y.ndim == 1 and not is_complex(y) and all(map(gmpy2.is_finite, y))
        if is_linear:
            slope = (y[-1] - y[0]) / (x[-1] - x[0])
            size = largest(y) + abs(slope) * largest(x)
            tolerance = scaled(size, 16 - (function.accuracy_bits or working_bits()))
            is_linear = largest(y - y[0] - (x - x[0]) * slope) <= tolerance
    if not is_linear:
        raise InputError(
            "The pencil route needs a real function that is linear between its breakpoints, and "
            f"{function.text} is not linear from {show(left)} to {show(right)}. Use the fast route."
        )
    return +slope


def _inside(left: mpfr, right: mpfr, place: float) -> mpfr:
    if gmpy2.is_infinite(left):
        return -_inside(-right, -left, place)
    length = (abs(left) + 1) / (1 - place) if gmpy2.is_infinite(right) else right - left
    return left + length * place
