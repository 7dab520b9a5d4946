"""Columns of cells: their decimal mark, their exact values, and the digits that they hold."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from statistics import median_high
from typing import NamedTuple

from hiprec_rational.arithmetic.exact import ComplexRational, Exact, is_finite, parse_number
from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.text.notation import (
    GROUP_MARKS,
    is_missing,
    is_number,
    plain,
    value_of,
)
from hiprec_rational.limits import MAX_FILE_BYTES

DOUBLE_ACCURACY = 16
SURVEYED_VALUES = 1000  # Enough values to judge the digits of a column by.
# Shorter values, such as 0.25, are more likely exact than rounded.
_FEWEST_ROUNDED_DIGITS = 4
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other}{GROUP_MARKS}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MANTISSA = re.compile(r"([\d.,]+)(?:[eE][+-]?\d+)?")
_STATED_DIGITS = re.compile(r"(?<!`)`(\d{1,6})")  # Mathematica prints guard digits beyond them.


class Cell(NamedTuple):
    """The text of a cell, and its place in the file."""

    line: int
    column: int  # From 1.
    text: str

    def __str__(self) -> str:
        return f"{self.text[:40]!r} at line {self.line}, column {self.column}"


@contextmanager
def placing(cell: Cell) -> Iterator[None]:
    """Put the cell's place before the message of any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Line {cell.line}, column {cell.column}: {error}") from error


def decimal_mark(cells: Sequence[Cell], separator: str) -> tuple[str | None, tuple[str, ...]]:
    """The decimal mark, or None if each cell shows its own, and a warning if there is doubt."""
    if separator != ";" and not any("," in cell.text for cell in cells):
        return ".", ()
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
        with placing(cell):
            number = math.nan if is_missing(cell.text) else _number(cell.text, mark)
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
    stated: list[int] = []
    for text in texts:
        if "/" in text and is_number(text):
            return None
        stated += map(int, _STATED_DIGITS.findall(text))
        for match in _MANTISSA.finditer(plain(text)):
            if digits := re.sub(r"\D", "", match[1]).strip("0"):
                figures.append((len(digits), match[0]))
    if not figures or all(number.isdigit() for _, number in figures):
        return None
    typical = median_high(count for count, _ in figures)
    if typical > DOUBLE_ACCURACY and all(_prints_a_double(*figure) for figure in figures):
        return DOUBLE_ACCURACY
    if typical < _FEWEST_ROUNDED_DIGITS:
        return None
    return min(typical, max(median_high(stated), 1)) if stated else typical


def _prints_a_double(count: int, text: str) -> bool:
    """Whether the text is a double written out, as NumPy does to 19 digits."""
    text = text.strip(",").replace(",", ".")
    try:
        printed = f"{float(text):.{count - 1}e}"
    except ValueError:
        return False
    return count <= DOUBLE_ACCURACY + 1 or parse_number(printed) == parse_number(text)


def _proved_mark(text: str) -> str | None:
    """The decimal mark that a cell shows, if it has only one reading."""
    if not is_number(text):
        return None
    text = plain(text)
    for mark, other in (".,", ",."):
        if other in text and _GROUPED[mark].fullmatch(text):
            return mark
    return next((mark for mark in ".," if mark in text), None)


def _number(text: str, mark: str | None) -> Exact:
    mark = mark or _proved_mark(text) or "."
    # Among decimal commas, (1,5) is an accountant's negative number, and not a complex one.
    spelled = text if mark == "," and re.fullmatch(r"\(\d+,\d+\)", text) else plain(text)
    if grouped := _GROUPED[mark].fullmatch(spelled):
        spelled = spelled.replace(grouped[1], "")
    elif mark == "," and "." in spelled:
        raise InputError(f"{text[:40]!r} has a point, but the decimal mark is a comma.")
    return value_of(spelled.replace(mark, "."), text)


def _bits(number: Exact) -> int:
    if not is_finite(number):
        return 0
    parts = (number.real, number.imag) if isinstance(number, ComplexRational) else (number,)
    return sum(part.numerator.bit_length() + part.denominator.bit_length() for part in parts)
