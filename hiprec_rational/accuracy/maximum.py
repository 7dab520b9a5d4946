"""The true maximum error of a rational function on an interval."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gmpy2

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.accuracy.search.extremum_pencil import PencilCurve
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.limits import check_choice, check_digits
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational

ROUTES = ("fast", "pencil")


@dataclass(frozen=True, repr=False)
class MaxError(Result):
    """The maximum error `value`, and a point `at` which it is attained.

    If a real pole lies in the interval, `value` is infinite and `pole` is that point.
    """

    value: Any
    at: Any
    pole: Any
    digits: int
    warnings: tuple[str, ...] = ()


def max_error(
    r: Any,
    function: str | Callable[[Any], Any],
    interval: Any = None,
    *,
    route: str = "fast",
    digits: int | None = None,
) -> MaxError:
    """The maximum of |f(x) − r(x)| on an interval, over all critical points, kinks and ends.

    `r` is a `Rational` or a fit. For matrix values, the error is the largest modulus of an entry.
    `digits` default to those of `r`, and `interval` to a fit's own or else [−1, 1].
    The `"pencil"` route finds the critical points as the
    eigenvalues of a pencil (Gosea and Antoulas, arXiv:2005.02736), for piecewise linear f.

    >>> import hiprec_rational as hr
    >>> parabola = hr.Rational([0, 0, 1], [1], digits=30)
    >>> hr.max_error(parabola, "abs(x)", (-1, 1))
    MaxError(value=0.25, at=0.5, digits=30, warnings=[])
    """
    rational = getattr(r, "rational", r)
    if not isinstance(rational, Rational):
        raise InputError(f"max_error needs a Rational or a fit, not {r!r:.60}.")
    if interval is None:
        interval = getattr(r, "_target", Target()).domain or (-1, 1)
    check_choice("route", route, ROUTES)
    digits = check_digits(rational.digits if digits is None else digits)
    with working(bits_for(digits)):
        f = as_function(function)
        target = Target(f, as_interval(interval))
        if route == "fast":
            curve = ErrorCurve(rational, target)
        else:
            curve = PencilCurve(rational, target, getattr(r, "realization", None))
        top = curve.maximum()
        value, at = to_mpmath(abs(top.error)), to_mpmath(top.x)
    caveats = (*f.warnings, *curve.warnings)
    for caveat in caveats:
        warnings.warn(caveat, HiprecWarning, stacklevel=2)
    has_pole = gmpy2.is_infinite(top.error) and gmpy2.is_finite(top.x)
    return MaxError(value, at, at if has_pole else None, digits, caveats)
