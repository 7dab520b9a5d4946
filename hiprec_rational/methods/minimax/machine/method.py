"""From a best approximation to a fit with machine coefficients, and its measured error."""

from dataclasses import dataclass
from typing import Any

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import from_mpmath, to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import ConvergenceError, InputError
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.fit import target_of
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.machine.formats import Format, as_format
from hiprec_rational.methods.minimax.machine.rounding import machine_rationals
from hiprec_rational.problem.constants import Constant, evaluate_constant
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import core, from_coefficients

# The search takes half a minute at 90 coefficients, and grows about as their cube.
MAX_COEFFICIENTS = 130


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MachineFit(MinimaxFit):
    """A `MinimaxFit` whose monomial coefficients are machine numbers.

    `max_error` is that of this rounded function. It is no longer level, so there are no
    `alternation_points`.

    Attributes:
        coefficients: Their format.
        best_error: The least error with real coefficients.
        rounded_error: The error of those coefficients rounded one by one.
    """

    coefficients: str | int
    best_error: Real
    rounded_error: Real

    def _details(self) -> dict[str, Any]:
        return super()._details() | {
            "coefficients": self.coefficients,
            "best_error": self.best_error,
            "rounded_error": self.rounded_error,
            "numerator": _hexadecimal(core(self.rational).p),
            "denominator": _hexadecimal(core(self.rational).q),
        }

    def _summary(self) -> list[tuple[str, str]]:
        rows = [row for row in super()._summary() if row[0] != "alternation points"]
        bits = "" if isinstance(self.coefficients, str) else " bits"
        return [
            *rows,
            ("plain rounding", self._brief(self.rounded_error)),
            ("coefficients", f"{self.coefficients}{bits}, from the constant term up"),
            ("numerator", " ".join(_hexadecimal(core(self.rational).p))),
            ("denominator", " ".join(_hexadecimal(core(self.rational).q))),
        ]


def checked_format(coefficients: str | int, target: Target, degrees: tuple[int, int]) -> Format:
    """The format that was asked for. What cannot be done is refused before any fit is made."""
    domain = target.continuum()[1]
    if not domain.is_real:
        raise InputError(f"Machine coefficients need a real domain, and not {domain}.")
    _check_size(degrees)
    return as_format(coefficients)


def _check_size(degrees: tuple[int, int]) -> None:
    """Refuse a type with too many coefficients to be chosen together."""
    if sum(degrees) + 1 > MAX_COEFFICIENTS:
        raise InputError(
            f"The type {degrees} has {sum(degrees) + 1} coefficients, and machine coefficients "
            f"are limited to {MAX_COEFFICIENTS}. The default form of export suits high degrees."
        )


def with_machine_coefficients(
    best: MinimaxFit, form: Format, digits: int | None, verify: int, tol: Constant | None = None
) -> MachineFit:
    """The better of plain rounding and the lattice's choice, by their true maximum errors."""
    _check_size(best.rational.degrees)
    target, peaks = target_of(best), vector(map(from_mpmath, best.alternation_points))
    with stage("coefficients"), working(bits_for(best.digits)):
        plain, chosen = machine_rationals(best.rational, target, peaks, form)
    if plain is None and chosen is None:
        raise ConvergenceError(
            f"No coefficients of {form} were found that keep the zeros of the function. "
            "Shift the variable so that the zero is at 0.",
            best,
        )

    # What was said of a converged fit's own error does not apply to the rounded function.
    caveats = () if best.converged else best.warnings

    def measured(digits: int) -> MachineFit:
        found = []
        for each in filter(None, (plain, chosen)):
            r = from_coefficients(core(each).p, core(each).q, digits)
            curve = ErrorCurve(r, target)
            found.append((curve.maximum(), r, curve))
        top, r, curve = min(found, key=lambda item: abs(item[0].error))
        notes = [
            *caveats,
            *(text for f in target.functions for text in f.warnings),
            *curve.warnings,
        ]
        if tol is not None and abs(top.error) > evaluate_constant(tol):
            notes.append(
                f"The type {best.degrees} meets the tolerance with real coefficients, but rounded "
                f"to {form} its error is {show(abs(top.error), 3)}. Try a higher type or more bits."
            )
        return MachineFit(
            method=best.method,
            backend=best.backend,
            digits=digits,
            rational=r,
            max_error=to_mpmath(abs(top.error)),
            max_error_at=to_mpmath(+top.x),
            warnings=tuple(notes),
            degrees=best.degrees,
            lower_bound=best.lower_bound,
            alternation_points=[],
            converged=best.converged,
            coefficients=form.name,
            best_error=best.max_error,
            rounded_error=to_mpmath(gmpy2.inf() if plain is None else abs(found[0][0].error)),
            _target=target,
        )

    return run_method(
        measured, digits=digits, backend=best.backend, verify=verify, estimate=best.digits
    )


def _hexadecimal(coefficients: Array) -> list[str]:
    """As C's %a writes them: exactly, with one figure before the point."""

    def written(value: mpfr) -> str:
        if not value:
            return "0"
        mantissa, exponent = abs(int(value.as_mantissa_exp()[0])), gmpy2.get_exp(value) - 1
        figures = f"{mantissa << (1 - mantissa.bit_length()) % 4:x}"[1:].rstrip("0")
        return f"{'-' * (value < 0)}0x1{'.' * bool(figures)}{figures}p{exponent:+d}"

    return list(map(written, coefficients))
