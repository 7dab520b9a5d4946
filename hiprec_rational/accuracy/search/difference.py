"""The weighted difference w·(f − r), evaluated with as many bits as its cancellation takes."""

from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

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
from hiprec_rational.arithmetic.convert import scaled
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.function import Function
from hiprec_rational.rational.function import Rational, core

# Parts of the curve this many bits below its largest value are not examined in detail.
DEPTH_BITS = 96
# A difference that is still zero this far beyond the precision of r counts as zero.
_ZERO_BITS = 4096
_SPARE_BITS = 24
# What a function that computes in floats may lose to its own rounding errors.
_FLOAT_LOSS_BITS = 6


class Difference:
    """The error at given points, as a table with a column for each entry of r.

    Values are right to the working precision, relative to the largest in the same call.
    `scale` is the largest finite error met so far.
    """

    def __init__(
        self, r: Rational, function: Function, weight: Function | None, relative: bool
    ) -> None:
        self.r, self.function, self.weight, self.relative = r, function, weight, relative
        self.scale = mpfr(0)
        self._largest_term = ZERO_EXPONENT
        self._guard = 2 * _SPARE_BITS

    @property
    def noise(self) -> mpfr:
        """The uncertainty that no precision removes: zero, unless f or w computes in floats."""
        noise = mpfr(0)
        if self.function.accuracy_bits and self._largest_term > ZERO_EXPONENT // 2:
            lost = _FLOAT_LOSS_BITS - self.function.accuracy_bits
            noise += scaled(mpfr(1), self._largest_term + lost)
        if self.weight is not None and self.weight.accuracy_bits:
            noise += scaled(self.scale, _FLOAT_LOSS_BITS - self.weight.accuracy_bits)
        return noise

    def values(self, x: Array) -> Array:
        """The errors, all finite: a gap is filled by its limit, or else refused."""
        errors, finite = self.attempt(x)
        for k in np.flatnonzero(~finite):
            limit = self.limit(x[k], 1, abs(x[k]) or mpfr(1))
            if limit is None:
                raise self.refusal(x[k])
            errors[k] = limit
        self.scale = max(self.scale, largest(errors))
        return errors

    def attempt(self, x: Array) -> tuple[Array, Array]:
        """The errors, and which of the points have finite ones."""
        cap = _ZERO_BITS + 2 * bits_for(self.r.digits)
        floor = gmpy2.get_exp(self.scale) - DEPTH_BITS if self.scale else ZERO_EXPONENT
        guard = self._guard
        while True:
            with extra_bits(guard):
                errors, terms = self._subtract(x)
            finite: Any = elementwise(gmpy2.is_finite, errors).astype(bool).all(axis=1)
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

    def limit(self, x: mpfr, side: int, reach: mpfr) -> Array | None:
        """The limit of the errors at x from one side, if it shows far inside `reach`."""
        bits = working_bits()
        with working(4 * bits + closeness(x, reach)):
            if gmpy2.is_infinite(x):
                near = [-side * scaled(reach, depth * bits) for depth in (2, 3)]
            else:
                near = [x + side * scaled(reach, -depth * bits) for depth in (2, 3)]
            errors, finite = self.attempt(vector(near))
        return errors[1] if finite.all() and self.agree(*errors) else None

    def agree(self, first: Array, second: Array) -> bool:
        """Whether two rows of errors differ by no more than rounding and noise."""
        size = max(self.scale, largest(second))
        return largest(first - second) <= scaled(size, _SPARE_BITS - working_bits()) + self.noise

    def refusal(self, x: mpfr) -> InputError:
        """Why there is no finite error at x, or near it."""
        for name, function in (("function", self.function), ("weight", self.weight)):
            values = zeros(1) if function is None else function.limit_values(vector([x]))
            if function is not None and not all(map(gmpy2.is_finite, values.flat)):
                return InputError(
                    f"The {name} {function.text} is undefined or unbounded at x = {show(x)}, "
                    "so the error has no maximum on this interval."
                )
        return self.unbounded(x)

    def unbounded(self, x: mpfr) -> InputError:
        cause = "vanishes or is unbounded" if self.relative else "is unbounded"
        weight = "" if self.weight is None else f", or the weight {self.weight.text},"
        return InputError(
            f"The error has no bound near x = {show(x)}: "
            f"the function {self.function.text}{weight} {cause} there."
        )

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
            errors = f - r
            if self.relative:
                errors, f = errors / np.abs(f), f / np.abs(f)
            if self.weight is not None:
                weights = self.weight.limit_values(x).reshape(len(x), -1)
                errors, f = errors * weights, f * weights
        return errors, f


def closeness(x: mpfr, distance: mpfr) -> int:
    """The leading bits that x shares with the numbers at this distance from it."""
    if not (gmpy2.is_regular(x) and gmpy2.is_regular(distance)):
        return 0
    return max(0, gmpy2.get_exp(x) - gmpy2.get_exp(distance))
