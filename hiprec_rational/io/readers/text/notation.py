"""How programs spell a number: one table of rewritings into the plain form, such as 1.5e-3-2/5i.

Nothing here knows the layout of a file. To read another program's numbers, add a row.
"""

import math
import re
from collections.abc import Callable

import mpmath
from gmpy2 import mpq

from hiprec_rational.arithmetic.exact import Exact, exact, is_finite, parse_number
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_DECIMAL_EXPONENT, MAX_DIGITS

SHEET_ERROR = r"#(?:N/A|NV|DIV/0!|VALUE!|WERT!|REF!|NAME\?|NUM!|NULL!)"
GROUP_MARKS = "'\u2019\u00a0\u202f\u2009"  # Between thousands, as are the point and the comma.
# A polar value is irrational. It is rounded this far below the last digit that was written.
_POLAR_GUARD_BITS = 100

_START = r"(?<![\w.,/)])"  # No number or factor ends just before.
_N = r"[\d.][\d.,]*+(?:[eE][+-]?\d++)?+"
_FLOAT = r"[+-]?(?:[\d.]++[eE][+-]?\d++|\d*+\.\d*+)"
_TIMES = r" ?\*? ?"
_SPELLINGS: list[tuple[str, str, str | Callable[[re.Match[str]], str]]] = [
    # An example, the pattern, and what replaces it. The rows apply in this order.
    ("mpf('0.5')", r"""^(?:np\.\w+|mpf|Decimal|H?Float)\(['"]?([^()'",]*)['"]?\)$""", r"\1"),
    ("0.5`30.", r"(?<=[\d.])``?[\d.]*+", ""),
    ("5*^-1, 5D-1, 5Q-1, 5f-1, 5b-1, 5 E-1", r"(?<=[\d.])(?:\*\^|[dDqQfb]| E)(?=[+-]?\d)", "e"),
    ("5*10^(-1)", rf"{_START}([\d.,]++) ?[*×x·] ?10\^(\()?([+-]?\d++)(?(2)\))", r"\1e\3"),
    ("0.2000-100", r"(\.\d++)([+-]\d{3,4})(?= *+(?:[,)]|$))", r"\1e\2"),
    ("1//2", r"(?<=\d)//(?=\d)", "/"),
    ("I, j, im, %i", r"(?<![a-zA-Z])(?:%i|im|[IjJ])(?![a-zA-Z])|(?<=NaN|Inf)im", "i"),
    ("(2*i)/5", rf"{_START}\(([+-]?{_N}){_TIMES}i\)(?=/)", r"\1i"),
    ("(2/5)*i", rf"{_START}\(([+-]?{_N}(?:/{_N})?)\)(?={_TIMES}i)", r"\1"),
    ("2*i/5, i/5", rf"{_START}(?:({_N}){_TIMES})?i/({_N})", lambda m: f"{m[1] or 1}/{m[2]}i"),
    ("i*0.4", rf"{_START}i ?\* ?({_N}(?:/{_N})?)", r"\1i"),
    ("2*i + 1", rf"^([+-]?(?:{_N}(?:/{_N})?{_TIMES})?i) *+([+-]) *+({_N}(?:/{_N})?)$", r"\2\3+\1"),
    ("(-0.97dB,-26.6°)", r"^\(([^,]++), *+([^,°]++)(?:°|\ufffd)\)$", r"\1∠\2"),
    ("8e-01,-4e-01", rf"^({_FLOAT}), *+({_FLOAT})$", r"(\1,\2)"),
    ("(0.8,-0.4)", r"^\( *+([^,;()]*[^,;()i ]) *+, *+([^,;()]*[^,;()i ]) *+\)$", r"\1+\2i"),
    ("(0,8;-0,4)", r"^\( *+([^;()]*[^;()i ]) *+; *+([^;()]*[^;()i ]) *+\)$", r"\1+\2i"),
    ("0.8+-0.4i", r"\+ ?([+-])", r"\1"),
]  # fmt: skip
_REWRITINGS = [(re.compile(pattern), replacement) for _, pattern, replacement in _SPELLINGS]
_MISSING = re.compile(
    rf"|-+|–|—|\?|n/?a|null|none|missing|indeterminate|complexinfinity|undefined"
    rf"|#{{3,}}|\*{{3,}}|{SHEET_ERROR}",
    re.IGNORECASE,
)

_ORDINARY = re.compile(r"[+-]?\d++\.?\d*+(?:[eE][+-]?\d++)?", re.ASCII)
# These patterns only tell data from text. `parse_number` has the last word.
_REAL = rf"(?:[.,]?\d++(?:[.,{GROUP_MARKS}]\d++)*+\.?+(?:e[+-]?\d++)?+|nan|inf(?:inity)?)"
_TERM = rf"(?:{_REAL}(?:/{_REAL})?+(?:{_TIMES}[ij])?+|i)"
_NUMBER = re.compile(
    rf"\(? *+(?!i$)[+-]?{_TERM}(?: *+[+-] *+{_TERM}|(?:db)?∠[+-]?{_REAL})? *+\)?", re.I | re.A
)
_DECORATED = re.compile(rf"[<>~≈$€]? ?[+-]?(?=[\d.]){_REAL} ?(?:[^\W\d]{{1,4}}|[%°-])?", re.I)
_REASONS = [
    (r".*/ *0+(?:\.0*)?(?![\d.]).*", "It divides by zero."),
    (r".*(?:sqrt|pi\b|exp|log|\^|[²³]).*", "Formulas are not evaluated: export their values."),
    (rf"[+-]?{_REAL}(?: *[+-]{_REAL}| +{_REAL})+", "It looks like several numbers run together."),
    (rf"[+-]?{_REAL} ?(?:[^\W\d]+|[%°])", "Leave out the unit or the suffix, and scale the value."),
    (r"[<>~≈].*", "It is a bound or an estimate."),
    (r"[^\d]*", "It has no digit. If the line is not data, start it with #."),
    (r".*", "Write it as in 1.5e-3, 1/3 or 1+2i."),
]


def plain(text: str) -> str:
    """A cell in the plain notation. Its decimal marks and thousands marks stay as they are."""
    if not _ORDINARY.fullmatch(text):
        for pattern, replacement in _REWRITINGS:
            text = pattern.sub(replacement, text)
    return text


def is_number(text: str) -> bool:
    """Whether the cell spells a number. A bare I does not count, since it may be a name."""
    return bool(_ORDINARY.fullmatch(text) or _NUMBER.fullmatch(plain(text)))


def is_missing(text: str) -> bool:
    """Whether the cell is empty, or holds some program's mark for a missing value."""
    return _MISSING.fullmatch(text) is not None


def looks_numeric(text: str) -> bool:
    """Whether the cell is a number, perhaps with a unit or a sign that no number has."""
    return is_number(text) or _DECORATED.fullmatch(text) is not None


def value_of(spelled: str, text: str) -> Exact:
    """The number that is `spelled` plainly, with a decimal point. `text` is for the refusal."""
    if _ORDINARY.fullmatch(spelled):
        return parse_number(spelled)
    if spelled.startswith("(") and not spelled.rstrip(" )").endswith(("i", "j")):
        raise InputError(f"The brackets in {text[:40]!r} may mean a minus sign. Write it plainly.")
    if not (_NUMBER.fullmatch(spelled) or text in ("I", "im", "%i")):
        raise InputError(why_not_a_number(text))
    modulus, is_polar, angle = spelled.partition("∠")
    try:
        if not is_polar:
            return parse_number(spelled)
        number = parse_number(modulus.lower().removesuffix("db"))
        return from_polar(
            number, parse_number(angle), "db-deg" if "b" in modulus.lower() else "deg"
        )
    except InputError as error:
        if str(error).endswith("is not a number."):
            raise InputError(why_not_a_number(text)) from None
        raise


def why_not_a_number(text: str) -> str:
    """The refusal of a cell, with the likeliest reason."""
    reason = next(why for form, why in _REASONS if re.fullmatch(form, text[:200], re.I | re.S))
    return f"{text[:40]!r} is not a number. {reason}"


def from_polar(modulus: Exact, angle: Exact, form: str) -> Exact:
    """modulus·exp(i·angle). `form` is "deg", "rad", "db-deg" or "db-rad"."""
    in_decibels = form.startswith("db")
    if in_decibels and modulus == -math.inf:
        return mpq(0)
    if not (is_finite(modulus) and is_finite(angle)):
        return math.nan
    if not isinstance(modulus, mpq) or not isinstance(angle, mpq):
        raise InputError("A magnitude and a phase must be real.")
    if modulus < 0 and not in_decibels:
        raise InputError("A magnitude is negative. If it is in dB, say so with the polar option.")
    if max(abs(angle), abs(modulus) * in_decibels) > 20 * MAX_DECIMAL_EXPONENT:
        raise InputError(f"A phase or a level in dB is past ±{20 * MAX_DECIMAL_EXPONENT}.")
    written = max(modulus.numerator.bit_length(), angle.numerator.bit_length())
    with working(min(written, bits_for(MAX_DIGITS)) + _POLAR_GUARD_BITS):
        size, turn = (mpmath.mpf(int(v.numerator)) / int(v.denominator) for v in (modulus, angle))
        size = mpmath.mpf(10) ** (size / 20) if in_decibels else size
        return exact(size * (mpmath.expjpi(turn / 180) if "deg" in form else mpmath.expj(turn)))
