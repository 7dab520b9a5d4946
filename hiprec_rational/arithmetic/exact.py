"""Users' numbers, held exactly until a precision is chosen."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Complex, Rational
from typing import Any, TypeAlias

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpfr, mpq, mpz

from hiprec_rational.arithmetic.public_types import NumberLike
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_DECIMAL_EXPONENT, MAX_NUMBER_LENGTH


@dataclass(frozen=True, slots=True)
class ComplexRational:
    """A complex number with rational parts."""

    real: mpq
    imag: mpq


# An mpq, a ComplexRational whose imaginary part is not 0, or a float that is inf or NaN.
Exact: TypeAlias = Any

_MAX_BINARY_EXPONENT = math.ceil((MAX_DECIMAL_EXPONENT + 1) * math.log2(10))
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eEdD]([+-]?\d+))?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(?:inf|infinity|nan)", re.IGNORECASE)
_LAST_SIGN = re.compile(r"(?<![eEdD])[+-](?=(?:[^+-]|(?<=[eEdD])[+-])*$)")


def exact(value: NumberLike | Exact) -> Exact:
    """Any number, or the text of one, without rounding."""
    if isinstance(value, mpq | ComplexRational):
        return value
    if isinstance(value, str | Decimal):
        return parse_number(str(value))
    if isinstance(value, mpz | np.bool_):
        return mpq(int(value))
    if isinstance(value, Rational):
        return mpq(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating | mpfr | mpmath.mpf):
        return _exact_binary(value)
    if isinstance(value, type(mpmath.pi)):
        raise InputError(f"The constant {value.name} has no exact value. Give it as a number.")
    if isinstance(value, Complex | gmpy2.mpc | mpmath.mpc):
        return exact_complex(exact(value.real), exact(value.imag))
    raise InputError(f"Expected a number, not {value!r:.60}.")


def exact_complex(real: Exact, imag: Exact) -> Exact:
    """The number with these parts: real if `imag` is 0, and NaN if complex but not finite."""
    if not is_finite(imag) or (imag and not is_finite(real)):
        return math.nan
    return ComplexRational(real, imag) if imag else real


def is_finite(value: Exact) -> bool:
    """Whether an exact number is finite. Only infinities and NaN are held as floats."""
    return not isinstance(value, float)


def is_double(value: object) -> bool:
    """Whether `value` is a hardware float, which holds 16 digits or so."""
    return isinstance(value, float | complex | np.inexact)


def parse_number(text: str) -> Exact:
    """Read `0.1`, `1D-3`, `1/3`, `inf`, `nan`, `2i` or `(1-2j)` exactly."""
    if len(text) > MAX_NUMBER_LENGTH:
        raise InputError(f"A number is longer than the limit of {MAX_NUMBER_LENGTH} characters.")
    bare = text.strip().replace("\N{MINUS SIGN}", "-")
    if bare.startswith("(") and bare.endswith(")"):
        bare = bare[1:-1].strip()
    number = _parse_complex(bare) if bare[-1:] in tuple("ijIJ") else _parse_real(bare)
    if number is None:
        raise InputError(f"{text[:60]!r} is not a number.")
    return number


def _parse_real(text: str) -> Exact | None:
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    above, slash, below = text.partition("/")
    numerator = _parse_decimal(above)
    if numerator is None or not slash:
        return numerator
    denominator = _parse_decimal(below)
    return numerator / denominator if denominator else None


def _parse_decimal(text: str) -> mpq | None:
    match = _DECIMAL.fullmatch(text.strip())
    if match is None:
        return None
    sign, whole, fraction, exponent = match.groups()
    power = mpz((exponent or "0").removeprefix("+"))
    if abs(power) > MAX_DECIMAL_EXPONENT:
        raise InputError(
            f"The exponent of {text[:60]} is past the limit of ±{MAX_DECIMAL_EXPONENT}."
        )
    number = mpq(mpz(whole + fraction, 10)) * mpq(10) ** int(power - len(fraction))
    return -number if sign == "-" else number


def _parse_complex(text: str) -> Exact | None:
    body = text[:-1].rstrip().removesuffix("*")
    sign = _LAST_SIGN.search(body)
    cut = sign.start() if sign else 0
    real_text = body[:cut].strip()
    imag_text = body[cut] + body[cut + 1 :].strip() if sign else body
    real = _parse_real(real_text or "0")
    imag = _parse_real(imag_text + "1" if imag_text in ("", "+", "-") else imag_text)
    return None if real is None or imag is None else exact_complex(real, imag)


def _exact_binary(value: float | np.floating | mpfr | mpmath.mpf) -> Exact:
    if value != value or value in (math.inf, -math.inf):
        return float(value)
    if value and isinstance(value, mpfr | mpmath.mpf):
        size = gmpy2.get_exp(value) if isinstance(value, mpfr) else mpmath.mag(value)
        if abs(size) > _MAX_BINARY_EXPONENT:
            raise InputError(f"A number's exponent is past the limit of ±{MAX_DECIMAL_EXPONENT}.")
    return mpq(*value.as_integer_ratio())
