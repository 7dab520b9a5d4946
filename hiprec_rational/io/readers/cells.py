"""The spellings of a number in a table's cell, and the digits that the numbers hold."""

import math
import re
from collections.abc import Iterable, Sequence
from statistics import median_high
from typing import NamedTuple

from hiprec_rational.arithmetic.exact import (
    ComplexRational,
    Exact,
    exact_complex,
    is_finite,
    parse_number,
)
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_FILE_BYTES

DOUBLE_ACCURACY = 16
SHEET_ERROR = r"#(?:N/A|NV|DIV/0!|VALUE!|WERT!|REF!|NAME\?|NUM!|NULL!)"
_FEWEST_ROUNDED_DIGITS = 4
_GROUP_MARKS = "'\u2019\u00a0\u202f\u2009"
_MISSING = re.compile(rf"|-+|–|—|\?|n/?a|null|none|missing|#{{3,}}|{SHEET_ERROR}", re.IGNORECASE)
# These patterns only tell data from text. `parse_number` has the last word.
_DIGITS = rf"[.,]?\d++(?:[.,{_GROUP_MARKS}]\d++)*+\.?+"
_REAL = rf"(?:{_DIGITS}(?:(?:[ed]|\*\^)[+-]?\d++)?+|nan|inf(?:inity)?)"
_TERM = rf"(?:{_REAL}(?:/{_REAL})?+(?: ?\*? ?(?:im|[ij]))?+|[ij])"
_NUMBER = re.compile(
    rf"\(? *+(?![ij]$)[+-]?{_TERM}(?: *+(?:\+ ?-|[+-]|, *+[+-]?) *+{_TERM})? *+\)?", re.I | re.A
)
_DECORATED = re.compile(rf"[<>~≈$€]? ?[+-]?(?=[\d.]){_REAL} ?(?:[^\W\d]{{1,4}}|[%°-])?", re.I)
_PAIR = re.compile(r"\(([^,;]+)[,;]([^,;]+)\)")
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other}{_GROUP_MARKS}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MANTISSA = re.compile(r"([\d.,]+)(?:(?:[eEdD]|\*\^)[+-]?\d+)?")


class Cell(NamedTuple):
    line: int
    column: int  # From 1.
    text: str

    def __str__(self) -> str:
        return f"{self.text[:40]!r} at line {self.line}, column {self.column}"


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def looks_numeric(text: str) -> bool:
    """Whether the cell is a number, perhaps with a unit or a sign that no number has."""
    return is_number(text) or _DECORATED.fullmatch(text) is not None


def decimal_mark(cells: Sequence[Cell], separator: str) -> tuple[str | None, tuple[str, ...]]:
    """The decimal mark, or None if each cell shows its own, and a warning if there is doubt."""
    proof: dict[str, Cell] = {}
    doubt: dict[str, Cell] = {}
    for cell in cells:
        if _TWO_READINGS.fullmatch(cell.text):
            doubt.setdefault(cell.text[-4], cell)
        elif mark := _proved_mark(cell.text):
            proof.setdefault(mark, cell)
    if len(proof) == 2:
        mixture = f"The table mixes decimal marks: {proof['.']}, but {proof[',']}."
        if doubt:
            raise InputError(f"{mixture} So {min(doubt.values())} has two readings.")
        return None, (mixture,)
    if not proof and "," in doubt:
        raise InputError(
            f"The comma in {doubt[',']} may mark decimals or thousands. "
            "Say which is the decimal mark, '.' or ',', with the decimal option."
        )
    mark = next(iter(proof), ".")
    if grouped := doubt.get("," if mark == "." else "."):
        return mark, (f"The mark in {grouped} was taken to separate thousands.",)
    if not proof and doubt and separator == ";":
        return mark, (f"The point in {doubt['.']} was taken as a decimal point.",)
    return mark, ()


def read_numbers(cells: Iterable[Cell], mark: str | None) -> list[Exact]:
    """The exact value of each cell, or NaN where it is marked as missing."""
    numbers, size = [], 0
    for cell in cells:
        try:
            number = math.nan if is_missing(cell.text) else _number(cell.text, mark)
        except InputError as error:
            raise InputError(f"Line {cell.line}, column {cell.column}: {error}") from error
        # Seven characters can spell a number of 100,000 digits.
        size += _bits(number)
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"By line {cell.line}, the exact numbers are past the limit of "
                f"{MAX_FILE_BYTES // 10**6} million bits. Scale the data."
            )
        numbers.append(number)
    return numbers


def apparent_accuracy(texts: Iterable[str]) -> int | None:
    """The significant digits of typical values, or None if the values look exact."""
    figures = []
    for text in texts:
        if "/" in text and is_number(text):
            return None
        for match in _MANTISSA.finditer(text):
            if digits := re.sub(r"\D", "", match[1]).strip("0"):
                figures.append((len(digits), match))
    if not figures or all(match[0].isdigit() for _, match in figures):
        return None
    typical = median_high(count for count, _ in figures)
    if typical > DOUBLE_ACCURACY and all(_prints_a_double(n, match[0]) for n, match in figures):
        return DOUBLE_ACCURACY
    return typical if typical >= _FEWEST_ROUNDED_DIGITS else None


def _prints_a_double(count: int, text: str) -> bool:
    """Whether the text is a double written out, as NumPy does to 19 digits."""
    plain = re.sub(r"[dD]|\*\^", "e", text.strip(",").replace(",", "."))
    try:
        printed = f"{float(plain):.{count - 1}e}"
    except ValueError:
        return False
    return count <= DOUBLE_ACCURACY + 1 or parse_number(printed) == parse_number(plain)


def _proved_mark(text: str) -> str | None:
    if not is_number(text):
        return None
    if pair := _as_pair(text):
        return "." if "." in pair[0] else None
    for mark, other in (".,", ",."):
        if other in text and _GROUPED[mark].fullmatch(text):
            return mark
    return next((mark for mark in ".," if mark in text), None)


def _as_pair(text: str) -> re.Match[str] | None:
    """The parts of (1.5, 2), as Fortran and C++ write a complex number."""
    return None if text.rstrip(" )").endswith(tuple("ijIJm")) else _PAIR.fullmatch(text)


def _number(text: str, mark: str | None) -> Exact:
    mark = mark or _proved_mark(text) or "."
    if mark == "." and (pair := _as_pair(text)):
        return exact_complex(*(_real(part, text) for part in pair.groups()))
    if text.startswith("(") and not text.rstrip(" )").endswith(tuple("ijIJm")):
        raise InputError(f"The brackets in {text[:40]!r} may mean a minus sign. Write it plainly.")
    plain = text
    if grouped := _GROUPED[mark].fullmatch(text):
        plain = text.replace(grouped[1], "")
    elif mark == "," and "." in text:
        raise InputError(f"{text[:40]!r} has a point, but the decimal mark is a comma.")
    plain = plain.replace(mark, ".").replace("*^", "e").replace("+-", "-")
    plain = re.sub(r"im(?=\)?$)", "i", plain)
    if not is_number(plain):
        raise InputError(f"{text[:40]!r} is not a number.")
    return parse_number(plain)


def _real(part: str, text: str) -> Exact:
    if part.rstrip().endswith(tuple("ijIJ")):
        raise InputError(f"{text[:40]!r} is not a number.")
    return parse_number(part)


def _bits(number: Exact) -> int:
    if not is_finite(number):
        return 0
    parts = (number.real, number.imag) if isinstance(number, ComplexRational) else (number,)
    return sum(part.numerator.bit_length() + part.denominator.bit_length() for part in parts)
