"""Lower the degrees that only rounding noise has raised.

Noise in the leading coefficients shows as poles and zeros far from the data. Merely dropping the
coefficients would spoil an ill-conditioned fit, whose noise in p and q is large and cancels. So a
far pole's partial fraction is replaced by its Taylor polynomial, which leaves the other poles and
residues as they are. If they too had a share in the noise, a least-squares step adjusts them.
No change is kept unless it is at rounding level on the data.
"""

from functools import cached_property

import gmpy2
import numpy as np
from flint import acb, acb_poly
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, imag_part, largest, real_part, vector
from hiprec_rational.arithmetic.convert import Ball, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.rational.forms.refit import refit
from hiprec_rational.rational.function import Rational, core, from_coefficients
from hiprec_rational.rational.polynomial import (
    Polynomial,
    ball_polynomial,
    held_bits,
    round_polynomials,
    series_quotient,
)
from hiprec_rational.rational.roots.locate import Root

# A few points reject most candidates, and only the others are compared on many.
_SCREEN_POINTS = 6
_CHECKED_POINTS = 1000
# The least-squares step is skipped past this many multiplications, which take some seconds.
_MAX_REFIT_WORK = 10**7
# Values are compared with these extra bits, so that the comparison adds no noise of its own.
_GUARD_BITS = 32
# Rounding noise fills at most these last bits, and at most this share of a short precision.
_NOISE_BITS, _NOISE_SHARE = 12, 7


def trim_noise(r: Rational, points: Array, noise: mpfr | None = None) -> Rational:
    """The function of the lowest degrees found that differs from r on `points` by noise alone.

    `noise` is relative to the largest value there. By default it is a few digits' worth of
    rounding at `r.digits`.
    """
    bits = bits_for(r.digits)
    with working(bits + _GUARD_BITS):
        points = vector(filter(gmpy2.is_finite, points))
        if len(set(points)) < 2 or (core(r).p == 0).all():
            return r
        trimmer = _Trimmer(
            r, points, noise or gmpy2.exp2(min(bits // _NOISE_SHARE, _NOISE_BITS) - bits)
        )
        for far in trimmer.far_pole_sets():
            candidate = trimmer.without_poles(far)
            if not trimmer.agrees(candidate):
                candidate = trimmer.adjusted(candidate)
            candidate = trimmer.shorten_numerator(candidate)
            if candidate.degrees[0] <= r.degrees[0] and trimmer.agrees(candidate):
                return candidate
        return trimmer.shorten_numerator(r)


class _Trimmer:
    """Makes candidates of lower degree than r, and compares them with r on the points."""

    def __init__(self, r: Rational, points: Array, noise: mpfr) -> None:
        self.r, self.noise = r, noise
        ordered = vector(sorted(set(points), key=lambda x: (x.real, x.imag)))
        self.points, self.screen = (
            spread(ordered, _CHECKED_POINTS),
            spread(ordered, _SCREEN_POINTS),
        )
        self.centre = _centre(points, core(r).is_real)
        self.radius = largest(points - self.centre)
        self.held = max(
            held_bits(core(r).p), held_bits(core(r).q), bits_for(r.digits) + _GUARD_BITS
        )
        # Powers of x − centre cancel by this much in the monomial form.
        self.offset_bits = max(r.degrees) * int(gmpy2.log2(2 + 2 * abs(self.centre) / self.radius))

    def far_pole_sets(self) -> list[list[Root]]:
        """Each set of the farthest poles that small leading coefficients explain, largest first."""
        r, small = self.r, gmpy2.sqrt(self.noise)
        with working(self.held + self.offset_bits):
            q = Polynomial(core(r).q)
            size = max(abs(q(to_ball(x))).mid() for x in self.screen)
            if not to_ball(abs(core(r).q[-1]) * self.radius**r.order) < size * to_ball(small):
                return []
        poles = sorted(core(r).located_poles, key=lambda pair: -abs(pair[0] - self.centre))
        distances = [abs(pole - self.centre) / self.radius for pole, _ in poles] + [mpfr(1)]
        roots = [root for _, root in poles]
        return [
            roots[:count]
            for count in range(r.order, 0, -1)
            if distances[count - 1] > 2 * max(distances[count], 1)
            and distances[count - 1] ** -count < small
            and all(root.multiplicity == 1 for root in roots[:count])
        ]

    def without_poles(self, far: list[Root]) -> Rational:
        """r with the fraction of each far pole replaced by its Taylor polynomial."""
        r = self.r
        terms = max(r.degrees[0] - r.order + len(far), 0) + 1
        reach = int(gmpy2.log2(abs(far[0].value() - self.centre) / self.radius)) + 1
        bits = 2 * (self.held + self.offset_bits) + (terms + len(far)) * reach
        with working(bits):
            q, shift = acb_poly(ball_polynomial(core(r).q)), acb_poly([-to_ball(self.centre), 1])
            entries = [acb_poly(ball_polynomial(entry.p.coefficients)) for entry in core(r).entries]
            parts = [acb_poly() for _ in entries]
            for root in far:
                pole = acb(root.enclosure(bits))
                q = _deflate(q, pole)
                # 1/(1 − x/pole) as a series in x − centre.
                taylor = acb_poly([pole / shift(pole) ** (k + 1) for k in range(terms)])(shift)
                for k, p in enumerate(entries):
                    weight = p(pole) / q(pole)
                    entries[k] = _deflate(p - weight * q, pole)
                    parts[k] += weight * taylor
            return self._rational([p + part * q for p, part in zip(entries, parts, strict=True)], q)

    def adjusted(self, candidate: Rational) -> Rational:
        """The candidate fitted to r, if it is close and that is affordable."""
        unknowns = sum(candidate.degrees) + 1
        points = spread(self.points, 4 * unknowns + 40)
        points = points[
            (abs(core(self.r).values(points)) < gmpy2.inf()).reshape(len(points), -1).all(1)
        ]
        work = len(core(candidate).entries) * len(points) * unknowns**2
        if len(points) <= unknowns or work > _MAX_REFIT_WORK or not self._is_close(candidate):
            return candidate
        with working(2 * (self.held + self.offset_bits) + 8 * unknowns):
            try:
                return self._rational(*refit(candidate, self.r, points))
            except ZeroDivisionError:
                return candidate

    def shorten_numerator(self, r: Rational) -> Rational:
        """Take away leading terms, first of the polynomial part, while nothing changes."""
        best = r
        with working(2 * (self.held + self.offset_bits)):
            q, shift = acb_poly(ball_polynomial(core(r).q)), acb_poly([-to_ball(self.centre), 1])
            entries = [acb_poly(ball_polynomial(entry.p.coefficients)) for entry in core(r).entries]
        for degree in range(r.degrees[0], 0, -1):
            with working(2 * (self.held + self.offset_bits)):
                term = q * shift ** (degree - r.order) if degree >= r.order else shift**degree
                entries = [
                    (p - term * (p[degree] / term[degree])).truncate(degree) for p in entries
                ]
                candidate = self._rational(entries, q, core(r).pole_guesses)
            if candidate.degrees < best.degrees:
                if not self.agrees(candidate, locally=True):
                    break
                best = candidate
        return best

    def agrees(self, candidate: Rational, locally: bool = False) -> bool:
        """Whether the change is noise beside the largest value.

        With `locally` it must also be small beside the values nearby, which protects a function
        that is meant to have relative accuracy where it is tiny.
        """
        if not self._is_close(candidate):
            return False
        changes, sizes = _changes(candidate, self.points, self._point_values)
        nearby = np.maximum(np.maximum(sizes, np.r_[sizes[1:], 0]), np.r_[0, sizes[:-1]])
        if locally and any(changes > gmpy2.sqrt(self.noise) * nearby):
            return False
        return largest(changes) <= self.noise * largest(sizes)

    def _is_close(self, candidate: Rational) -> bool:
        """A loose test on a few points, which rejects most candidates cheaply."""
        changes, sizes = _changes(candidate, self.screen, self._screen_values)
        return largest(changes) <= gmpy2.sqrt(self.noise) * largest(sizes)

    @cached_property
    def _screen_values(self) -> Array:
        return core(self.r).values(self.screen)

    @cached_property
    def _point_values(self) -> Array:
        return core(self.r).values(self.points)

    def _rational(
        self, entries: list[acb_poly], q: acb_poly, guesses: Array | None = None
    ) -> Rational:
        with working(self.held):
            p, below = round_polynomials(entries), round_polynomials([q])[:, 0]
        return from_coefficients(p.reshape(len(p), *self.r.shape), below, self.r.digits, guesses)


def _changes(candidate: Rational, points: Array, values: Array) -> tuple[Array, Array]:
    """At each point that is no pole, the size of the change and the size of the value."""
    changes = abs(core(candidate).values(points) - values).reshape(len(points), -1).max(axis=1)
    sizes = abs(values).reshape(len(points), -1).max(axis=1)
    finite = sizes < gmpy2.inf()
    return changes[finite], sizes[finite]


def _deflate(polynomial: acb_poly, root: Ball) -> acb_poly:
    """Divide by 1 − x/root from the constant term up, which is stable for a large root."""
    return acb_poly(series_quotient(polynomial.coeffs()[:-1], [acb(1), -1 / root]))


def spread(points: Array, count: int) -> Array:
    """At most `count` of the points, evenly spaced in the list, with the first and the last."""
    places = np.linspace(0, len(points) - 1, min(count, len(points)))
    return points[places.round().astype(int)]


def _centre(points: Array, real: bool) -> mpfr | mpc:
    """The middle of points that lie well away from 0. Otherwise 0, which keeps a symmetry."""
    across, up = real_part(points), imag_part(points)
    middle = (max(across) + min(across)) / 2
    if not real:
        middle = mpc(middle, (max(up) + min(up)) / 2)
    return middle if abs(middle) > largest(points - middle) else mpfr(0)
