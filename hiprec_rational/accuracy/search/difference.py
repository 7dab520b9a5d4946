"""The weighted difference w·(f − r), evaluated with as many bits as its cancellation takes."""

from collections.abc import Sequence

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.features.landmarks import LANDMARK_PRECISION
from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    elementwise,
    exponents,
    largest,
    real_if_possible,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import (
    bits_for,
    closeness,
    extra_bits,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.domain import Arc
from hiprec_rational.problem.domain.arcs import Path
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# Parts of the curve this many bits below its largest value are not examined in detail.
DEPTH_BITS = 96
# A difference that is still zero this far beyond the precision of r counts as zero.
_ZERO_BITS = 4096
# Bits beyond those that cancelled last time, so that the next call seldom has to be repeated.
_SPARE_BITS = 24
# What a function that computes in floats may lose to its own rounding errors.
_FLOAT_LOSS_BITS = 6
# The error along a curve in floats may change this many bits faster than the curve's own points.
_CURVE_LOSS_BITS = 12
# A zero of r is that of f if the two agree in all but this many of the bits that r holds.
_SHARING_BITS = 12


class Difference:
    """The error at parameters t of an arc, as a table with a column for each entry of r.

    Without an arc, t is the point x itself. Values are right to the working precision, relative to
    the largest in the same call. `scale` is the largest finite error met so far. `zeros` are
    those of f, for a relative error.
    """

    def __init__(
        self, r: Rational, target: Target, arc: Arc | None, zeros: Sequence[Scalar] = ()
    ) -> None:
        self.r, self.arc, self.function = r, arc, target.continuum()[0]
        self.weight, self.relative = target.weight, target.relative
        self.scale = mpfr(0)
        self._largest_term = ZERO_EXPONENT
        self._guard = 2 * _SPARE_BITS
        self._moved = [(z, own) for z in zeros if (own := _own_zero(r, z)) is not None]

    @property
    def warnings(self) -> list[str]:
        """A sentence for each zero that r shares with f only to its digits."""
        return [
            f"The rational function vanishes at x = {show(z)} only to within its digits, so "
            "strictly its relative error has no bound there. The zero is taken to be shared."
            for z, own in self._moved
            if abs(own - z) > scaled(abs(z), _SPARE_BITS - own.real.precision)
        ]

    @property
    def noise(self) -> mpfr:
        """The uncertainty that no precision removes: zero, unless f or w computes in floats."""
        noise = mpfr(0)
        if self.function.accuracy_bits and self._largest_term > ZERO_EXPONENT // 2:
            lost = _FLOAT_LOSS_BITS - self.function.accuracy_bits
            noise += scaled(mpfr(1), self._largest_term + lost)
        if self.weight is not None and self.weight.accuracy_bits:
            noise += scaled(self.scale, _FLOAT_LOSS_BITS - self.weight.accuracy_bits)
        if isinstance(self.arc, Path) and self.arc.function.accuracy_bits:
            lost = _CURVE_LOSS_BITS - self.arc.function.accuracy_bits
            noise += scaled(self.scale * self.arc.offset, lost)
        return noise

    def values(self, t: Array) -> Array:
        """The errors, all finite: a gap is filled by its limit, or else refused."""
        errors, finite = self.attempt(t)
        for k in np.flatnonzero(~finite):
            side = -1 if self.arc is not None and t[k] >= self.arc.span[1] else 1
            limit = self.limit(t[k], side, abs(t[k]) or mpfr(1))
            if limit is None:
                raise self.refusal(t[k])
            errors[k] = limit
        self.scale = max(self.scale, largest(errors))
        return errors

    def attempt(self, t: Array) -> tuple[Array, Array]:
        """The errors, and which of the points have finite ones."""
        # A point that is rounded off a curve adds noise where f is not analytic, as conj(x) is not.
        is_curve = self.arc is not None and not self.arc.is_real
        x = None if is_curve else self._points(t)
        cap = _ZERO_BITS + 2 * bits_for(self.r.digits)
        floor = gmpy2.get_exp(self.scale) - DEPTH_BITS if self.scale else ZERO_EXPONENT
        guard = self._guard
        while True:
            with extra_bits(guard):
                errors, terms = self._subtract(self._points(t) if x is None else x)
            finite = np.asarray(elementwise(gmpy2.is_finite, errors).astype(bool).all(axis=1))
            term = int(exponents(terms[finite]).max(initial=ZERO_EXPONENT))
            lost = term - int(exponents(errors[finite]).max(initial=floor))
            if lost + 4 <= guard:
                self._guard = max(lost, 0) + _SPARE_BITS
                break
            if guard >= cap:
                errors[finite] = zeros(errors.shape[1])
                break
            visible = lost < guard + working_bits() - 8
            guard = min(cap, lost + _SPARE_BITS if visible else 2 * guard + working_bits())
        self._largest_term = max(self._largest_term, term)
        return real_if_possible(errors), finite

    def limit(self, t: mpfr, side: int, reach: mpfr) -> Array | None:
        """The limit of the errors at t from one side, if it shows far inside `reach`."""
        bits = working_bits()
        with working(LANDMARK_PRECISION * bits + closeness(abs(t), reach)):
            near = [t + side * scaled(reach, -depth * bits) for depth in (2, 3)]
            errors, finite = self.attempt(vector(near))
        return errors[1] if finite.all() and self.agree(*errors) else None

    def agree(self, first: Array, second: Array) -> bool:
        """Whether two rows of errors differ by no more than rounding and noise."""
        size = max(self.scale, largest(second))
        return largest(first - second) <= scaled(size, _SPARE_BITS - working_bits()) + self.noise

    def place(self, t: mpfr) -> str:
        """The point with this parameter, for a message."""
        return f"x = {show(self._points(vector([t]))[0])}"

    def refusal(self, t: mpfr) -> InputError:
        """Why there is no finite error at t, or near it."""
        x = self._points(vector([t]))
        for name, function in (("function", self.function), ("weight", self.weight)):
            values = zeros(1) if function is None else function.limit_values(x)
            if function is not None and not all(map(gmpy2.is_finite, values.flat)):
                return InputError(
                    f"The {name} {function.text} is undefined or unbounded at {self.place(t)}, "
                    "so the error has no maximum on this domain."
                )
        return self.unbounded(t)

    def unbounded(self, t: mpfr) -> InputError:
        """The refusal of an error that keeps growing toward t."""
        cause = "vanishes or is unbounded" if self.relative else "is unbounded"
        weight = "" if self.weight is None else f", or the weight {self.weight.text},"
        return InputError(
            f"The error has no bound near {self.place(t)}: "
            f"the function {self.function.text}{weight} {cause} there."
        )

    def _points(self, t: Array) -> Array:
        return t if self.arc is None else self.arc.sharp_points(t)

    def _subtract(self, x: Array) -> tuple[Array, Array]:
        """w·(f − r), and the term w·f against which its cancellation is measured."""
        f, r = self.function.limit_values(x), core(self.r).values(x)
        if f.shape != r.shape and (f.size, r.size) != (len(x), len(x)):
            raise InputError(
                f"The function has values of shape {f.shape[1:]}, "
                f"but the rational function has values of shape {r.shape[1:]}."
            )
        f, r = f.reshape(len(x), -1), r.reshape(len(x), -1)
        with np.errstate(all="ignore"):
            for shared, own in self._moved:
                r = r * ((x - shared) / (x - own))[:, None]
            errors = f - r
            if self.relative:
                errors, f = errors / np.abs(f), f / np.abs(f)
            if self.weight is not None:
                weights = self.weight.limit_values(x).reshape(len(x), -1)
                errors, f = errors * weights, f * weights
        return errors, f


def _own_zero(r: Rational, z: Scalar) -> Scalar | None:
    """The simple zero of r that is z, but for as much as the rounding of r explains."""
    if r.shape or z == 0 or not gmpy2.is_finite(z):
        return None
    bits, own = LANDMARK_PRECISION * working_bits(), z
    with working(bits):
        for _ in range(bits.bit_length()):  # Newton's method doubles the bits at each step.
            value, slope = (core(r).derivatives(vector([own]), order)[0] for order in (0, 1))
            own = own - value / slope
            if not abs(own - z) <= scaled(abs(z), _SHARING_BITS - bits_for(r.digits)):
                return None
        return own
