"""Runs in few words, for the terminal, Jupyter and legends: only what tells them apart."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from html import escape
from typing import Any, TypeVar

from hiprec_rational.studies.sweep.keys import KEYS
from hiprec_rational.studies.sweep.spreadsheet import as_text

Row = TypeVar("Row", bound=Mapping[str, Any])

DIGITS = 8

_ROWS = 40
_NOTE_LENGTH = 70
_SELF_EXPLAINING = ("method", "function", "interval", "points", "partition", "backend")
# The results that are shown, each with the setting that it often just repeats.
_RESULTS = {
    "fitted_order": "order",
    "working_digits": "digits",
    "max_error": "",
    "max_error_inside": "max_error",
}


def as_plain_text(runs: Sequence[Row], limit: int = _ROWS) -> str:
    rows = _cells(runs, limit)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join([_caption(runs), *lines]).rstrip()


def as_html(runs: Sequence[Row]) -> str:
    header, *rows = _cells(runs, _ROWS)
    lines = [[f"<th>{escape(text)}</th>" for text in header]]
    lines += [[f"<td>{escape(text)}</td>" for text in row] for row in rows]
    body = "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
    return f"<p>{escape(_caption(runs))}</p><table>{body}</table>"


def series(runs: Sequence[Row], along: Collection[str] = ()) -> dict[str, list[Row]]:
    """The runs, grouped and named by the settings that vary, other than those `along`."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for run in runs:
        groups.setdefault(tuple(run[name] for name in KEYS if name not in along), []).append(run)
    names = [name for name in _varying(runs) if name not in along]
    # A setting that only some of the runs have is rarely needed to tell them apart.
    telling = [name for name in names if len({run[name] for run in runs} - {None}) > 1]
    named = {_describe(group[0], telling): group for group in groups.values()}
    if len(named) < len(groups):
        named = {_describe(group[0], names) or "default": group for group in groups.values()}
    return named


def _varying(runs: Sequence[Row]) -> list[str]:
    return [name for name in KEYS if len({run[name] for run in runs}) > 1]


def _describe(run: Row, names: Iterable[str]) -> str:
    return ", ".join(
        as_text(run[name]) if name in _SELF_EXPLAINING else f"{name} = {as_text(run[name])}"
        for name in names
        if run[name] is not None
    )


def _caption(runs: Sequence[Row]) -> str:
    count = "1 run" if len(runs) == 1 else f"{len(runs)} runs"
    if not runs:
        return count
    varying = _varying(runs)
    shared = (
        name
        for name, key in KEYS.items()
        if name not in varying and (name in _SELF_EXPLAINING or runs[0][name] != key.default)
    )
    return f"{count}: {_describe(runs[0], shared)}".removesuffix(": ")


def _cells(runs: Sequence[Row], limit: int) -> list[list[str]]:
    """A header and rows, without the columns that say nothing, or the middle of many rows."""
    columns = _varying(runs) + [
        name
        for name, repeated in _RESULTS.items()
        if any(run[name] not in (None, run.get(repeated)) for run in runs)
    ]
    notes = any(run["message"] for run in runs)

    def cells(run: Row) -> list[str]:
        return [as_text(run[name], DIGITS) for name in columns] + [_note(run)] * notes

    header = columns + ["note"] * notes
    if len(runs) <= limit:
        return [header, *map(cells, runs)]
    half = limit // 2
    return [header, *map(cells, runs[:half]), ["…"] * len(header), *map(cells, runs[-half:])]


def _note(run: Row) -> str:
    text = ("failed: " if run["status"] == "failed" else "") + (run["message"] or "")
    return text if len(text) <= _NOTE_LENGTH else text[: _NOTE_LENGTH - 1] + "…"
