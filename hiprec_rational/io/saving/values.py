"""A fit's parts as JSON: rational functions, their other forms, and the steps of a history."""

import dataclasses
from collections.abc import Callable
from numbers import Integral
from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import elementwise, to_matrix, vector
from hiprec_rational.arithmetic.convert import from_mpmath, to_mpmath
from hiprec_rational.arithmetic.precision import DOUBLE_BITS
from hiprec_rational.errors import InputError
from hiprec_rational.io.saving.numbers import (
    decode_array,
    decode_number,
    encode_array,
    encode_number,
    entry,
)
from hiprec_rational.io.saving.results import Record, stored_items
from hiprec_rational.limits import check_digits
from hiprec_rational.rational.forms.barycentric import Barycentric
from hiprec_rational.rational.forms.realization import Realization, arrays_of
from hiprec_rational.rational.function import Rational, core, from_coefficients

_MATRIX_NAMES = "EABCD"
_BARYCENTRIC_PARTS = ("nodes", "values", "weights")


def encode_rational(r: Rational) -> dict[str, Any]:
    """The digits and the exact coefficients, and any guesses that speed up finding the poles."""
    data = {
        "digits": r.digits,
        "numerator": encode_array(core(r).p),
        "denominator": encode_array(core(r).q),
    }
    if (held := core(r).pole_guesses) is not None:
        guesses = [z for z in held if gmpy2.is_finite(z)]
        data["pole_guesses"] = encode_array(vector(guesses))
    return data


def decode_rational(data: Any) -> Rational:
    """The inverse of `encode_rational`."""
    p = decode_array(entry(data, "numerator", dict), 1, 3)
    q = decode_array(entry(data, "denominator", dict), 1)
    guesses = entry(data, "pole_guesses", dict, optional=True)
    if not p.size or not q.size:
        raise InputError("A polynomial has no coefficients.")
    digits = check_digits(entry(data, "digits", int))
    return from_coefficients(p, q, digits, None if guesses is None else decode_array(guesses, 1))


def encode_value(value: Any) -> Any:
    """What JSON has stays as it is. Anything else becomes {kind: data}."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, float):
        return {"number": encode_number(mpfr(value, DOUBLE_BITS))}
    if isinstance(value, list):
        return list(map(encode_value, value))
    if isinstance(value, tuple):
        return {"tuple": list(map(encode_value, value))}
    if isinstance(value, mpmath.mpf | mpmath.mpc | mpfr | mpc):
        return {"number": encode_number(value)}
    if isinstance(value, mpmath.matrix):
        entries = elementwise(from_mpmath, vector(value)).reshape(value.rows, value.cols)
        return {"matrix": encode_array(entries)}
    if isinstance(value, Rational):
        return {"rational": encode_rational(value)}
    if isinstance(value, Realization):
        matrices = map(encode_array, arrays_of(value))
        return {"realization": dict(zip(_MATRIX_NAMES, matrices, strict=True))}
    if isinstance(value, Barycentric):
        parts = {name: encode_value(list(getattr(value, name))) for name in _BARYCENTRIC_PARTS}
        return {"barycentric": parts}
    return {"record": {name: encode_value(item) for name, item in _public_items(value).items()}}


def decode_value(data: Any) -> Any:
    """The inverse of `encode_value`. A dataclass comes back as a `Record`."""
    if data is None or isinstance(data, str | int):
        return data
    if isinstance(data, list):
        return list(map(decode_value, data))
    if not isinstance(data, dict) or len(data) != 1 or not data.keys() <= _DECODERS.keys():
        raise InputError(f"{data!r:.60} is no kind of value that the format has.")
    (kind,) = data
    return _DECODERS[kind](data)


def decode_items(data: Any, key: str) -> dict[str, Any]:
    """The named values in the object `data[key]`."""
    return {name: decode_value(item) for name, item in entry(data, key, dict).items()}


def _public_items(value: Any) -> dict[str, Any]:
    if isinstance(value, Record):
        return stored_items(value)
    names = [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
    return {name: getattr(value, name) for name in names}


def _decode_realization(data: Any) -> Realization:
    matrices = entry(data, "realization", dict)
    return Realization(*(decode_array(entry(matrices, name, dict), 2) for name in _MATRIX_NAMES))


def _decode_barycentric(data: Any) -> Barycentric:
    form = entry(data, "barycentric", dict)
    parts = [decode_value(entry(form, name, list)) for name in _BARYCENTRIC_PARTS]
    numbers = mpmath.mpf | mpmath.mpc | mpmath.matrix
    if len(set(map(len, parts))) > 1 or not all(isinstance(z, numbers) for p in parts for z in p):
        raise InputError("The barycentric form needs as many nodes as values and weights.")
    return Barycentric(*parts)


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "tuple": lambda data: tuple(map(decode_value, entry(data, "tuple", list))),
    "number": lambda data: to_mpmath(decode_number(data["number"])),
    "matrix": lambda data: to_matrix(decode_array(data["matrix"], 2)),
    "rational": lambda data: decode_rational(data["rational"]),
    "realization": _decode_realization,
    "barycentric": _decode_barycentric,
    "record": lambda data: Record(decode_items(data, "record")),
}
