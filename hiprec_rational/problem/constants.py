"""Real constants that are exact numbers or expressions such as `pi/2`, for any precision."""

from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.exact import Exact, exact
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import constant_value

# Enough to order and compare any two constants that a user would write.
COMPARISON_BITS = 1000

Constant = Exact | str


def as_constant(value: Any, name: str) -> Constant:
    """A real number or a constant expression, checked, to be evaluated at any precision."""
    for text, known in (("pi", mpmath.pi), ("e", mpmath.e)):
        if value is known:
            return text
    try:
        constant = exact(value)
    except InputError:
        if not isinstance(value, str):
            raise
        constant = value
    with working(COMPARISON_BITS):
        number = evaluate_constant(constant)
    if not isinstance(number, mpfr) or gmpy2.is_nan(number):
        raise InputError(f"{name} must be a real number, not {value!r:.60}.")
    return constant


def evaluate_constant(constant: Constant) -> mpfr:
    """The constant at the working precision."""
    return constant_value(constant) if isinstance(constant, str) else rounded(constant)


def as_tolerance(value: Any, name: str) -> Constant:
    """A finite constant that is not negative."""
    constant = as_constant(value, name)
    with working(COMPARISON_BITS):
        if not 0 <= evaluate_constant(constant) < gmpy2.inf():
            raise InputError(f"{name} must be finite and not negative, not {value}.")
    return constant
