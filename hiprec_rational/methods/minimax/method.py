"""The minimax method and its options."""

from collections.abc import Callable
from typing import Any

from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, check_flag, check_integer
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.solver import Solver
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target


def minimax(
    function: str | Callable[[Any], Any],
    interval: Any,
    degrees: tuple[int, int],
    *,
    weight: str | Callable[[Any], Any] | None = None,
    relative: bool = False,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> MinimaxFit:
    """The best approximation of type `degrees` = (m, n) to a continuous real function.

    It minimises max |w·(f − p/q)| on `interval`, over p of degree m and q of degree n. Here w is
    `weight`, divided by |f| if `relative`. One end of the interval may be infinite.

    The result is returned only if a search of the whole interval finds no pole, and finds that the
    error alternates at its full height often enough to prove it the best, to `digits` digits.
    Otherwise a `ConvergenceError` carries the best iterate, which `force` returns with a warning.

    >>> import mpmath
    >>> fit = minimax("abs(x)", (-1, 1), (10, 10), digits=20)
    >>> print(mpmath.nstr(fit.max_error, 15), len(fit.alternation_points))
    0.000268957060085184 23
    """
    target = Target(
        as_function(function),
        as_interval(interval),
        weight=None if weight is None else as_function(weight),
        relative=check_flag("relative", relative),
    )
    solver = Solver(
        target,
        _checked_degrees(degrees),
        backend,
        force=check_flag("force", force),
        automatic=digits is None and backend != "float64",
    )
    return run_method(solver.run, digits=digits, backend=backend, verify=verify)


def _checked_degrees(degrees: Any) -> Degrees:
    try:
        m, n = degrees
    except (TypeError, ValueError):
        raise InputError(
            f"The type is a pair of degrees (m, n), not {degrees!r:.60}. Polynomials have n = 0."
        ) from None
    return check_integer("m", m, 0, MAX_ORDER), check_integer("n", n, 0, MAX_ORDER)
