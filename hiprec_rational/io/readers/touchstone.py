"""Touchstone files, through scikit-rf's parser.

That parser names no lines, and passes over some faults. So the text is checked and tidied first.
`skrf.Network` is never used, since it tries to unpickle its file.
"""

import io
import math
import re
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, elementwise
from hiprec_rational.arithmetic.exact import Exact, exact_complex, parse_number
from hiprec_rational.errors import InputError, import_extra
from hiprec_rational.io.readers.assemble import Options, Records
from hiprec_rational.io.readers.encoding import numbered_lines
from hiprec_rational.io.readers.text.cells import DOUBLE_ACCURACY, apparent_accuracy
from hiprec_rational.io.readers.text.notation import why_not_a_number
from hiprec_rational.limits import MAX_DENSE_ENTRIES, MAX_SAMPLES

_SUFFIX = re.compile(r"\.[sghyz](\d{1,4})p")
_VERSION = re.compile(r"^[ \t]*\[version\][ \t]+2", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|nan|inf)", re.ASCII)
_OPTIONS = {
    "unit": ("ghz", "hz", "khz", "mhz"),  # The default comes first.
    "parameter": ("s", "y", "z", "g", "h"),
    "format": ("ma", "db", "ri"),
}
_RESISTANCE = re.compile(r"\br(?:\s+[-+(.\d]\S*)*(?!\S)")  # scikit-rf may write a bare R.
_NOISE_WIDTH = 5  # The numbers in a row of noise parameters.
_HEAD_LENGTH = 100_000  # The characters in which a file must show that it is Touchstone.
_SURVEYED_RECORDS = 100  # Enough records to judge the digits of a file by.


@dataclass
class _Contents:
    options: dict[str, str] = field(default_factory=dict)
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def is_touchstone(text: str, suffix: str) -> bool:
    """Whether the suffix, a version line or an option line above the data marks the format."""
    head = text[:_HEAD_LENGTH]
    if _SUFFIX.fullmatch(suffix) or suffix == ".ts" or _VERSION.search(head):
        return True
    known = {word for choices in _OPTIONS.values() for word in choices}
    has_options = False
    for _, full in numbered_lines(head):
        line = full.partition("!")[0].strip().lower()
        if line.startswith("#"):
            words = set(_RESISTANCE.sub("", line[1:]).split())
            if words and words <= known and (_RESISTANCE.search(line) or len(words) > 2):
                return True
            has_options |= words <= known and bool(words & set(_OPTIONS["format"]))
        elif line[:1].isdigit():
            # "# Hz dB" may also name two columns, but a record has an odd count of numbers.
            return has_options and len(line.split()) % 2 == 1 and len(line.split()) > 1
    return False


def read_touchstone(text: str, suffix: str, options: Options) -> Records:
    """The parameters that the file holds, unconverted, as a matrix for each frequency."""
    contents = _scan(text)
    stated = contents.options["unit"]
    if options.picks or options.polar:
        raise InputError("A Touchstone file has no columns to pick, and states its own format.")
    if options.unit not in (None, stated):
        raise InputError(f"The file gives its frequencies in {stated}, not in {options.unit}.")
    ports = _ports(contents, suffix)
    records = _records(contents, ports)
    matrices = _parse(contents, ports, [numbers for _, numbers in records])
    surveyed = records[:: len(records) // _SURVEYED_RECORDS + 1]
    digits = apparent_accuracy(number for _, numbers in surveyed for number in numbers[1:])
    if digits is None and contents.options["format"] != "ri":
        digits = DOUBLE_ACCURACY
    return Records(
        [parse_number(numbers[0]) for _, numbers in records],
        elementwise(_shortest_decimal, matrices.astype(object)),
        [line for line, _ in records],
        stated,
        digits and min(digits, DOUBLE_ACCURACY),
        _warnings(contents, digits),
        is_scattering=contents.options["parameter"] == "s",
    )


def _scan(text: str) -> _Contents:
    contents, section, size = _Contents(), "network data", 0
    for number, full in numbered_lines(text):
        line = full.partition("!")[0].strip().lower()
        if not line or line.startswith("```"):
            continue
        if line.startswith("["):
            section, _, argument = line[1:].partition("]")
            contents.keywords[section] = argument.strip()
        elif line.startswith("#"):
            contents.options = contents.options or _options(number, line)
        elif section not in ("reference", "noise data", "begin information"):
            contents.rows.append((number, [_number(number, word) for word in line.split()]))
            size += len(contents.rows[-1][1])
            if size > MAX_DENSE_ENTRIES:
                raise InputError(f"There are more numbers than the limit of {MAX_DENSE_ENTRIES}.")
    if not contents.options:
        raise InputError("There is no option line, such as '# GHz S RI R 50'.")
    if not contents.rows:
        raise InputError("There are no rows of numbers.")
    return contents


def _options(number: int, line: str) -> dict[str, str]:
    """The option line's words may come in any order."""
    options = {kind: choices[0] for kind, choices in _OPTIONS.items()}
    for word in _RESISTANCE.sub("", line[1:]).split():
        kind = next((kind for kind, choices in _OPTIONS.items() if word in choices), None)
        if kind is None:
            raise InputError(f"Line {number}: {word[:40]!r} is not a Touchstone option.")
        options[kind] = word
    return options


def _number(line: int, word: str) -> str:
    plain = word.replace("d", "e").replace(",", ".")
    if word.endswith(",") or not _NUMBER.fullmatch(plain):
        raise InputError(f"Line {line}: {why_not_a_number(word)}")
    underflows = float(plain) == 0 and plain.partition("e")[0].strip("+-0.")
    if underflows or (np.isinf(float(plain)) and "inf" not in plain):
        raise InputError(f"Line {line}: {word[:40]} is past the limit of a double's range.")
    return plain


def _ports(contents: _Contents, suffix: str) -> int:
    named = _SUFFIX.fullmatch(suffix)
    stated = contents.keywords.get("number of ports", named[1] if named else "")
    if not stated:  # The first record runs up to the next line with an odd count of numbers.
        counts = [len(numbers) for _, numbers in contents.rows]
        width = counts[0] + sum(takewhile(lambda count: count % 2 == 0, counts[1:]))
        return max(1, round(math.sqrt((width - 1) / 2)))
    if not re.fullmatch(r"0*[1-9][0-9]{0,3}", stated):
        raise InputError(f"The number of ports is {stated[:20]!r}, and not a positive integer.")
    return int(stated)


def _records(contents: _Contents, ports: int) -> list[tuple[int, list[str]]]:
    """For each frequency, its first line and all its numbers."""
    shape = contents.keywords.get("matrix format", "full")
    if shape not in ("full", "lower", "upper"):
        raise InputError(f"The matrix format {shape[:40]!r} is not Full, Lower or Upper.")
    width = 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1))
    records: list[tuple[int, list[str]]] = []
    for line, numbers in _without_noise(contents.rows, ports):
        # Only the line that starts a record has an odd count: a frequency, then pairs.
        if not records or len(records[-1][1]) >= width or len(numbers) % 2:
            records.append((line, []))
        records[-1][1].extend(numbers)
    for line, numbers in records:
        if len(numbers) != width:
            raise InputError(
                f"The record at line {line} has {len(numbers)} numbers, "
                f"but one for {ports} port(s) has {width}."
            )
    if len(records) > MAX_SAMPLES:
        raise InputError(f"There are more frequencies than the limit of {MAX_SAMPLES}.")
    stated = contents.keywords.get("number of frequencies", str(len(records)))
    if stated.lstrip("0") != str(len(records)):
        raise InputError(f"The file announces {stated[:20]} frequencies, but has {len(records)}.")
    return records


def _without_noise(rows: list[tuple[int, list[str]]], ports: int) -> list[tuple[int, list[str]]]:
    """A two-port's noise parameters follow its data, and start over at a lower frequency."""
    end = len(rows)
    while ports == 2 and end and len(rows[end - 1][1]) == _NOISE_WIDTH:
        end -= 1
    if 0 < end < len(rows) and float(rows[end][1][0]) <= float(rows[end - 1][1][0]):
        return rows[:end]
    return rows


def _parse(contents: _Contents, ports: int, records: list[list[str]]) -> Array:
    """The complex matrices. They are declared as S-parameters, so that none is converted."""
    shape = contents.keywords.get("matrix format", "full")
    by_rows = shape != "full" or "12_21" in contents.keywords.get("two-port data order", "")
    lines = [
        "[Version] 2.0",
        f"# hz s {contents.options['format']} r 50",
        f"[Number of Ports] {ports}",
        f"[Two-Port Data Order] {'12_21' if by_rows else '21_12'}",
        f"[Matrix Format] {shape}",
        *map(" ".join, records),
    ]
    file = io.StringIO("\n".join(lines))
    file.name = "network.ts"
    with np.errstate(all="ignore"):
        return import_extra("skrf.io.touchstone", "touchstone").Touchstone(file).s


def _shortest_decimal(value: complex) -> Exact:
    """This gives back the file's own real and imaginary parts, if they have up to 15 digits."""
    return exact_complex(parse_number(repr(value.real)), parse_number(repr(value.imag)))


def _warnings(contents: _Contents, digits: int | None) -> tuple[str, ...]:
    warnings = []
    if digits is not None and digits > DOUBLE_ACCURACY:
        warnings.append(
            f"The file's values have {digits} digits, but Touchstone values are read as doubles. "
            "A text table or an .npz of text keeps them all."
        )
    if (kind := contents.options["parameter"]) != "s" and "version" not in contents.keywords:
        warnings.append(
            f"The {kind.upper()}-parameters are as the file has them: "
            "normalised to its reference resistance."
        )
    if "mixed-mode order" in contents.keywords:
        warnings.append("The rows and columns are in the file's mixed-mode order.")
    return tuple(warnings)
