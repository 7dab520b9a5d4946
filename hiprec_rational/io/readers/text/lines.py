"""From text to rows of cells: comments, quotes, lists in brackets, and separators."""

import re
from itertools import islice
from typing import NamedTuple

from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.encoding import numbered_lines
from hiprec_rational.io.readers.text.notation import SHEET_ERROR
from hiprec_rational.limits import MAX_NUMBER_LENGTH, MAX_SAMPLES

SEPARATORS = "\t;|, "  # In order of preference. The space stands for any run of blanks.
MAX_LINE_LENGTH = 10 * MAX_NUMBER_LENGTH
_MAX_LINES = 3 * MAX_SAMPLES  # Room for comments among the rows.
_NOTE_LINES = 50  # A quote that stays open for longer is a stray one, and not a note.

_LOST_CELL = rf"(?:{SHEET_ERROR}|#{{3,}}(?=[,;\t] *[-+.\d]))"
_RULE = r"```.*|(?=.*?(?:---|===))[-=+|: ]++$"
_COMMENT = re.compile(rf'\s*+"?(?!{_LOST_CELL})(?:[#!]+|%(?!i\b)%*|//|\(?\* |{_RULE})')
_REMARK = re.compile(rf"(?<=[ \t])(?!{SHEET_ERROR}|###|%i\b)(?:[#!]|//|% *[^\W\d]).*")
_QUOTED = r'"(?:[^"]|"")*+"'
_OPEN_QUOTE = re.compile(rf'(?:{_QUOTED}|[^"])*+(?<![^,;\t ])"(?:[^"]|"")*+')
_BRACKETED = r"\([^()]*+\)"
_CELL = {
    mark: re.compile(rf"[{mark}]( *+{_QUOTED} *+(?![^{mark}])|(?:{_BRACKETED}|[^{mark}])*+)")
    for mark in SEPARATORS[:-1]
}
_TOKEN = rf"(?:{_BRACKETED}|[^ \t]|(?<=\d) (?=E-?\d))++"
# A sign between blanks joins the parts of 1 + 2i, if one of them is imaginary.
_UNIT = r"[^ \t]*?(?:[ijIJ]|im)(?![a-zA-Z])"
_WORD = re.compile(
    rf"{_QUOTED}|(?={_UNIT}){_TOKEN} ++[+-] ++{_TOKEN}"
    rf"|{_TOKEN}(?: ++[+-] ++(?:(?={_UNIT}){_TOKEN}|{_TOKEN} I\b))?"
)
# Fortran fills a field to its edge, so that a minus sign touches the number before it.
_TOUCHING = re.compile(r"(?<=[ED][+-]\d\d)(?=-\d?\.\d++[ED][+-]\d++(?:[ -]|$)(?![*I]))")
_LIST_START = re.compile(r"""\s*+(?:\w+ *:?= *)?(?:\w+\((?:\d+, *\d+, *)?)?(?=[\[{(])""")
_INNER_LIST = re.compile(r"[\[{]([^\[\]{}]*+)[\]}]")
_TUPLE = re.compile(rf"\(((?:{_BRACKETED}|[^()])*+)\)")
# Tuples are rows in one list, or one to a line. Several to a line are complex numbers.
_TUPLES = re.compile(r"\[(?:\s*+T,?)++\s*+\]|(?:T,? *+(?:\n *+|$))++")


class Line(NamedTuple):
    """A line's number, from 1, and its text."""

    number: int
    text: str


def lines_and_comments(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that are not blank, with remarks cut off, and the comments without their marks."""
    numbered = [Line(*line) for line in islice(numbered_lines(text), _MAX_LINES + 1)]
    if len(numbered) > _MAX_LINES:
        raise InputError(f"There are more rows than the limit of {MAX_SAMPLES}.")
    lines, comments, index = [], [], 0
    while index < len(numbered):
        number, line = numbered[index]
        index += 1
        if comment := _COMMENT.match(line):
            comments.append(Line(number, line[comment.end() :].strip(" ")))
        elif '"' in line:
            more = _rest_of_note(line, numbered[index : index + _NOTE_LINES])
            lines.append(Line(number, " ".join([line, *more])))
            index += len(more)
        else:
            lines.append(Line(number, _REMARK.sub("", line) if starts_as_data(line) else line))
    return lines, [comment for comment in comments if comment.text]


def starts_as_data(line: str) -> bool:
    """Whether a digit comes first, but for signs and opening marks."""
    return line.lstrip(" \t\"'([{+-.")[:1].isdigit()


def _rest_of_note(line: str, following: list[Line]) -> list[str]:
    """The further lines of a quoted cell that this line leaves open."""
    if _OPEN_QUOTE.fullmatch(line):
        for count in range(1, len(following) + 1):
            more = [text for _, text in following[:count]]
            if not _OPEN_QUOTE.fullmatch(" ".join([line, *more])):
                return more if re.match(r'(?:[^"]|"")*+"(?![^,;\t ])', more[-1]) else []
    return []


def unbracketed(lines: list[Line]) -> list[Line]:
    """A line for each row, if the table is a list such as {{1, 2}, {3, 4}} or [1 2; 3 4].

    Such lists come from Mathematica, Maple, PARI, Sage, MATLAB and Python, wrapped at any place.
    """
    for first, (_, line) in enumerate(lines):
        if start := _LIST_START.match(line):
            rest = [Line(lines[first].number, line[start.end() :]), *lines[first + 1 :]]
            return lines[:first] + (_list_rows(rest) or lines[first:])
        if starts_as_data(line):
            break
    return lines


def _list_rows(lines: list[Line]) -> list[Line]:
    """The innermost lists. There are none if anything but punctuation stands between them."""
    text = re.sub(r"Complex\[([^\[\]]*)\]", r"(\1)", "\n".join(line.text for line in lines))
    pattern = _TUPLE if _TUPLES.fullmatch(_TUPLE.sub("T", text).strip()) else _INNER_LIST
    if pattern.sub("", text).strip("[]{}),;: \t\n\\"):
        return []
    lists = list(pattern.finditer(text))
    # A single list is a matrix, whose rows end at semicolons or else at the ends of lines.
    if len(lists) == 1:
        row = re.compile(r"\s*+([^;]+)" if ";" in lists[0][1] else r"\s*+([^\n]+)")
        lists = list(row.finditer(text, *lists[0].span(1)))
    rows, index, position = [], 0, 0
    for found in lists:
        index, position = index + text.count("\n", position, found.start(1)), found.start(1)
        rows.append(Line(lines[index].number, re.sub(r"\\\n *", "", found[1]).replace("\n", " ")))
    return rows


def split(line: Line, separator: str) -> list[str]:
    """The cells of a line, without their quotes. A separator inside brackets does not count."""
    if len(line.text) > MAX_LINE_LENGTH:
        raise InputError(f"Line {line.number} is past the limit of {MAX_LINE_LENGTH} characters.")
    # ngspice writes a comma and a tab between the parts of a complex number.
    text = re.sub(r"(?<=e[+-]\d\d),\t", ",", line.text) if ",\t" in line.text else line.text
    if separator == " ":
        cells = _WORD.findall(_TOUCHING.sub(" ", text))
    elif '"' in text or "(" in text:
        cells = _CELL[separator].findall(separator + text)
    else:
        cells = text.split(separator)
    return [unquoted(cell.strip()) for cell in cells]


def unquoted(cell: str) -> str:
    """A cell without the single or double quotes around it."""
    quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'"
    return cell[1:-1].replace('""', '"').strip() if quoted else cell
