"""The precision driver: runs a method at the digits given, or finds and confirms enough of them."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import mpmath

from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS, bits_for, working
from hiprec_rational.errors import HiprecWarning, InputError, PrecisionError
from hiprec_rational.limits import MAX_DIGITS, check_choice, check_digits, check_integer
from hiprec_rational.linalg.backends.interface import BACKENDS
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.methods.caveats import caveats
from hiprec_rational.methods.fit import Fit, evidence_of, target_of
from hiprec_rational.methods.measure import RoundingWarning
from hiprec_rational.problem.function import Expression
from hiprec_rational.problem.function.rational_type import rational_type
from hiprec_rational.progress import stage

# A frozen dataclass with `digits`, `warnings`, `verified_digits`, and `_evidence()`.
Outcome = TypeVar("Outcome", bound=Any)

_CONFIRMATION = 15  # Digits of a confirming run beyond the run that it confirms.
# A first run has these digits beyond those to be verified: enough for an error of 1e-20.
HEADROOM = 25
# Failed runs at least double the digits every third time, so this many reach far.
_MAX_RUNS = 8
# Samples that look rational at this precision are taken to be so.
_RANK_DIGITS = 200
# An error that is rounding alone is followed to this precision, if the expression is not rational.
_NEARLY_RATIONAL_DIGITS = 400
_FLOAT64_LABEL = "The float64 back end is a cross-check only: none of its digits is verified."

_nested: ContextVar[bool] = ContextVar("nested", default=False)


class RankError(InputError):
    """The order is above the rank of exact samples, which ends in a sharp drop."""


def run_method(
    run: Callable[[int], Outcome],
    *,
    digits: int | None,
    backend: str = "fast",
    verify: int = 15,
    estimate: int = 0,
    headroom: int = HEADROOM,
) -> Outcome:
    """Call `run(digits)` at that working precision, and issue the result's warnings once.

    Without `digits`, the first run has `headroom` digits beyond `verify`, or `estimate` if more.
    """
    check_choice("back end", backend, BACKENDS)
    verify = check_integer("verify", verify, 1, MAX_DIGITS // 2)
    digits = None if digits is None else check_digits(digits)
    with silenced():
        if backend == "float64":
            result = _run_in_doubles(run)
        elif digits is not None:
            result = _run_at(run, digits)
        else:
            # Rounding an mpfr gives an mpz, which JSON cannot hold.
            result = _run_confirmed(run, int(max(estimate, verify + headroom)), verify)
    sentences = (*result.warnings, *(caveats(result) if isinstance(result, Fit) else ()))
    if _is_zero_on_a_domain(result) and not _is_shown_exact(result):
        sentences += (_ZERO,)
    result = replace(result, warnings=tuple(dict.fromkeys(map(str, sentences))))
    issue(result.warnings)
    return result


@contextmanager
def silenced() -> Iterator[None]:
    """Leave it to the outermost call to issue warnings."""
    token = _nested.set(True)
    try:
        yield
    finally:
        _nested.reset(token)


def issue(sentences: tuple[str, ...]) -> None:
    for sentence in () if _nested.get() else sentences:
        warnings.warn(sentence, HiprecWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """The stack level of the first frame outside the package."""
    package, level, frame = str(Path(__file__).parents[1]), 1, sys._getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    return level


def _run_at(run: Callable[[int], Outcome], digits: int) -> Outcome:
    with stage(f"{digits} digits"), working(bits_for(digits)), reproducible():
        return run(digits)


def _run_in_doubles(run: Callable[[int], Outcome]) -> Outcome:
    try:
        result = _run_at(run, DOUBLE_DIGITS)
    except PrecisionError as error:
        message = f"{error} float64 has only {DOUBLE_DIGITS}: use the fast back end."
        raise PrecisionError(message, error.suggested_digits) from None
    return replace(result, warnings=(_FLOAT64_LABEL, *result.warnings))


def _run_confirmed(run: Callable[[int], Outcome], digits: int, wanted: int) -> Outcome:
    """Raise the precision until a run is confirmed by the next, or raising stops helping."""
    previous = best = None
    failure: Exception | None = None
    stalls = vanishings = 0
    for _ in range(_MAX_RUNS):
        if digits > MAX_DIGITS:
            break
        try:
            result = _run_at(run, digits)
        except PrecisionError as error:
            failure, digits = error, max(error.suggested_digits or 0, digits + digits // 4)
            continue
        except RankError as error:
            # More digits may show that the samples are only nearly a rational function's.
            if digits >= _RANK_DIGITS:
                raise
            failure, digits = error, _RANK_DIGITS
            continue
        if previous is None:
            previous, digits = result, digits + _CONFIRMATION
            continue
        agreed = _agreed_digits(previous, result)
        if agreed >= wanted:
            return _confirmed(previous, agreed)
        vanishings = vanishings + 1 if _is_vanishing(previous, result) else 0
        if vanishings >= 2 and not (_looks_irrational(result) and digits < _NEARLY_RATIONAL_DIGITS):
            sequel = _EXACT if _is_shown_exact(result) else _NOT_SHOWN
            return _confirmed(previous, 0, _ROUNDING.format(previous.digits, digits) + sequel)
        stalls = stalls + 1 if best and agreed <= best.verified_digits and not vanishings else 0
        best = replace(previous, verified_digits=agreed)
        if stalls == 2:
            break
        previous, digits = result, digits + (wanted - agreed + 10 if agreed else digits)
    if best is None:
        raise failure or PrecisionError(f"This needs more than the limit of {MAX_DIGITS} digits.")
    return replace(
        best, warnings=(*best.warnings, _UNCONFIRMED.format(best.verified_digits, wanted))
    )


_ROUNDING = (
    "The error is rounding alone, and has no digits to verify: it kept falling with the precision, "
    "from {} digits to {}. "
)
_EXACT = "The function is rational, and of no higher type than the fit."
_NOT_SHOWN = (
    "That does not show the function to be rational. If it is only nearly so, more digits will "
    "show a smaller error that settles."
)
_ZERO = (
    "The error is 0 as far as it can be measured, but the function is not shown to be rational. "
    "It may differ from the fit beyond the thousandth digit."
)
_UNCONFIRMED = (
    "Runs at higher precision confirmed only {} of the {} digits asked for. The result may rest "
    "on a tie, or on a function of limited accuracy."
)


def _confirmed(result: Outcome, agreed: int, *notes: str) -> Outcome:
    """The confirmation overrules the run's own doubts about rounding."""
    kept = (text for text in result.warnings if not isinstance(text, RoundingWarning))
    return replace(result, verified_digits=agreed, warnings=(*kept, *notes))


def _is_zero_on_a_domain(result: object) -> bool:
    return isinstance(result, Fit) and target_of(result).is_continuum and not result.max_error


def _type_of_function(result: object) -> tuple[int, int] | None:
    """The type that algebra shows the approximated function to have, if it does."""
    target = target_of(result)
    with working(bits_for(HEADROOM)):
        return None if target.function is None else rational_type(target.function, target.domain)


def _is_shown_exact(result: object) -> bool:
    known = _type_of_function(result)
    if known is None or not isinstance(result, Fit):
        return False
    return all(own >= needed for own, needed in zip(result.rational.degrees, known, strict=True))


def _looks_irrational(result: object) -> bool:
    """Whether the function is an expression, and one that algebra does not show to be the fit."""
    return isinstance(target_of(result).function, Expression) and not _is_shown_exact(result)


def _agreed_digits(low: Any, high: Any) -> int:
    kind, number = evidence_of(low)
    other_kind, other = evidence_of(high)
    if kind != other_kind:
        return 0
    with working(bits_for(high.digits)):
        if number == other:
            return low.digits
        ratio = abs(number - other) / max(abs(number), abs(other))
        return max(0, min(low.digits, int(-mpmath.log10(ratio))))


def _is_vanishing(low: Any, high: Any) -> bool:
    """Whether the error fell as rounding would, by most of the digits that were added."""
    (kind, number), (other_kind, other) = evidence_of(low), evidence_of(high)
    with working(bits_for(high.digits)):
        fall = mpmath.mpf(10) ** (0.7 * (high.digits - low.digits))
        return kind == other_kind and (number == 0 or abs(other) * fall <= abs(number))
