"""The true maximum error of a rational function on a domain."""

import warnings
from dataclasses import dataclass

import gmpy2

from hiprec_rational.accuracy.features.resolution import is_sampled
from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.accuracy.search.extremum_pencil import PencilCurve
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Number, Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.limits import check_choice, check_digits, check_flag
from hiprec_rational.problem.domain import DomainLike, as_domain
from hiprec_rational.problem.function import Expression, FunctionLike, as_function
from hiprec_rational.problem.function.rational_type import rational_type
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational

ROUTES = ("fast", "pencil")
_UNPROVED_ZERO = (
    "The error is 0 as far as it can be measured, but the expression is not shown to be rational. "
    "It may differ from r beyond the thousandth digit."
)


@dataclass(frozen=True, repr=False)
class MaxError(Result):
    """The maximum error on a domain.

    Attributes:
        value: The maximum, right to `digits` however much f − r cancels.
        at: Where it is attained. Of maxima that agree to half the digits, this is the rightmost.
        pole: The rightmost pole of r on the domain, which makes `value` infinite, or None.
        off_poles: If there is a pole, the largest finite peak of the error, the ends included.
        sampled: Whether a callable is involved, so that a very narrow feature could be missed.
        warnings: Whatever could not be resolved. Each is also issued as a `HiprecWarning`.
    """

    value: Real
    at: Number
    pole: Number | None
    digits: int
    warnings: tuple[str, ...] = ()
    off_poles: Real | None = None
    sampled: bool | None = None


def max_error(
    r: object,
    function: FunctionLike,
    interval: DomainLike | None = None,
    *,
    relative: bool = False,
    weight: FunctionLike | None = None,
    route: str = "fast",
    digits: int | None = None,
) -> MaxError:
    """The maximum of |weight·(f − r)| on a domain, over all critical points, kinks and ends.

    For matrix values, the error is the largest modulus of an entry. An `InputError` names the place
    if f is undefined or unbounded on the domain.

    Args:
        r: A `Rational` or a fit.
        function: An expression in x, or a callable.
        interval: A pair of ends, or any domain. By default it is a fit's own, or else [−1, 1].
        relative: Divide the error by |f|. At a zero that f and r share, the limit is taken.
        weight: An expression or a callable. Neither it nor `relative` is taken from a fit.
        route: "pencil" finds the critical points as the eigenvalues of a pencil (Gosea and
            Antoulas, arXiv:2005.02736), for piecewise linear f.
        digits: The digits of the result, by default those of `r`.

    Returns:
        A `MaxError`.

    >>> import hiprec_rational as hr
    >>> parabola = hr.Rational([0, 0, 1], [1], digits=30)
    >>> hr.max_error(parabola, "abs(x)", (-1, 1))
    MaxError(value=0.25, at=0.5, digits=30, warnings=[])
    >>> print(hr.max_error(parabola, "x", "disc(0, 2)").value)
    6.0
    """
    rational = getattr(r, "rational", r)
    if not isinstance(rational, Rational):
        raise InputError(f"max_error needs a Rational or a fit, not {r!r:.60}.")
    if interval is None:
        interval = getattr(r, "_target", Target()).domain or (-1, 1)
    check_choice("route", route, ROUTES)
    digits = check_digits(rational.digits if digits is None else digits)
    with working(bits_for(digits)):
        target = Target(
            as_function(function),
            as_domain(interval),
            weight=None if weight is None else as_function(weight),
            relative=check_flag("relative", relative),
        )
        search = ErrorCurve(rational, target)
        realization = getattr(r, "realization", None) if route == "pencil" else None
        curve = search if route == "fast" else PencilCurve(rational, target, realization)
        top = curve.maximum()
        value, at = to_mpmath(abs(top.error)), to_mpmath(top.x)
        has_pole = gmpy2.is_infinite(top.error) and gmpy2.is_finite(top.x)
        peak = search.off_poles() if has_pole else None
        off_poles = None if peak is None else to_mpmath(abs(peak.error))
        doubts = [*(w for f in target.functions for w in f.warnings), *curve.warnings]
        if not top.error and _is_other_than_rational(target):
            doubts.append(_UNPROVED_ZERO)
    caveats = tuple(dict.fromkeys(doubts))
    for caveat in caveats:
        warnings.warn(caveat, HiprecWarning, stacklevel=2)
    pole = at if has_pole else None
    return MaxError(value, at, pole, digits, caveats, off_poles, is_sampled(target) or None)


def _is_other_than_rational(target: Target) -> bool:
    """Whether f is an expression that algebra does not show to be rational on every piece."""
    f, domain = target.continuum()
    return isinstance(f, Expression) and not all(rational_type(f, piece) for piece in domain.pieces)
