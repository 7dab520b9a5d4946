"""How results show themselves: labelled rows, as aligned text and as a table in Jupyter."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from itertools import zip_longest

from hiprec_rational.arithmetic.public_types import Number
from hiprec_rational.arithmetic.text import show

Rows = Sequence[tuple[str, ...]]

# Enough to compare with published tables, and few enough to read.
_SUMMARY_DIGITS = 11


class Summarised(ABC):
    """A result that `print` shows as the terminal does."""

    @abstractmethod
    def _summary(self) -> Rows:
        """The labelled lines. They are saved with a model."""

    def _shown(self) -> Rows:
        """The lines that are shown, which may add context to the summary."""
        return self._summary()

    def __str__(self) -> str:
        return aligned(self._shown())

    def _repr_html_(self) -> str:
        warnings = (("warning", text) for text in getattr(self, "warnings", ()))
        return html_table([*self._shown(), *warnings])


def summary_of(result: Summarised) -> list[tuple[str, ...]]:
    """The labelled lines of any kind of result."""
    return list(result._summary())


def shown_rows(result: Summarised) -> list[tuple[str, ...]]:
    """The lines that `print` shows."""
    return list(result._shown())


def brief(value: Number, digits: int) -> str:
    """A number that holds `digits` digits, as a summary shows it."""
    return show(value, min(digits, _SUMMARY_DIGITS))


def precision_label(digits: int, backend: str) -> str:
    """The precision as a summary names it."""
    if backend == "float64":
        return "float64, a cross-check only"
    return f"{digits} digits, {backend} back end"


def aligned(rows: Rows) -> str:
    """The rows in columns. Each row's last cell runs free, so that a sentence widens no column."""
    columns = zip_longest(*(row[:-1] for row in rows), fillvalue="")
    widths = [max(map(len, cells)) for cells in columns]
    lines = ("  ".join([*map(str.ljust, row[:-1], widths), row[-1]]).rstrip() for row in rows)
    return "\n".join(lines)


def html_table(rows: Rows) -> str:
    """Labelled rows, for Jupyter."""
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    lines = (
        cell("th", escape(label)) + "".join(cell("td", escape(text)) for text in texts)
        for label, *texts in rows
    )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
