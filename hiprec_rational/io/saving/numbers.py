"""Numbers and arrays as JSON, with every bit: hexadecimal floats, and [re, im] if complex."""

import math
import re
from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Scalar, from_dyadic, from_mpmath, make_complex
from hiprec_rational.arithmetic.public_types import Number
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_DENSE_ENTRIES

# Exact algebra on a number takes memory in proportion to its exponent.
MAX_BINARY_EXPONENT = 2**24
_HEXADECIMAL = re.compile(r"(-?0x[0-9a-f]+)p([+-][0-9]{1,20})")


def encode_number(value: Number | Scalar) -> str | list[str]:
    """An mpmath or gmpy2 number. 0.375 becomes "0x3p-3", which is 3 · 2^-3."""
    number = from_mpmath(value) if isinstance(value, mpmath.mpf | mpmath.mpc) else value
    if isinstance(number, mpc):
        return [_encode_real(number.real), _encode_real(number.imag)]
    return _encode_real(number)


def decode_number(data: Any) -> Scalar:
    """A gmpy2 number, with as many bits as it needs."""
    if isinstance(data, list) and len(data) == 2:
        return make_complex(*map(_decode_real, data))
    return _decode_real(data)


def encode_array(values: Array) -> dict[str, Any]:
    """The shape and the entries, with the last index running fastest."""
    return {"shape": list(values.shape), "entries": list(map(encode_number, values.flat))}


def decode_array(data: Any, *dimensions: int) -> Array:
    """An array of finite numbers that has one of the given numbers of dimensions."""
    shape, entries = entry(data, "shape", list), entry(data, "entries", list)
    if len(shape) not in dimensions or not all(
        type(size) is int and 0 <= size <= MAX_DENSE_ENTRIES for size in shape
    ):
        raise InputError(f"An array cannot have the shape {shape!r:.60} here.")
    if math.prod(shape) != len(entries):
        raise InputError(f"An array of shape {shape} has {len(entries)} entries.")
    values = vector(map(decode_number, entries))
    if not all(map(gmpy2.is_finite, values)):
        raise InputError("An array has an entry that is not finite.")
    return values.reshape(shape)


def entry(data: Any, key: str, *kinds: type, optional: bool = False) -> Any:
    """The item of a JSON object, checked to be of one of these types."""
    if not isinstance(data, dict):
        raise InputError(f"Expected an object with {key!r}, not {data!r:.60}.")
    value = data.get(key)
    if value is None and not optional:
        raise InputError(f"The entry {key!r} is missing.")
    if value is not None and type(value) not in kinds:
        raise InputError(f"The entry {key!r} has the wrong type: {value!r:.60}.")
    return value


def texts(data: Any, key: str) -> tuple[str, ...]:
    """The entry called `key`, checked to be a list of strings."""
    if not isinstance(data, list) or not all(isinstance(item, str) for item in data):
        raise InputError(f"The entry {key!r} must be a list of texts, not {data!r:.60}.")
    return tuple(data)


def _encode_real(value: mpfr) -> str:
    if not gmpy2.is_regular(value):
        return "0x0p+0" if value == 0 else str(float(value))
    mantissa, exponent = value.as_mantissa_exp()
    padding = gmpy2.bit_scan1(mantissa)
    return f"{int(mantissa >> padding):#x}p{_checked(int(exponent + padding)):+d}"


def _decode_real(data: Any) -> mpfr:
    if data in ("inf", "-inf", "nan"):
        return mpfr(data, 53)
    match = _HEXADECIMAL.fullmatch(data) if isinstance(data, str) else None
    if match is None:
        raise InputError(f"{data!r:.60} is not a hexadecimal number such as '0x3p-3'.")
    return from_dyadic(int(match[1], 16), _checked(int(match[2])))


def _checked(exponent: int) -> int:
    if abs(exponent) > MAX_BINARY_EXPONENT:
        raise InputError(f"A binary exponent is past the limit of ±{MAX_BINARY_EXPONENT}.")
    return exponent
