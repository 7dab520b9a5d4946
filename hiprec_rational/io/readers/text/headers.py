"""Which of the lines above a table name its columns, and how they divide into names."""

import re
from typing import NamedTuple

from hiprec_rational.io.readers.text.lines import SEPARATORS, Line, split, unquoted
from hiprec_rational.io.readers.text.names import parse_name
from hiprec_rational.io.readers.text.notation import is_missing, looks_numeric

_PART = r"-?(?:re|im|real|imag)"
_UNIT = r" [(\[][^)\]]{0,40}[)\]]"
_NAME = re.compile(rf'"(?:[^"]|"")*+"|(?:{_PART} (?!{_PART}\b))?\S+(?:{_UNIT})?', re.IGNORECASE)
_PROSE = re.compile(r" (?:of|by|for|from|with|at|on|the|vs\.?|sweep|data|results?|run|test)(?: |$)")
_UNCERTAINTY = re.compile(r"\b(?:err|sigma|std|unc)", re.IGNORECASE)
_LONGEST_HEADER = 5000  # In characters. Longer lines are not searched for the names of a spectrum.


class Header(NamedTuple):
    """A name for each column. `objection` says why the names cannot be matched to the columns."""

    line: int
    names: list[str]
    objection: str = ""
    is_title: bool = False  # Whether it only happens to have a word for each column.


def find_headers(
    above: list[Line],
    comments: set[Line],
    separator: str,
    first_line: int,
    rows: list[list[str]],
    width: int,
) -> list[Header]:
    """The lines above the data that have a name for each of `width` columns, the likeliest first.

    If none has a known name, a header that is too short comes first, with its objection.
    """
    widest = max(map(len, rows))
    is_counted = all(cells[0].isdigit() for cells in rows)
    found, misfits = [], []
    for line in reversed(above):
        readings = [n for n in _readings(line, separator) if not may_be_data(n, (True,) * width)]
        # Words that mean nothing are names only next to the data, and with its separator.
        is_separated = line in comments or separator in line.text or separator == " "
        if line != above[-1] or not is_separated or re.search(r": |:$| = ", line.text):
            readings = [names for names in readings if count_known(names)]
        fitting = [n for n in readings if len(n) >= width and len(trimmed(n)) <= widest]
        for names in fitting[:1]:
            found.append(Header(line.number, names, "", _is_title(line, names, line in comments)))
        if readings and not fitting:
            names = trimmed(readings[0])
            lacks_one = is_counted and len(names) == width - 1 and line not in comments
            if len(names) > 1 and (lacks_one or _is_telling(names)):
                objection = _objection(line, len(names), first_line, width, separator)
                misfits.append(Header(line.number, ["", *names] if lacks_one else [], objection))
    found.sort(key=lambda header: count_known(header.names), reverse=True)
    return found if found and count_known(found[0].names) else misfits[:1] + found


def spectrum_header(line: Line) -> int:
    """The count of names, if the line names a frequency and both parts of a value. Otherwise 0."""
    for texts in _readings(line, " ") if len(line.text) < _LONGEST_HEADER else ():
        names = [parse_name(text) for text in texts if text]
        if {"re", "im"} <= {name.part for name in names} and any(n.is_frequency for n in names):
            return len(names)
    return 0


def may_be_data(cells: list[str], pattern: tuple[bool, ...]) -> bool:
    """Whether the cells could be a damaged row of a table whose numbers stand as in `pattern`."""
    filled = [cell for cell in cells if cell]
    numbers = sum(map(looks_numeric, filled))
    if not numbers or filled[0].endswith((":", "=")) or "=" in filled:
        return False
    numbers += sum(map(is_missing, filled))
    words = len(filled) - numbers - pattern.count(False)
    return words <= 0 or (numbers >= words and 2 * numbers >= sum(pattern))


def count_known(names: list[str]) -> int:
    """How many of the names say what their column holds."""
    return sum(parse_name(name).is_known for name in names)


def trimmed(cells: list[str]) -> list[str]:
    """The cells without the empty ones at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_title(line: Line, words: list[str], is_comment: bool) -> bool:
    """Whether words with single blanks between them are prose, and say nothing of the columns."""
    names = [parse_name(word) for word in words]
    if len(words) < 3 or line.text.strip() != " ".join(words) or _UNCERTAINTY.search(line.text):
        return False
    if any(name.part or name.is_phase for name in names) or all(n.is_default for n in names):
        return False
    is_prose = _PROSE.search(line.text) is not None
    if any(name.is_point or name.is_frequency for name in names):
        return is_prose and not any(name.is_value for name in names)
    return is_prose or is_comment


def _is_telling(names: list[str]) -> bool:
    """Whether a line must be a header: all its names are known, or it speaks of a phase."""
    parsed = [parse_name(name) for name in names]
    return all(name.is_known for name in parsed) or (
        any(name.is_phase for name in parsed) and any(name.is_magnitude for name in parsed)
    )


def _readings(line: Line, separator: str) -> list[list[str]]:
    """Ways to split a header. Its names may hold blanks, and a comment may use any separator."""
    text = line.text.strip()
    text = unquoted(text) if text.count('"') == 2 else text
    by_blanks = [_NAME.findall(text), re.split(r"\t+ *| {2,}", text), text.split()]
    by_marks = {mark: split(line, mark) for mark in SEPARATORS[:-1] if mark in text}
    by_bars = by_marks.pop("|", [])  # They come last, since they may be those of |Z|.
    own = [] if separator == " " or separator not in line.text else [split(line, separator)]
    by_blanks = [[unquoted(name) for name in names] for names in by_blanks]
    readings = own or [*by_marks.values(), *by_blanks, by_bars]
    return [names for names in readings if any(names)]


def _objection(line: Line, count: int, first_line: int, width: int, separator: str) -> str:
    hint = " If numbers hold commas, separate them by semicolons or tabs." * (separator == ",")
    return (
        f"Line {line.number} names {count} columns, but line {first_line} has {width} cells.{hint}"
    )
