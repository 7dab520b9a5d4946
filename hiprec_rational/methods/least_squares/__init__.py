"""Rational least squares: the poles and residues that minimise the RMS error on samples."""

from dataclasses import replace
from functools import partial

from hiprec_rational.arithmetic.arrays import largest
from hiprec_rational.arithmetic.public_types import NumbersLike, RealLike
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.limits import MAX_ORDER, check_flag, check_integer
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.caveats import poor_fit, small_values_lost, unstable_count
from hiprec_rational.methods.driver import HEADROOM, run_method
from hiprec_rational.methods.least_squares.poles import on_the_edge
from hiprec_rational.methods.least_squares.result import LeastSquaresFit
from hiprec_rational.methods.least_squares.scaling import Weighting
from hiprec_rational.methods.least_squares.solver import Solution, Solver
from hiprec_rational.methods.measure import measure, rounding_warnings
from hiprec_rational.problem.constants import as_tolerance
from hiprec_rational.problem.function import FunctionLike
from hiprec_rational.problem.samples import Samples, TakenAsExact, as_samples
from hiprec_rational.problem.target import Target

__all__ = ["LeastSquaresFit", "least_squares"]

# Data of more digits than this seldom have an error so small, so the first run does not assume it.
_MOST_EXPECTED_DIGITS = 100


def least_squares(
    samples: Samples,
    *,
    order: int | None = None,
    tol: RealLike | None = None,
    weight: FunctionLike | NumbersLike | None = None,
    relative: bool = False,
    stable: bool | None = None,
    linear: bool = False,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> LeastSquaresFit:
    """Fit r(x) = D + Σ R_j/(x − p_j) to samples, at a local minimum of Σ w_k² ‖f(x_k) − r(x_k)‖².

    The poles start as those of a Loewner matrix, move by vector fitting, and end by Newton's method
    with the residues projected out. The minimum is the best of several starts, and need not be the
    global one. Noisy data are fitted in doubles. Data that hold more are then fitted in
    multiprecision.

    Args:
        samples: Numbers, or matrices whose entries share the poles. Real samples, conjugate pairs
            and frequency responses give a real model.
        order: The number of poles. With neither it nor `tol`, an information criterion chooses it,
            and `order_reason` says why. Exact samples stop at a relative RMS error of 1e-13.
        tol: Take the lowest order whose RMS error is at most `tol` times the RMS of the values,
            both weighted. `order` is then the highest to try.
        weight: w, as an expression in x, a callable, or a number for each sample. A complex weight
            counts by its modulus, and a zero one leaves its sample out.
        relative: Divide w by |f|, or by the largest entry of a matrix. This suits noise that is in
            proportion to the values.
        stable: Keep the poles in the left half-plane. This is the default for a frequency response.
        linear: Add a term E·x, as for an impedance with a series inductance.
        digits: The working precision. By default it rises until a run at a higher one confirms the
            result.
        backend: "fast", or "mpmath" or "float64" as cross-checks.
        verify: With automatic precision, the digits to confirm.
        force: Warn, and do not fail, if no order meets `tol`.

    Returns:
        A `LeastSquaresFit`.

    >>> import hiprec_rational as hr
    >>> s = [k * 1j for k in range(1, 31)]
    >>> noisy = [2 + 3 / (z + 5) + 1e-4 * (-1) ** k for k, z in enumerate(s)]
    >>> fit = least_squares(hr.Samples(s, noisy, frequency_response=True))
    >>> fit.order, f"{fit.rational.poles()[0]:.2f}", f"{fit.rms_error:.1e}"
    (1, '-5.00', '1.0e-04')
    """
    target = Target.of(as_samples(samples))
    solver = Solver(
        target,
        Weighting.of(weight, check_flag("relative", relative)),
        None if order is None else check_integer("order", order, 0, MAX_ORDER),
        None if tol is None else as_tolerance(tol, "tol"),
        target.is_frequency_response if stable is None else check_flag("stable", stable),
        check_flag("linear", linear),
        get_backend(backend),
    )
    held = min(target.data_digits or 0, _MOST_EXPECTED_DIGITS)
    run = partial(_fit, solver, check_flag("force", force))
    return run_method(run, digits=digits, backend=backend, verify=verify, estimate=held + HEADROOM)


def _fit(solver: Solver, force: bool, digits: int) -> LeastSquaresFit:
    """One run at the working precision: solve, build the model, and measure it."""
    target, solution = solver.target, solver.solve()
    r = solution.frame.rational(solution.problem, solution.model, digits)
    table = target.table()
    warnings = [text for text in table.warnings if not isinstance(text, TakenAsExact)]
    warnings += _doubts(solution)
    errors = measure(r, target, table, warnings)
    if target.is_continuum or solver.weighting.is_weighted:
        errors |= solver.weighting.rms_errors(r, target)
    warnings += rounding_warnings(errors["max_error"], largest(table.y), digits)
    reason, shortfall = _order_reason(solver, solution)
    fit = LeastSquaresFit(
        method="least-squares",
        backend=solver.backend.name,
        digits=digits,
        rational=r,
        converged=solution.model.converged,
        solved_in_doubles=not solution.problem.arithmetic.is_precise,
        order_reason=reason,
        unstable_poles=unstable_count(r, table.x) if target.is_frequency_response else None,
        warnings=(*warnings, *filter(None, [shortfall])),
        **errors,
    )
    # The user's own weights may mean to neglect small values.
    is_relative = solver.weighting.relative
    if solver.weighting.weight is None and (lost := small_values_lost(fit, table, is_relative)):
        fit = replace(fit, warnings=(*fit.warnings, lost))
    if shortfall and solver.tolerance is not None and solver.order is None and not force:
        raise ConvergenceError(f"{shortfall} The force option returns that fit.", fit)
    return fit


def _order_reason(solver: Solver, solution: Solution) -> tuple[str | None, str | None]:
    """Why the order was chosen, and a warning if the search fell short."""
    problem, model, choice = solution.problem, solution.model, solution.choice
    if choice is None:
        return None, None
    error = (model.cost / (problem.total or 1)) ** 0.5
    reached = f"Order {model.order} leaves a relative RMS error of {show(error, 2)}"
    goal, source = solver.goal
    if error <= goal:
        return f"the lowest found with a relative RMS error below {show(goal, 2)}, {source}", None
    if choice.ending == "margin" and solver.tolerance is None:
        return "what error is left comes from keeping undamped poles off the imaginary axis", None
    if choice.ending == "limit":
        limit = "the samples or the work allow" if solver.order is None else "was asked for"
        reason = f"it is the highest that {limit}"
        return reason, f"{reached}, which was still falling, but {reason}. Give a higher order."
    reason = (
        f"no order up to {choice.highest_tried} lowers the error by enough to pay for its "
        "parameters, by the Bayesian information criterion"
    )
    if solver.tolerance is None:
        return reason, None
    return reason, f"{reached}, above the tolerance, and {reason}."


def _doubts(solution: Solution) -> list[str]:
    """Warnings about the minimum: that it was not reached, or that stability has shaped it."""
    problem, model = solution.problem, solution.model
    on_axis, at_infinity = (
        int(problem.orders(model.poles)[held].sum()) for held in on_the_edge(problem, model.poles)
    )
    doubts = []
    if not problem.total:
        return []
    if poor := poor_fit(float(model.cost / problem.total) ** 0.5, solution.choice is not None):
        hint = " If the system is unstable, or its phase has the other sign, turn `stable` off."
        doubts.append(poor + hint * (problem.margin is not None))
    if not model.converged:
        doubts.append(
            "The iteration ended before a local minimum, so a slightly better fit of this order "
            "exists. This is usual where there are more poles than the data determine."
        )
    if on_axis:
        doubts.append(
            f"Stability holds {on_axis} of the {model.order} poles just left of the imaginary "
            "axis. They are undamped in the data, or they fit noise or an unstable system."
        )
    if at_infinity:
        doubts.append(
            f"Stability holds {at_infinity} of the {model.order} poles far beyond the samples, "
            "where they imitate a polynomial and spoil the constant term. "
            f"Try {'a lower order' if problem.linear else 'the linear option'}."
        )
    return doubts
