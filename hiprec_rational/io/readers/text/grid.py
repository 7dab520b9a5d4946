"""The shape of a text table: its separator, its header and its rows of data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.text.headers import (
    Header,
    count_known,
    find_headers,
    may_be_data,
    spectrum_header,
    trimmed,
)
from hiprec_rational.io.readers.text.lines import (
    SEPARATORS,
    Line,
    lines_and_comments,
    split,
    starts_as_data,
    unbracketed,
)
from hiprec_rational.io.readers.text.notation import is_number, looks_numeric, why_not_a_number
from hiprec_rational.limits import MAX_DENSE_ENTRIES, MAX_SAMPLES

_SURVEYED_LINES = 200  # Enough lines to choose the separator by.
_HEADER_LINES = 3  # Room for a group of names, the names, and their units.
_SCALE_FACTOR = re.compile(r"\s*\d\.\d+e[+-]\d+ +\*\s*")

# For each cell of a row, whether it is a number.
Pattern = tuple[bool, ...]


class Row(NamedTuple):
    """The cells of a line."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """A table before any cell is read as a number."""

    separator: str
    headers: list[Header]  # The lines that may name the columns, the likeliest first.
    rows: list[Row]  # All of one width.
    has_row_names: bool  # Whether the first column holds R's quoted row numbers.
    warnings: tuple[str, ...]


def read_grid(text: str, is_sheet: bool = False) -> Grid:
    """The table in a text, without the titles, comments and footers around it."""
    lines, comments = lines_and_comments(text)
    lines = _from_spectrum(unbracketed(lines))
    survey = [line for line in lines if re.search(r"[\dI]", line.text)]
    survey = survey[:: len(survey) // _SURVEYED_LINES + 1]
    separator = max(SEPARATORS, key=lambda mark: _usual_pattern(survey, mark)[1])
    pattern, count = _usual_pattern(survey, separator)
    if not count:
        raise InputError(_no_table(lines))
    rows = _split_all(lines, separator)
    start, stop = _extent(rows, pattern)
    numbered, warnings = _numbered_header(rows[start:stop], is_sheet)
    start += numbered
    first = rows[start]
    above = sorted(line for line in lines + comments if line.number < first.line)[-_HEADER_LINES:]
    _refuse_scale_factor(above)
    columns = [row.cells for row in rows[start:stop]]
    headers = find_headers(above, set(comments), separator, first.line, columns, len(pattern))
    if numbered:
        headers = [Header(rows[start - 1].line, rows[start - 1].cells)]
    repeats = [trimmed(header.names) for header in headers]
    body = [row for row in rows[start:stop] if trimmed(row.cells) not in repeats]
    if len(body) > MAX_SAMPLES:
        raise InputError(f"There are more rows than the limit of {MAX_SAMPLES}.")
    warnings += [f"The text from line {row.line} on was ignored." for row in rows[stop:][:1]]
    is_named = numbered or any(count_known(header.names) for header in headers)
    if start and not is_named and _count_numbers(rows[start - 1]) >= sum(pattern) - 1:
        warnings.append(f"Line {rows[start - 1].line} holds numbers, but was taken as a title.")
    text = next(line.text for line in lines if line.number == first.line)
    has_row_names = sum(pattern) > 2 and bool(re.match(r'"\d+"[ \t,;][^"]', text))
    return Grid(separator, headers, _even(body, pattern, headers), has_row_names, tuple(warnings))


def _from_spectrum(lines: list[Line]) -> list[Line]:
    """The lines from the header of a spectrum on, where an instrument put other tables first."""
    texts = (index for index, line in enumerate(lines) if not starts_as_data(line.text))
    for index in islice(texts, 5 * _SURVEYED_LINES):
        if width := spectrum_header(lines[index]):
            earlier = (len(split(line, " ")) for line in lines[:index] if starts_as_data(line.text))
            is_first = width not in earlier and any(starts_as_data(t) for _, t in lines[index:])
            return lines[index:] if is_first and width > 4 else lines
    return lines


def _split_all(lines: list[Line], separator: str) -> list[Row]:
    rows, size = [], 0
    for line in lines:
        cells = split(line, separator)
        size += len(cells)
        if size > MAX_DENSE_ENTRIES:
            raise InputError(f"There are more cells than the limit of {MAX_DENSE_ENTRIES}.")
        if any(cells):
            rows.append(Row(line.number, cells))
    return rows


def _pattern(cells: list[str]) -> Pattern:
    """A bare I is the imaginary unit beside numbers, and otherwise a name."""
    numeric = [looks_numeric(cell) for cell in trimmed(cells)]
    with_units = [found or cell == "I" for found, cell in zip(numeric, cells, strict=False)]
    return tuple(with_units if all(with_units) else numeric)


def _usual_pattern(survey: list[Line], separator: str) -> tuple[Pattern, int]:
    """Which cells are numbers in the commonest kind of row, and how many rows are like that."""
    rows = (split(line, separator) for line in survey)
    patterns = (_pattern(cells) for cells in rows if not any(map(_is_several_numbers, cells)))
    counts = Counter(pattern for pattern in patterns if sum(pattern) >= 2)
    # In a tie, rows of numbers alone come before lines such as "Range,1,100".
    return max(counts.items(), key=lambda item: (item[1], all(item[0])), default=((), 0))


def _is_several_numbers(cell: str) -> bool:
    """Whether a cell holds numbers that another separator would part."""
    parts = re.split(r"[\t;| ]+", cell)
    return len(parts) > 1 and not is_number(cell) and all(is_number(p) for p in parts if p)


def _no_table(lines: list[Line]) -> str:
    """The refusal of a text in which no row has two numbers. It names a cell where it can."""
    wanted = "A table needs two or more columns of numbers, for x and f"
    for line in filter(lambda line: starts_as_data(line.text), lines):
        cells = split(line, next((mark for mark in SEPARATORS if mark in line.text), " "))
        for column, cell in enumerate(cells, 1):
            if cell and not is_number(cell):
                return f"Line {line.number}, column {column}: {why_not_a_number(cell)}"
        return f"{wanted}, but line {line.number} is {line.text[:60]!r}."
    found = "".join(f" Line {number} is {text[:60]!r}." for number, text in lines[-1:])
    return f"There are no rows of numbers. {wanted}.{found}"


def _extent(rows: list[Row], pattern: Pattern) -> tuple[int, int]:
    """The range of rows between the title and the footer. A doubtful line counts as data.

    So a damaged first or last row is refused by name later, and is never lost as a title.
    """

    def is_data(row: Row) -> bool:
        filled = _pattern([cell for cell in row.cells if cell])
        return _pattern(row.cells) == pattern or (len(filled) > 1 and all(filled))

    start = next(index for index, row in enumerate(rows) if is_data(row))
    while start and may_be_data(rows[start - 1].cells, pattern):
        start -= 1
    stop = len(rows)
    while not (is_data(rows[stop - 1]) or may_be_data(rows[stop - 1].cells, pattern)):
        stop -= 1
    return start, stop


def _numbered_header(rows: list[Row], is_sheet: bool) -> tuple[bool, list[str]]:
    """Whether the first row is the header 0, 1, … that pandas writes, and a warning if in doubt."""
    line, cells = rows[0]
    names = cells[not cells[0] :]
    if len(rows) < 2 or names != [str(k) for k in range(len(names))]:
        return False, []
    taken = [f"Line {line} was taken as a header that numbers the columns."]
    columns = list(zip(*(row.cells for row in rows[1:]), strict=False))
    whole = [{cell.lstrip("-").isdigit() for cell in column} for column in columns]
    if not cells[0]:
        return True, taken * (False in whole[0])
    # In text, pandas writes 1.0 in a column of floats. A sheet keeps no such difference.
    if False not in whole[-1] or ({True, False} in whole and not is_sheet):
        return False, []
    has_floats = any(cell.endswith((".0", "j)")) for column in columns for cell in column)
    if "0" in columns[0] or ((is_sheet or {True} not in whole) and (len(names) > 2 or has_floats)):
        return True, taken
    return False, [f"Line {line} was read as a sample at 0. If it is a header, start it with #."]


def _refuse_scale_factor(above: list[Line]) -> None:
    for number, text in above:
        if _SCALE_FACTOR.fullmatch(text):
            raise InputError(
                f"Line {number}, {text.strip()!r}, is the common factor of a matrix as MATLAB "
                "displays it, with few digits. Write the matrix with writematrix or save."
            )


def _count_numbers(row: Row) -> int:
    """The numbers in a row, under any separator."""
    return sum(map(is_number, re.split(r"[\t;|, ]+", " ".join(row.cells))))


def _even(rows: list[Row], pattern: Pattern, headers: list[Header]) -> list[Row]:
    """The rows at one width. Only empty cells at the end of a row may differ."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    width = max(usual, len(pattern), len(trimmed(headers[0].names)) if headers else 0)
    for line, cells in rows:
        if len(cells) < len(pattern) or len(trimmed(cells)) > width:
            raise InputError(
                f"Line {line} has {len(trimmed(cells))} cell(s), but most rows have "
                f"{len(pattern)}: {' '.join(cells)[:60]!r}. If it is not data, start it with #."
            )
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]
