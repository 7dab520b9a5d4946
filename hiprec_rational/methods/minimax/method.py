"""The minimax method and its options."""

from contextlib import nullcontext

from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, check_flag, check_integer
from hiprec_rational.methods.driver import run_method, silenced
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.lapack import failures_reported
from hiprec_rational.methods.minimax.machine.method import checked_format, with_machine_coefficients
from hiprec_rational.methods.minimax.plane.solver import FIRST_DIGITS, PlaneSolver
from hiprec_rational.methods.minimax.solver import Solver
from hiprec_rational.methods.minimax.tolerance import LowestType
from hiprec_rational.problem.constants import as_tolerance
from hiprec_rational.problem.domain import DomainLike, as_domain
from hiprec_rational.problem.function import FunctionLike, as_function
from hiprec_rational.problem.target import Target


def minimax(
    function: FunctionLike,
    interval: DomainLike,
    degrees: tuple[int, int] | None = None,
    *,
    tol: RealLike | None = None,
    weight: FunctionLike | None = None,
    relative: bool = False,
    coefficients: str | int | None = None,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> MinimaxFit:
    """The best approximation p/q to a continuous function: the one of least max |w·(f − p/q)|.

    On the real line f must be real. A result is returned only if a search of the whole domain finds
    no pole, and finds that the error alternates at its full height often enough to show it the
    best, to `digits` digits. Otherwise a `ConvergenceError` carries the best iterate.

    On a complex domain, such as `"disc(0, 1)"`, the best fit found is always returned. Its
    `verified_digits` are those that its error shares with `lower_bound`: about ten, and with a
    warning if fewer than five. There f must be analytic inside a region, a relative error needs
    an f without zeros, and the back end must be `"fast"`.

    Args:
        function: An expression in x, or a callable.
        interval: A pair of ends, or a union such as `"[-1, -0.1] + [0.1, 1]"`, in whose gaps poles
            are allowed. One end may be infinite, and both if f is even or odd.
        degrees: The type (m, n): the degrees of p and q. Polynomials have n = 0.
        tol: In place of `degrees`: take the lowest type (n, n) whose error is at most this.
        weight: An expression or a callable w ≥ 0.
        relative: Divide the error by |f|. Where f has a zero, p is made to share it.
        coefficients: `"double"`, `"single"` or a count of bits. The monomial coefficients are then
            such numbers, chosen by lattice reduction, with 1 as the lowest of q. `max_error` is
            the rounded function's, `best_error` the unrounded one's, and `rounded_error` that
            of plain rounding. It needs a real domain.
        digits: The digits to which the error is levelled. By default enough are found.
        backend: `"fast"`, or `"mpmath"` or `"float64"` as cross-checks.
        verify: With automatic precision, the digits that a second run must confirm.
        force: Return a fit with a warning in place of a `ConvergenceError` or `PrecisionError`.

    Returns:
        A `MinimaxFit`. The least possible error lies between its `lower_bound` and `max_error`.

    >>> import mpmath
    >>> fit = minimax("abs(x)", (-1, 1), (10, 10), digits=20)
    >>> print(mpmath.nstr(fit.max_error, 15), len(fit.alternation_points))
    0.000268957060085184 23
    >>> minimax("exp(-x)", (0, "inf"), tol="1e-6").degrees
    (7, 7)
    """
    target = Target(
        as_function(function),
        as_domain(interval),
        weight=None if weight is None else as_function(weight),
        relative=check_flag("relative", relative),
    )
    if (degrees is None) == (tol is None):
        raise InputError("Give either the degrees (--type M N) or a tolerance (--tol T).")
    degrees = (0, 0) if degrees is None else _checked_degrees(degrees)
    force, automatic = check_flag("force", force), digits is None and backend != "float64"
    solver: Solver | PlaneSolver
    if target.continuum()[1].is_real:
        solver = Solver(target, degrees, backend, force=force, automatic=automatic)
    else:
        solver = PlaneSolver(target, degrees, backend, digits)
        digits = FIRST_DIGITS if digits is None else digits  # So that the driver runs it once.
    form = None if coefficients is None else checked_format(coefficients, target, solver.degrees)
    run, estimate, tolerance = solver.run, 0, None if tol is None else as_tolerance(tol, "tol")
    if tolerance is not None:
        search = LowestType(solver, tolerance)
        run, estimate = search.run, search.digits_needed()
    with failures_reported():
        with nullcontext() if form is None else silenced():
            best = run_method(run, digits=digits, backend=backend, verify=verify, estimate=estimate)
        if form is None:
            return best
        return with_machine_coefficients(best, form, digits, verify, tolerance)


def _checked_degrees(degrees: Degrees) -> Degrees:
    try:
        m, n = degrees
    except (TypeError, ValueError):
        raise InputError(
            f"The type is a pair of degrees (m, n), not {degrees!r:.60}. Polynomials have n = 0."
        ) from None
    return check_integer("m", m, 0, MAX_ORDER), check_integer("n", n, 0, MAX_ORDER)
