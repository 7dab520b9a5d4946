"""What every method returns: a rational function, with its errors and how it was made."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

from hiprec_rational.arithmetic.public_types import Number, Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import show, to_json
from hiprec_rational.plotting import Plottable
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational

_SUMMARY_DIGITS = 11


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result, Plottable):
    """A rational approximant. The attributes carry the names of the JSON keys.

    `max_error` is over the whole interval for a function, and over the samples for data. It is
    infinite if a pole lies in the interval, and `max_error_at` is then the pole.
    """

    method: str
    backend: str
    digits: int
    rational: Rational
    max_error: Real
    max_error_at: Number
    max_error_inside: Real | None = None
    rms_error: Real | None = None
    verified_digits: int | None = None
    warnings: tuple[str, ...] = ()
    _target: Target = field(default=Target(), repr=False)

    @property
    def order(self) -> int:
        """The degree of the denominator."""
        return self.rational.order

    def __call__(self, x: Any) -> Any:
        return self.rational(x)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        entries = {
            "method": self.method,
            "backend": self.backend,
            "digits": self.digits,
            "order": self.order,
            "max_error": self.max_error,
            "max_error_at": self.max_error_at,
            "max_error_inside": self.max_error_inside,
            "rms_error": self.rms_error,
            "verified_digits": self.verified_digits,
            **self._details(),
            "poles": self.rational.poles(),
            "residues": self.rational.residues(),
            "warnings": self.warnings,
        }
        present = {key: value for key, value in entries.items() if value is not None}
        return to_json(present, self.digits)

    def _evidence(self) -> tuple[Any, Any]:
        """What a run at higher precision must match exactly, and the number it must confirm."""
        has_pole = self.max_error == float("inf")
        return (self.order, has_pole), self.max_error_at if has_pole else self.max_error

    def _details(self) -> dict[str, Any]:
        """A method's own JSON keys, as numbers, lists and dicts."""
        return {}

    def _summary(self) -> list[tuple[str, str]]:
        """The labelled lines that the terminal and Jupyter show. A method appends its own."""
        precision = precision_label(self.digits, self.backend)
        rows = [("method", self.method), ("precision", precision), ("order", str(self.order))]
        if self._target.function is not None and self._target.domain is not None:
            rows.insert(1, ("function", f"{self._target.function.text} on {self._target.domain}"))
        where = "at x =" if self.max_error < float("inf") else "from a pole at x ="
        error = show(self.max_error, self.verified_digits or min(self.digits, _SUMMARY_DIGITS))
        rows.append(("max error", f"{error} {where} {show(self.max_error_at)}"))
        if self._target.domain is not None and self.max_error_inside is not None:
            rows.append(("inside samples", self._brief(self.max_error_inside)))
        if self.rms_error is not None:
            rows.append(("rms error", self._brief(self.rms_error)))
        if self.verified_digits is not None:
            rows.append(("verified digits", str(self.verified_digits)))
        return rows

    def _brief(self, value: Any) -> str:
        return brief(value, self.digits)

    def _repr_html_(self) -> str:
        return html_table([*self._summary(), *(("warning", text) for text in self.warnings)])


def target_of(result: object) -> Target:
    """What a fit or a spectrum is of. Anything else, such as a Rational, has an empty target."""
    return getattr(result, "_target", None) or Target()


def details_of(fit: Fit) -> dict[str, Any]:
    """The JSON keys that are the method's own."""
    return fit._details()


def summary_of(result: Any) -> list[tuple[str, ...]]:
    """The labelled lines that the terminal and Jupyter show for any kind of result."""
    return list(result._summary())


def brief(value: Number, digits: int) -> str:
    """A number that holds `digits` digits, as a summary shows it."""
    return show(value, min(digits, _SUMMARY_DIGITS))


def precision_label(digits: int, backend: str) -> str:
    """The precision as a summary names it."""
    if backend == "float64":
        return "float64, a cross-check only"
    return f"{digits} digits, {backend} back end"


def html_table(rows: list[tuple[str, ...]]) -> str:
    """Labelled rows, for Jupyter."""
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    lines = (
        cell("th", escape(label)) + "".join(cell("td", escape(text)) for text in texts)
        for label, *texts in rows
    )
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
