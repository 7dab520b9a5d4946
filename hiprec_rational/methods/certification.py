"""Proved enclosures of the maximum error, and of the best possible error."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeGuard

import gmpy2
from gmpy2 import mpfr

from hiprec_rational import progress
from hiprec_rational.accuracy.proof import (
    Enclosure,
    NoProofError,
    WeightedError,
    best_error_bound,
    enclose,
)
from hiprec_rational.arithmetic.convert import from_mpmath, to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Real, RealLike
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import decimal, show
from hiprec_rational.errors import InputError
from hiprec_rational.expressions.tree import Node
from hiprec_rational.limits import check_flag, check_integer
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.summary import Summarised
from hiprec_rational.problem.constants import as_constant, as_tolerance, evaluate_constant
from hiprec_rational.problem.domain import DomainLike, as_domain
from hiprec_rational.problem.function import Expression, Function, FunctionLike, as_function
from hiprec_rational.rational.function import Rational

# A narrower width would need the cuts to more bits than they are located to.
_NARROWEST_DIGITS = 300
_MAX_PIECES = 10**7
# The ends of an enclosure are printed with these digits beyond its width.
_SPARE_DIGITS = 4
# The default time allowed, up to the order and the digits of width below. Beyond each, it grows
# with the square, as the work does. That is several times what a proof that succeeds takes.
_SECONDS, _USUAL_ORDER, _USUAL_DIGITS = 30, 100, 22


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Certificate(Result, Summarised):
    """What `hr.certify` proved.

    Attributes:
        proved: Whether there is a proof. If not, the numbers are None.
        lower, upper: The maximum error lies between them. Both are infinite if `at` is a pole.
        at: A point where the error is at least `lower`.
        covers_best: Whether the least error of any function of a minimax fit's type is enclosed
            too.
        reason: Why there is no proof. With a proof, a caveat or None.
    """

    proved: bool
    lower: Real | None = None
    upper: Real | None = None
    at: Real | None = None
    covers_best: bool = False
    reason: str | None = None
    _digits: int = field(default=0, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The keys that `--certify` adds: `enclosure`, rounded outward, and only with a proof."""
        if not self.proved:
            return {}
        ends = decimal(self.lower, self._digits, "D"), decimal(self.upper, self._digits, "U")
        return {"enclosure": list(ends)}

    def __repr__(self) -> str:
        return f"Certificate({'; '.join(': '.join(row) for row in self._summary())})"

    def _summary(self) -> list[tuple[str, str]]:
        """The labelled lines that the terminal and Jupyter show."""
        if not self.proved:
            return [("not proved", str(self.reason))]
        label = "proved max and best error" if self.covers_best else "proved max error"
        rows = [(label, "[{}, {}]".format(*self.to_dict()["enclosure"]))]
        return rows if self.reason is None else [*rows, ("note", self.reason)]


def certify(
    fit: Fit | Rational,
    function: FunctionLike | None = None,
    interval: DomainLike | None = None,
    *,
    weight: FunctionLike | None = None,
    relative: bool | None = None,
    width: RealLike = "1e-22",
    max_pieces: int = 20_000,
    max_seconds: RealLike | None = None,
) -> Certificate:
    """Prove an enclosure of max |w·(f − r)| on real intervals, and that r has no pole there.

    For a minimax fit, `lower` is de la Vallée Poussin's bound, so the best possible error is
    enclosed too. The enclosure is then no narrower than the fit's error is level.

    Args:
        fit: A fit, which brings its own function, domain and weight, or a `Rational`.
        function: f, as an expression. It may have removable and logarithmic singularities.
        interval: An interval or a union of them. For a `Rational` it is [−1, 1] by default.
        weight: w, as an expression.
        relative: Whether to divide the error by f. Then r must share each zero of f exactly.
        width: The search aims for upper − lower ≤ width · lower.
        max_pieces: It gives up after this many pieces of the domain.
        max_seconds: It gives up after about this much processor time. The default is 30, and
            more for an order above 100 or a narrower width.

    Returns:
        A `Certificate`. A callable, a complex domain or matrix values give one without a proof.

    >>> r = Rational(["1/8", 0, 1], [1], digits=30)
    >>> certificate = certify(r, "abs(x)", (-1, 1))
    >>> certificate.proved, certificate.lower <= 0.125 <= certificate.upper
    (True, True)
    >>> certify(r, abs).proved
    False
    """
    r = fit.rational if isinstance(fit, Fit) else fit
    if not isinstance(r, Rational):
        raise InputError(f"Expected a fit or a Rational, not {fit!r:.60}.")
    if function is None and r is fit:
        raise InputError("A Rational does not know what it approximates: give the function too.")
    check_integer("max_pieces", max_pieces, 1, _MAX_PIECES)
    with working(bits_for(_NARROWEST_DIGITS)):
        goal = _check_width(width)
        seconds = _seconds(max_seconds, r, goal)
        try:
            error = _pose(fit, r, function, interval, weight, relative)
            with progress.stage("proof"):
                enclosure = enclose(error, goal, max_pieces, seconds)
        except NoProofError as failure:
            return Certificate(proved=False, reason=str(failure))
        return _certificate(fit, error, enclosure, goal)


def _check_width(width: RealLike) -> mpfr:
    goal = evaluate_constant(as_tolerance(width, "width"))
    if not mpfr(10) ** -_NARROWEST_DIGITS / 2 < goal < 1:
        raise InputError(f"width must be at least 1e-{_NARROWEST_DIGITS} and below 1, not {width}.")
    return goal


def _seconds(given: RealLike | None, r: Rational, width: mpfr) -> float:
    if given is None:
        order, digits = max(r.degrees), -float(gmpy2.log10(width))
        return _SECONDS * (max(order / _USUAL_ORDER, 1) * max(digits / _USUAL_DIGITS, 1)) ** 2
    seconds = float(evaluate_constant(as_constant(given, "max_seconds")))
    if seconds <= 0:
        raise InputError(f"max_seconds must be positive, not {given}.")
    return seconds


def _pose(
    fit: Fit | Rational,
    r: Rational,
    function: FunctionLike | None,
    interval: DomainLike | None,
    weight: FunctionLike | None,
    relative: bool | None,
) -> WeightedError:
    """What was not given is taken from the fit."""
    own = target_of(fit)
    function = own.function if function is None else function
    weight = own.weight if weight is None else weight
    interval = own.domain if interval is None else interval
    relative = own.relative if relative is None else relative
    domain = as_domain((-1, 1) if interval is None else interval)
    if function is None:
        raise NoProofError("The fit has no expression to compare with between its samples.")
    f = _tree(as_function(function))
    if interval is None and r is not fit:
        raise NoProofError("The fit has no real interval.")
    if not domain.is_real:
        raise NoProofError(f"Proofs cover real intervals, and not the complex domain {domain}.")
    if r.shape:
        raise NoProofError("The fit's values are matrices, and an expression's are numbers.")
    w = None if weight is None else _tree(as_function(weight))
    return WeightedError(r, f, domain, w, check_flag("relative", relative))


def _tree(function: Function) -> Node:
    if not isinstance(function, Expression):
        raise NoProofError(
            f"A callable ({function.text}) shows only its values at points. "
            "A proof needs an expression."
        )
    return function.evaluator.tree


def _certificate(
    fit: Fit | Rational, error: WeightedError, enclosure: Enclosure, goal: mpfr
) -> Certificate:
    lower, upper, reason, covers_best = enclosure.lower, enclosure.upper, None, False
    if gmpy2.is_infinite(lower):
        reason = f"A pole lies in the interval, at x = {show(enclosure.at, 15)}."
    elif upper - lower > goal * lower:
        reason = f"The relative width is above the {show(goal)} that was asked for."
    digits = math.ceil(-float(gmpy2.log10(goal))) + _SPARE_DIGITS
    if _claims_best(fit) and gmpy2.is_finite(upper) and _competes(fit, error):
        points = [from_mpmath(x) for x in fit.alternation_points]
        best = best_error_bound(error, points, fit.degrees, goal)
        if best.is_global:
            lower, covers_best = min(lower, best.value), True
        else:
            reason = (
                "Functions with poles in other gaps between the intervals were not ruled out. "
                "Of those with poles in the same gaps, none has an error below "
                f"{decimal(best.value, digits, 'D')}."
            )
        if upper and not best.value:
            reason = "The error does not alternate often enough to bound the best error above 0."
    return Certificate(
        proved=True,
        lower=to_mpmath(lower),
        upper=to_mpmath(upper),
        at=to_mpmath(enclosure.at),
        covers_best=covers_best,
        reason=reason,
        _digits=digits,
    )


def _claims_best(fit: Fit | Rational) -> TypeGuard[MinimaxFit]:
    """Whether this is a minimax fit, loaded or not, whose coefficients were not rounded."""
    return hasattr(fit, "alternation_points") and not hasattr(fit, "coefficients")


def _competes(fit: MinimaxFit, error: WeightedError) -> bool:
    """Whether r is of the type that was asked for, on the domain that it was fitted on."""
    within = all(a <= b for a, b in zip(error.rational.degrees, fit.degrees, strict=True))
    return within and error.domain == target_of(fit).domain
