"""Constants that are exact numbers or expressions such as `pi/2`, for any precision."""

from typing import TypeAlias

import gmpy2
import mpmath
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.convert import Scalar, rounded
from hiprec_rational.arithmetic.exact import ComplexRational, Exact, exact, is_finite
from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS, working
from hiprec_rational.arithmetic.public_types import NumberLike
from hiprec_rational.arithmetic.text import decimal, show
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import constant_value

# Enough to order and compare any two constants that a user would write.
COMPARISON_BITS = 1000
# A binary number whose exact text is longer than this came from a float, and is shown rounded.
_LONGEST_LABEL = 22

Constant: TypeAlias = Exact | str


def as_constant(value: NumberLike, name: str) -> Constant:
    """A real number or a constant expression, checked, to be evaluated at any precision."""
    constant, number = _read(value)
    if not isinstance(number, mpfr) or gmpy2.is_nan(number):
        raise InputError(f"{name} must be a real number, not {value!r:.60}.")
    return constant


def as_point(value: NumberLike, name: str) -> Constant:
    """As `as_constant`, for a finite number that may be complex."""
    constant, number = _read(value)
    if not gmpy2.is_finite(number):
        raise InputError(f"{name} must be a finite number, not {value!r:.60}.")
    return constant


def as_tolerance(value: NumberLike, name: str) -> Constant:
    """A finite constant that is not negative."""
    constant = as_constant(value, name)
    with working(COMPARISON_BITS):
        if not 0 <= evaluate_constant(constant) < gmpy2.inf():
            raise InputError(f"{name} must be finite and not negative, not {value}.")
    return constant


def evaluate_constant(constant: Constant) -> Scalar:
    """The constant at the working precision."""
    return constant_value(constant) if isinstance(constant, str) else rounded(constant)


def constant_text(constant: Constant) -> str:
    """Text that reads back as exactly this constant: a decimal if there is one, or a fraction."""
    if isinstance(constant, str) or not is_finite(constant):
        return str(constant)
    if isinstance(constant, ComplexRational):
        size = constant_text(abs(constant.imag))
        imag = "i" if size == "1" else f"{size}*i" if "/" in size else f"{size}i"
        real = constant_text(constant.real) if constant.real else ""
        return real + ("-" if constant.imag < 0 else "+" * bool(real)) + imag
    rest, twos = gmpy2.remove(constant.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    if rest > 1:
        return str(constant)
    figures = (constant * mpq(10) ** max(twos, fives)).numerator.num_digits()
    return decimal(constant, max(figures, DOUBLE_DIGITS))


def constant_label(constant: Constant) -> str:
    """As `constant_text`, but 0.1 and not 55 digits for a number that was given as a float."""
    text = constant_text(constant)
    is_binary = isinstance(constant, mpq) and gmpy2.popcount(constant.denominator) == 1
    return show(constant, DOUBLE_DIGITS) if is_binary and len(text) > _LONGEST_LABEL else text


def _read(value: NumberLike) -> tuple[Constant, Scalar]:
    """The constant, and its value for checks."""
    constant: Constant
    if value is mpmath.pi or value is mpmath.e:
        constant = "pi" if value is mpmath.pi else "e"
    else:
        try:
            constant = exact(value)
        except InputError:
            if not isinstance(value, str):
                raise
            constant = value
    with working(COMPARISON_BITS):
        return constant, evaluate_constant(constant)
