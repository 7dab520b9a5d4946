"""The shape of a text table: its separator, its header and its rows of data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.cells import SHEET_ERROR, is_missing, is_number, looks_numeric
from hiprec_rational.io.readers.encoding import numbered_lines
from hiprec_rational.io.readers.names import parse_name
from hiprec_rational.limits import MAX_DENSE_ENTRIES, MAX_NUMBER_LENGTH, MAX_SAMPLES

MAX_LINE_LENGTH = 10 * MAX_NUMBER_LENGTH
_MAX_LINES = 3 * MAX_SAMPLES  # Room for comments among the rows.
_SEPARATORS = "\t;|, "  # In order of preference. The space stands for any run of blanks.
_SURVEYED_LINES = 200
_HEADER_LINES = 3

_LOST_CELL = rf"(?:{SHEET_ERROR}|#{{3,}}(?=[,;\t] *[-+.\d]))"
_RULE = r"```.*|(?=.*?(?:---|===))[-=+|: ]++$"
_COMMENT = re.compile(rf'[ \t]*+"?(?!{_LOST_CELL})(?:[#%!]+|//|\* |{_RULE})')
_REMARK = re.compile(rf"(?<=[ \t])(?!{SHEET_ERROR}|###)(?:[#!]|//|% *[^\W\d]).*")
_QUOTED = r'"(?:[^"]|"")*+"'
_BRACKETED = r"\([^()]*+\)"
_CELL = {
    mark: re.compile(rf"[{mark}]( *+{_QUOTED} *+(?![^{mark}])|(?:{_BRACKETED}|[^{mark}])*+)")
    for mark in _SEPARATORS[:-1]
}
# A sign between blanks joins the parts of 1 + 2i.
_WORD = re.compile(rf"{_QUOTED}|(?:{_BRACKETED}|[^ \t])++(?: ++[+-] ++[^ \t]*[ijIJm](?![^ \t]))?")
_PART = r"-?(?:re|im|real|imag)"
_UNIT = r" [(\[][^)\]]{0,40}[)\]]"
_NAME = re.compile(rf"{_QUOTED}|(?:{_PART} (?!{_PART}\b))?\S+(?:{_UNIT})?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    separator: str
    headers: list[list[str]]  # The lines that may name the columns, the likeliest first.
    rows: list[Row]  # All of one width.
    warnings: tuple[str, ...]


def read_grid(text: str) -> Grid:
    lines, comments = lines_and_comments(text)
    survey = [line for _, line in lines if re.search(r"\d", line)]
    survey = survey[:: len(survey) // _SURVEYED_LINES + 1]
    separator = max(_SEPARATORS, key=lambda mark: _usual_pattern(survey, mark)[1])
    pattern, count = _usual_pattern(survey, separator)
    if not count:
        raise InputError(_no_table(lines))
    rows = _split_all(lines, separator)
    start, stop = _extent(rows, pattern)
    above = sorted(line for line in lines + comments if line[0] < rows[start].line)
    headers = _headers(above[-_HEADER_LINES:], separator, rows[start:stop], len(pattern))
    body = [row for row in rows[start:stop] if _trimmed(row.cells) not in map(_trimmed, headers)]
    if len(body) > MAX_SAMPLES:
        raise InputError(f"There are more rows than the limit of {MAX_SAMPLES}.")
    warnings = [f"The text from line {row.line} on was ignored." for row in rows[stop:][:1]]
    if (
        start
        and not any(map(_known, headers))
        and _count_numbers(rows[start - 1]) >= sum(pattern) - 1
    ):
        warnings.append(f"Line {rows[start - 1].line} holds numbers, but was taken as a title.")
    return Grid(separator, headers, _even(body, len(pattern), headers), tuple(warnings))


def lines_and_comments(text: str) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    numbered = list(islice(numbered_lines(text), _MAX_LINES + 1))
    if len(numbered) > _MAX_LINES:
        raise InputError(f"There are more rows than the limit of {MAX_SAMPLES}.")
    lines, comments = [], []
    for number, line in numbered:
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"Line {number} is past the limit of {MAX_LINE_LENGTH} characters.")
        if comment := _COMMENT.match(line):
            comments.append((number, line[comment.end() :].strip(" ")))
        else:
            starts_as_data = line.lstrip(" \t(+-.")[:1].isdigit() and '"' not in line
            lines.append((number, _REMARK.sub("", line) if starts_as_data else line))
    return lines, [comment for comment in comments if comment[1]]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = _WORD.findall(line)
    elif '"' in line or "(" in line:
        cells = _CELL[separator].findall(separator + line)
    else:
        cells = line.split(separator)
    return [_unquoted(cell.strip()) for cell in cells]


def _unquoted(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'"
    return cell[1:-1].replace('""', '"').strip() if quoted else cell


def _split_all(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    rows, size = [], 0
    for number, line in lines:
        cells = _split(line, separator)
        size += len(cells)
        if size > MAX_DENSE_ENTRIES:
            raise InputError(f"There are more cells than the limit of {MAX_DENSE_ENTRIES}.")
        if any(cells):
            rows.append(Row(number, cells))
    return rows


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _pattern(cells: list[str]) -> tuple[bool, ...]:
    return tuple(map(looks_numeric, _trimmed(cells)))


def _usual_pattern(survey: list[str], separator: str) -> tuple[tuple[bool, ...], int]:
    """Which cells are numbers in the commonest kind of row, and how many rows are like that."""
    rows = (_split(line, separator) for line in survey)
    patterns = (_pattern(cells) for cells in rows if not any(map(_is_several_numbers, cells)))
    counts = Counter(pattern for pattern in patterns if sum(pattern) >= 2)
    # In a tie, rows of numbers alone come before lines such as "Range,1,100".
    return max(counts.items(), key=lambda item: (item[1], all(item[0])), default=((), 0))


def _is_several_numbers(cell: str) -> bool:
    """The sign of a wrong separator."""
    parts = re.split(r"[\t;| ]+", cell)
    return len(parts) > 1 and not is_number(cell) and all(is_number(p) for p in parts if p)


def _no_table(lines: list[tuple[int, str]]) -> str:
    wanted = "A table needs two or more columns of numbers, for x and f"
    for number, line in lines:
        if line.lstrip(" \t\"'(+-.")[:1].isdigit():
            return f"{wanted}, but line {number} is {line[:60]!r}."
    return f"There are no rows of numbers. {wanted}."


def _extent(rows: list[Row], pattern: tuple[bool, ...]) -> tuple[int, int]:
    """The range of rows between the title and the footer. A doubtful line counts as data.

    So a damaged first or last row is refused by name later, and is never lost as a title.
    """

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return _pattern(row.cells) == pattern or (len(filled) > 1 and all(map(is_number, filled)))

    start = next(index for index, row in enumerate(rows) if is_data(row))
    while start and _may_be_data(rows[start - 1].cells, pattern):
        start -= 1
    stop = len(rows)
    while not (is_data(rows[stop - 1]) or _may_be_data(rows[stop - 1].cells, pattern)):
        stop -= 1
    return start, stop


def _may_be_data(cells: list[str], pattern: tuple[bool, ...]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = sum(map(looks_numeric, filled))
    if not numbers or filled[0].endswith((":", "=")) or "=" in filled:
        return False
    numbers += sum(map(is_missing, filled))
    words = len(filled) - numbers - pattern.count(False)
    return words <= 0 or (numbers >= words and 2 * numbers >= sum(pattern))


def _count_numbers(row: Row) -> int:
    """Under any separator."""
    return sum(map(is_number, re.split(r"[\t;|, ]+", " ".join(row.cells))))


def _headers(
    above: list[tuple[int, str]], separator: str, body: list[Row], width: int
) -> list[list[str]]:
    """The lines above the data that have a name for each column."""
    widest = max(len(row.cells) for row in body)
    found, misfits = [], []
    for number, line in reversed(above):
        readings = [names for names in _name_readings(line, separator) if any(names)]
        readings = [names for names in readings if not _may_be_data(names, (True,) * width)]
        fitting = [n for n in readings if len(n) >= width and len(_trimmed(n)) <= widest]
        found += fitting[:1]
        if readings and not fitting and _known(readings[0]) == len(_trimmed(readings[0])) > 1:
            misfits.append((number, _known(readings[0])))
    if misfits and not any(map(_known, found)):
        raise InputError(
            f"Line {misfits[0][0]} names {misfits[0][1]} columns, but line {body[0].line} has "
            f"{len(_trimmed(body[0].cells))} cells.{_comma_hint(separator)}"
        )
    return sorted(found, key=_known, reverse=True)


def _name_readings(line: str, separator: str) -> list[list[str]]:
    """Ways to split a header. Its names may hold blanks, and a comment may use any separator."""
    by_blanks = [_NAME.findall(line), re.split(r"\t+ *| {2,}", line.strip()), line.split()]
    by_marks = [_split(line, mark) for mark in _SEPARATORS[:-1] if mark in line]
    own = [] if separator == " " or separator not in line else [_split(line, separator)]
    return own or by_marks + [[_unquoted(name) for name in names] for names in by_blanks]


def _known(names: list[str]) -> int:
    return sum(parse_name(name).is_known for name in names)


def _comma_hint(separator: str) -> str:
    return " If numbers hold commas, separate them by semicolons or tabs." * (separator == ",")


def _even(rows: list[Row], filled: int, headers: list[list[str]]) -> list[Row]:
    """The rows at one width. Only empty cells at the end of a row may differ."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    width = max(usual, filled, len(_trimmed(headers[0])) if headers else 0)
    for line, cells in rows:
        if len(cells) < filled or len(_trimmed(cells)) > width:
            raise InputError(
                f"Line {line} has {len(_trimmed(cells))} cell(s), but most rows have {filled}: "
                f"{' '.join(cells)[:60]!r}. If it is not data, start it with #."
            )
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]
