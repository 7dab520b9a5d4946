"""A table as CSV text that keeps every bit, and that no spreadsheet takes for formulas."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import gmpy2

from hiprec_rational.arithmetic.convert import from_mpmath
from hiprec_rational.arithmetic.text import decimal

_PLAIN_NUMBER = re.compile(r"[+-]?\d+\.?\d*(?:[eE][+-]?\d+)?", re.ASCII)
_MARKED_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def as_csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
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
    return decimal(value, digits or _digits_held(value))


def _digits_held(value: Any) -> int:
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
