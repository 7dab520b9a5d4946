"""What every method returns: a rational function, with its errors and how it was made."""

from dataclasses import dataclass, field
from typing import Any

from hiprec_rational.accuracy.bounds import stahl_limit
from hiprec_rational.accuracy.features.resolution import is_sampled
from hiprec_rational.accuracy.passivity import Passivity, passivity
from hiprec_rational.arithmetic.public_types import Number, Real, Value
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import show, to_json
from hiprec_rational.methods.summary import Rows, Summarised, brief, precision_label
from hiprec_rational.plotting import Plottable
from hiprec_rational.problem.samples import provenance
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result, Summarised, Plottable):
    """A rational approximant and its errors. Call it to evaluate, and print it for a summary.

    The attributes carry the names of the JSON keys. Each method's result adds its own.

    Attributes:
        method: The method that made it.
        backend: The back end that it ran on.
        digits: The working precision.
        rational: The approximant, as a `Rational`.
        max_error: Over the whole domain for a function, and over the samples for data. It is
            infinite if a pole lies on the domain.
        max_error_at: Where that error is attained, or the pole.
        max_error_inside: The maximum between the outermost samples.
        max_error_off_poles: With a pole on the domain, the largest finite peak of the error, the
            ends included. Otherwise None.
        rms_error: For data, over all samples and entries.
        verified_digits: The digits of `max_error` that a run at higher precision confirmed, with
            automatic precision. They say how well the error is known, not how small it is.
        warnings: Each caveat, as a sentence.
    """

    method: str
    backend: str
    digits: int
    rational: Rational
    max_error: Real
    max_error_at: Number
    max_error_inside: Real | None = None
    max_error_off_poles: Real | None = None
    rms_error: Real | None = None
    verified_digits: int | None = None
    warnings: tuple[str, ...] = ()
    _target: Target = field(default=Target(), repr=False)

    @property
    def order(self) -> int:
        """The degree of the denominator."""
        return self.rational.order

    @property
    def poles(self) -> list[Number]:
        """The poles of the approximant."""
        return self.rational.poles()

    @property
    def residues(self) -> list[Value]:
        """The residue at each of `poles`."""
        return self.rational.residues()

    @property
    def max_error_sampled(self) -> bool:
        """Whether f is a callable, so that a narrow feature could lie between its samples."""
        return is_sampled(self._target)

    def __call__(self, x: Any) -> Any:
        """The approximant at a number, or at each of a sequence of numbers."""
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
            "max_error_off_poles": self.max_error_off_poles,
            "max_error_sampled": self.max_error_sampled or None,
            "rms_error": self.rms_error,
            "verified_digits": self.verified_digits,
            **self._details(),
            **_passivity_entries(self),
            "poles": self.poles,
            "residues": self.residues,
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
        verified = self.verified_digits
        error = show(self.max_error, verified) if verified else self._brief(self.max_error)
        rows.append(("max error", f"{error} {where} {show(self.max_error_at)}"))
        if self.max_error_off_poles is not None:
            rows.append(("off the poles", self._brief(self.max_error_off_poles)))
        if self.max_error_sampled:
            rows.append(("error search", "sampled, since a callable cannot be enclosed"))
        if self._target.domain is not None and self.max_error_inside is not None:
            rows.append(("inside samples", self._brief(self.max_error_inside)))
        if self.rms_error is not None:
            rows.append(("rms error", self._brief(self.rms_error)))
        if verified is not None:
            rows.append(("verified digits", f"{verified} of the max error, not of the model"))
        if found := passivity_of(self):
            rows.append(("passive", str(found)))
        return rows

    def _brief(self, value: Number) -> str:
        return brief(value, self.digits)

    def _shown(self) -> Rows:
        return beside_stahl(self._summary(), self)


def target_of(result: object) -> Target:
    """What a fit or a spectrum is of. Anything else, such as a Rational, has an empty target."""
    return getattr(result, "_target", None) or Target()


def passivity_of(fit: Fit) -> Passivity | None:
    """The passivity of a fit to S-parameters. Other fits have none."""
    samples = target_of(fit).samples
    return passivity(fit) if samples is not None and provenance(samples).is_scattering else None


def _passivity_entries(fit: Fit) -> dict[str, Any]:
    if (found := passivity_of(fit)) is None:
        return {}
    return {"passive": found.passive, "passivity_violations_hz": found.violations_hz}


def evidence_of(result: Any) -> tuple[Any, Real]:
    """Of a fit or a spectrum: what a run at higher precision must match, and must confirm."""
    return result._evidence()


def details_of(fit: Fit) -> dict[str, Any]:
    """The JSON keys that are the method's own."""
    return fit._details()


def beside_stahl(rows: Rows, result: object) -> Rows:
    """For a fit of |x| on [−1, 1], the rows with Stahl's value after the error."""
    function, domain = target_of(result).function, target_of(result).domain
    is_abs = function is not None and "".join(function.text.split()) == "abs(x)"
    if not (isinstance(result, Fit) and is_abs and str(domain) == "[-1, 1]"):
        return rows
    degree = max(result.rational.degrees)
    stahl = "Stahl's value", f"{stahl_limit(degree):.4e} = 8·exp(−π√{degree})"
    place = next((k + 1 for k, row in enumerate(rows) if row[0] == "max error"), len(rows))
    return [*rows[:place], stahl, *rows[place:]]
