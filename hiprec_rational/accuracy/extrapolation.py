"""Richardson extrapolation of a sequence to its limit."""

from collections.abc import Iterable
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, vector
from hiprec_rational.arithmetic.convert import rounded, to_mpmath
from hiprec_rational.arithmetic.exact import is_double
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, bits_for, epsilon, extra_bits, working
from hiprec_rational.arithmetic.public_types import Real, RealLike
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.errors import InputError
from hiprec_rational.limits import check_digits, check_integer
from hiprec_rational.problem.constants import as_constant, evaluate_constant

# Neville's table is quadratic in the terms, and long before this many it only amplifies rounding.
_MAX_TERMS = 500
# The table has these extra bits, so that its own rounding stays below that of the values.
_GUARD_BITS = 32


@dataclass(frozen=True, kw_only=True, repr=False)
class Extrapolation(Result):
    """The limit of a sequence.

    Attributes:
        value: The limit.
        error: An estimate of its error, and not a bound.
        terms: How many powers were eliminated.
        digits: The precision of the numbers.
    """

    value: Real
    error: Real
    terms: int
    digits: int


def richardson(
    n: Iterable[RealLike], values: Iterable[RealLike], *, power: RealLike = 1, digits: int = 30
) -> Extrapolation:
    """The limit of values[k] = limit + c₁h + c₂h² + …, where h = n[k]^(−power) tends to 0.

    Polynomials in h of rising degree are passed through the terms with the largest n. The error of
    each is estimated from its distance to its neighbours in Neville's table, plus the rounding that
    it amplifies. The one with the least estimate is returned.

    Args:
        n: From 3 to 500 distinct positive numbers.
        values: A term for each.
        power: For example 2 for a series in 1/n², or "1/2" for one in 1/√n.
        digits: The digits that the values hold. Floats count as 16.

    Returns:
        An `Extrapolation`.

    >>> from fractions import Fraction
    >>> n = range(10, 30)
    >>> limit = richardson(n, [(1 + Fraction(1, k)) ** k for k in n], digits=50)
    >>> print(limit.value, limit.error < 1e-20)
    2.71828182845905 True
    """
    with working(bits_for(check_digits(digits))):
        values = _listed("values", values)
        rounding = gmpy2.exp2(1 - DOUBLE_BITS) if any(map(is_double, values)) else 0
        rounding = max(rounding, epsilon())
        with extra_bits(_GUARD_BITS):
            h = _steps(_listed("n", n), power)
            if len(h) != len(values):
                raise InputError(f"There are {len(h)} items in n, but {len(values)} values.")
            order = np.argsort(h)
            error, value, terms = min(_estimates(h[order], _reals(values)[order], rounding))
        return Extrapolation(
            value=to_mpmath(+value), error=to_mpmath(+error), terms=terms, digits=digits
        )


def _estimates(h: Array, column: Array, rounding: mpfr) -> list[tuple[mpfr, mpfr, int]]:
    """(error, value, degree) at the head of each column of Neville's table but the first."""
    noise = rounding * np.abs(column)
    heads, errors = [column[0]], []
    for k in range(1, len(h)):
        near, far = h[:-k], h[k:]
        previous, column = column, (far * column[:-1] - near * column[1:]) / (far - near)
        noise = (far * noise[:-1] + near * noise[1:]) / (far - near)
        heads.append(column[0])
        errors.append(abs(column[0] - previous[1]) + noise[0])
    # One small difference may be chance, so an estimate must be borne out by the next column too.
    steps = [*np.abs(np.diff(heads))[1:], mpfr(0)]
    return [(errors[k] + steps[k], heads[k + 1], k + 1) for k in range(len(errors))]


def _steps(n: list[RealLike], power: RealLike) -> Array:
    sizes, exponent = _reals(n), evaluate_constant(as_constant(power, "power"))
    if not 0 < exponent < gmpy2.inf():
        raise InputError(f"power must be positive and finite, not {power}.")
    if not (sizes > 0).all():
        raise InputError("The items of n must be positive.")
    steps = sizes**-exponent
    if len(set(steps)) < len(steps):
        raise InputError("The items of n must be distinct.")
    return steps


def _listed(name: str, items: Iterable[RealLike]) -> list[RealLike]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"{name} must be a list of numbers, not {items!r:.60}.")
    listed = list(items)
    check_integer(f"The number of items in {name}", len(listed), 3, _MAX_TERMS)
    return listed


def _reals(items: list[RealLike]) -> Array:
    numbers = elementwise(rounded, vector(items))
    if not all(isinstance(number, mpfr) and gmpy2.is_finite(number) for number in numbers):
        raise InputError("Extrapolation needs finite real numbers.")
    return numbers
