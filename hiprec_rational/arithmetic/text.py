"""Numbers as decimal text, whatever precision mpmath is set to."""

from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.convert import Scalar, from_mpmath, rounded
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import NumberLike, RealLike

# A number is written without an exponent only if its exponent lies strictly between these.
_PLAIN_ABOVE, _PLAIN_BELOW = -3, 16
# An exact number is rounded to this many more digits first, so that rounding twice does no harm.
_GUARD_DIGITS = 10


def decimal(value: RealLike | Scalar, digits: int, rounding: str = "N") -> str:
    """A real number to `digits` significant digits, as in `4.29e-11`, `650.8` or `inf`.

    `rounding` is N for nearest, or D or U for down or up, as the ends of an enclosure need.
    """
    number = _as_gmpy(value, digits)
    if not gmpy2.is_regular(number):
        return "0" if number == 0 else str(float(number))
    mantissa, _, power = format(number, f".{max(digits, 2) - 1}{rounding}e").partition("e")
    sign, figures = "-" * mantissa.startswith("-"), mantissa.lstrip("-").replace(".", "")
    figures, exponent = figures.rstrip("0"), int(power)
    if not _PLAIN_ABOVE < exponent < min(digits, _PLAIN_BELOW):
        return f"{sign}{figures[0]}.{figures[1:] or '0'}e{exponent:+d}"
    if exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{figures}"
    whole, fraction = figures[: exponent + 1].ljust(exponent + 1, "0"), figures[exponent + 1 :]
    return f"{sign}{whole}.{fraction}" if fraction else sign + whole


def show(value: NumberLike | Scalar, digits: int = 6) -> str:
    """A real or complex number for a message, in a form that `parse_number` reads."""
    number = _as_gmpy(value, digits)
    if not isinstance(number, mpc) or not number.imag:
        return decimal(number.real, digits)
    imag = decimal(number.imag, digits) + "i"
    if not number.real:
        return imag
    return decimal(number.real, digits) + ("" if imag.startswith("-") else "+") + imag


def to_json(value: Any, digits: int) -> Any:
    """The JSON form: counts stay, numbers become decimal strings, complex ones [re, im]."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: to_json(item, digits) for key, item in value.items()}
    if isinstance(value, mpc | mpmath.mpc | complex):
        return [decimal(value.real, digits), decimal(value.imag, digits)]
    if hasattr(value, "tolist"):
        return to_json(value.tolist(), digits)
    if isinstance(value, list | tuple):
        return [to_json(item, digits) for item in value]
    return decimal(value, digits)


def _as_gmpy(value: NumberLike | Scalar, digits: int) -> Scalar:
    if isinstance(value, mpfr | mpc):
        return value
    if isinstance(value, mpmath.mpf | mpmath.mpc):
        return from_mpmath(value)
    with working(bits_for(digits + _GUARD_DIGITS)):
        return rounded(value)
