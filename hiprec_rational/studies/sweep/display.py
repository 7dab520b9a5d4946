"""Runs in few words, for the terminal, Jupyter and legends: only what tells them apart."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, TypeVar

from hiprec_rational.studies.sweep.keys import KEYS
from hiprec_rational.studies.sweep.spreadsheet import as_text

Row = TypeVar("Row", bound=Mapping[str, Any])

DIGITS = 8  # Enough to compare runs by eye. The table itself holds every digit.

_ROWS, _NOTE_LENGTH = 40, 70  # What fits on a screen.
# The values of these settings are clear without their names.
_SELF_EXPLAINING = ("method", "function", "interval", "domain", "points", "partition", "backend")
# The results that are shown, each with the setting that it often just repeats.
_RESULTS = {
    "fitted_order": "order",
    "working_digits": "digits",
    "max_error": "",
    "max_error_inside": "max_error",
    "rms_error": "",
    "k": "",
    "singular_value": "",
}


def as_plain_text(runs: Sequence[Row], limit: int = _ROWS) -> str:
    """A caption and aligned columns, with at most `limit` rows."""
    rows = _cells(runs, limit)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join([_caption(runs), *lines]).rstrip()


def as_html(runs: Sequence[Row]) -> str:
    """The same as a table for Jupyter."""
    header, *rows = _cells(runs, _ROWS)
    lines = [[f"<th>{escape(text)}</th>" for text in header]]
    lines += [[f"<td>{escape(text)}</td>" for text in row] for row in rows]
    body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
    return f"<p>{escape(_caption(runs))}</p><table>{body}</table>"


def _varying(runs: Sequence[Row]) -> list[str]:
    return [name for name in KEYS if len({run[name] for run in runs}) > 1]


def describe(run: Row, names: Iterable[str]) -> str:
    """These settings of a run, such as "newman, count = 64", without those that it lacks."""
    return ", ".join(
        as_text(run[name]) if name in _SELF_EXPLAINING else f"{name} = {as_text(run[name])}"
        for name in names
        if run[name] is not None
    )


def _caption(runs: Sequence[Row]) -> str:
    noun = "singular value" if runs and "k" in runs[0] else "run"
    count = f"{len(runs)} {noun}{'s' * (len(runs) != 1)}"
    if not runs:
        return count
    varying = _varying(runs)
    shared = (
        name
        for name, key in KEYS.items()
        if name not in varying and (name in _SELF_EXPLAINING or runs[0][name] != key.default)
    )
    return f"{count}: {describe(runs[0], shared)}".removesuffix(": ")


def _cells(runs: Sequence[Row], limit: int) -> list[list[str]]:
    """A header and rows, without the columns that say nothing, or the middle of many rows."""
    columns = _varying(runs) + [
        name
        for name, repeated in _RESULTS.items()
        if any(run.get(name) not in (None, run.get(repeated)) for run in runs)
    ]
    # A spectrum has no error to show, so the range of its singular values stands in.
    spectra = any(run["method"] == "spectrum" and "k" not in run for run in runs)
    notes = any(run["message"] for run in runs)

    def cells(run: Row) -> list[str]:
        texts = [as_text(run[name], DIGITS) for name in columns]
        return texts + ([_spectrum(run)] if spectra else []) + [_note(run)] * notes

    header = columns + ["singular values"] * spectra + ["note"] * notes
    if len(runs) <= limit:
        return [header, *map(cells, runs)]
    half = limit // 2
    return [header, *map(cells, runs[:half]), ["…"] * len(header), *map(cells, runs[-half:])]


def _spectrum(run: Row) -> str:
    values = getattr(run, "singular_values", [])
    ends = " to ".join(as_text(value, DIGITS) for value in values[:1] + values[1:][-1:])
    return f"{len(values)}: {ends}" if values else ""


def _note(run: Row) -> str:
    text = ("failed: " if run["status"] == "failed" else "") + (run["message"] or "")
    return text if len(text) <= _NOTE_LENGTH else text[: _NOTE_LENGTH - 1] + "…"
