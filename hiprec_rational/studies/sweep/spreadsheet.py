"""A table as CSV text, which keeps every bit and holds no formula, or as a pandas data frame."""

import csv
import io
import math
import re
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import gmpy2
import mpmath

from hiprec_rational.arithmetic.convert import from_mpmath
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.arithmetic.public_types import Number
from hiprec_rational.arithmetic.text import decimal
from hiprec_rational.errors import HiprecWarning, import_extra
from hiprec_rational.problem.constants import as_constant, evaluate_constant

if TYPE_CHECKING:
    from pandas import DataFrame

# These may lie beyond the range of doubles, so each gets a column of its logarithm too.
_MAGNITUDES = ("max_error", "max_error_inside", "singular_value")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+\.?\d*(?:[eE][+-]?\d+)?", re.ASCII)
_MARKED_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def as_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """A header of the columns, and a line for each row."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_inert(as_text(row[column])) for column in columns] for row in rows)
    return text.getvalue()


def as_text(value: Any, digits: int | None = None) -> str:
    """A cell of a table. Without `digits`, a computed number is written out exactly."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | int):
        return str(value)
    if isinstance(value, tuple):
        return f"[{', '.join(value)}]"
    if isinstance(value, mpmath.mpc):
        real, imag = as_text(value.real, digits), as_text(value.imag, digits)
        return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"
    return decimal(value, digits or _digits_held(value))


def _digits_held(value: mpmath.mpf) -> int:
    """A binary fraction m/2^k is the decimal fraction m·5^k/10^k, so its expansion ends."""
    number = from_mpmath(value)
    if not gmpy2.is_regular(number):
        return 1
    mantissa, exponent = number.as_mantissa_exp()
    power = exponent * math.log10(2) if exponent > 0 else -exponent * math.log10(5)
    return math.ceil(mantissa.bit_length() * math.log10(2) + power) + 1


def _inert(text: str) -> str:
    """An apostrophe marks text that could start a formula. Dropping it gives the text back."""
    risky = text.startswith(_MARKED_STARTS) and not _PLAIN_NUMBER.fullmatch(text)
    return "'" + text if risky else text


def as_frame(
    columns: Sequence[str],
    rows: Sequence[Mapping[str, Any]],
    numeric: Mapping[str, type],
    exact: bool,
) -> "DataFrame":
    """`numeric` gives the type of each column of numbers: int, or float for any other number."""
    pandas = import_extra("pandas", "pandas")
    frame, lost = {}, []
    with working(DOUBLE_BITS):
        for name in columns:
            values = [row[name] for row in rows]
            if numeric.get(name) is int:
                frame[name] = pandas.Series(values, dtype="Int64" if None in values else "int64")
            elif name not in numeric:
                frame[name] = pandas.Series(values)
            elif exact:
                frame[name] = pandas.Series(values, dtype=object)
            else:
                doubles = [math.nan if value is None else _double(value) for value in values]
                lost += [name] * (None in doubles)
                kind = complex if complex in map(type, doubles) else float
                frame[name] = pandas.Series(
                    [math.nan if x is None else x for x in doubles], dtype=kind
                )
            if name in _MAGNITUDES:
                logs = [math.nan if x is None else float(mpmath.log10(x)) for x in values]
                frame[f"log10_{name}"] = pandas.Series(logs, dtype=float)
    if lost:
        warnings.warn(
            f"Some values of {', '.join(lost)} are beyond the range of doubles, and are NaN in the "
            "data frame. Use the log10_ columns, or to_pandas(exact=True).",
            HiprecWarning,
            stacklevel=3,
        )
    return pandas.DataFrame(frame)


def _double(value: Number | str) -> float | complex | None:
    """The nearest double, or None if the value is beyond their range. A setting comes as text."""
    number = evaluate_constant(as_constant(value, "A setting")) if isinstance(value, str) else value
    size = abs(number)
    if 0 < size < sys.float_info.min or sys.float_info.max < size < math.inf:
        return None
    return complex(number) if number.imag else float(number.real)
