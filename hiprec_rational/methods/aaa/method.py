"""`aaa`: the greedy steps, clean-up and Lawson's iteration, in order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import to_list
from hiprec_rational.arithmetic.convert import rounded, to_mpmath
from hiprec_rational.arithmetic.precision import digits_for, working, working_bits
from hiprec_rational.arithmetic.public_types import Real, RealLike
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.limits import MAX_DIGITS, MAX_ORDER, MAX_STEPS, check_flag, check_integer
from hiprec_rational.linalg.backends.interface import Backend, get_backend
from hiprec_rational.methods.aaa.cleanup import simplified
from hiprec_rational.methods.aaa.continuum import Continuum, first_grid
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.goal import Goal, Record, passed_a_better, pursue
from hiprec_rational.methods.aaa.grading import Trace
from hiprec_rational.methods.aaa.greedy import Approximant, greedy_steps
from hiprec_rational.methods.aaa.levels import with_levels_filled
from hiprec_rational.methods.aaa.noise import down_to_noise
from hiprec_rational.methods.aaa.result import AAAFit, AAAStep
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.lawson import lawson as lawson_iteration
from hiprec_rational.methods.measure import measure, on_interval, rounding_warnings, sample_errors
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_tolerance,
    evaluate_constant,
)
from hiprec_rational.problem.domain import Domain, DomainLike, as_domain
from hiprec_rational.problem.function import Function, as_function
from hiprec_rational.problem.noise import noise_of
from hiprec_rational.problem.samples import Samples, Table, sample
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.barycentric import BarycentricCore

# With neither a degree nor a tolerance: 13 digits, which a kink reaches before this degree.
_DEFAULT_DIGITS = 13
_DEFAULT_DEGREE = 150
# At a given precision, the tolerance takes this share of the digits, as SciPy's does of doubles.
_DEFAULT_SHARE = 0.75
# Given data set the default tolerance by the digits that they hold, up to this many. More would
# mostly be out of reach by the default degree.
_MAX_DEFAULT_DIGITS = 100
# At a kink, degree n gives this many digits times √n: the best error is about exp(−π√n).
_KINK_DIGITS = 1.4
# A first run has these digits beyond those of the error and those to be verified.
_SPARE_DIGITS = 10
# A callable shows its accuracy once it has returned an inexact value, as it will at these places.
_PROBES = np.array([0.1, 0.4, 0.7, 0.9])
# Rounding errors are seldom this far below their usual level.
_BELOW_ROUNDING = 1e-6

_NOT_REAL = "The values at conjugate points are not conjugates, so the model is not real."
_INTERPOLATES = (
    "The tolerance took as many parameters as there are samples, so the fit follows any noise in "
    "them. Give a degree, a larger tolerance or more samples."
)


def aaa(
    samples: Samples | str | Callable[..., Any],
    interval: DomainLike | None = None,
    *,
    degree: int | None = None,
    tol: RealLike | None = None,
    lawson: int = 0,
    cleanup: bool = True,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> AAAFit:
    """Fit r(x) = Σ w_j·f_j/(x − z_j) / Σ w_j/(x − z_j) by the AAA algorithm.

    Each step makes the sample with the largest error a support point z_j, where r interpolates. The
    weights minimise the linearised error on the other samples: they are the least right singular
    vector of the Loewner matrix (f_i − f_j)/(x_i − z_j).

    Args:
        samples: Real, complex or matrix-valued `Samples`. Or an expression or a callable: AAA then
            chooses its own samples, and the tolerance holds on all of `interval`.
        interval: For a function: any domain, such as "[-2, -1] + [1, 2]" or "disc(0, 1)". The
            default is [−1, 1]. The function must be continuous there, and analytic inside a region.
        degree: Stop at this type (n, n), unless `tol` is met first.
        tol: Stop once the error is at most this times max|f|. With no `degree` either, it is 1e-13,
            or follows `digits` or the digits of the data. Noisy data get the lowest degree that
            reaches their noise.
        lawson: How many steps of reweighting then move the fit toward the best approximation.
        cleanup: Remove spurious pole-zero pairs.
        digits: The working precision. By default it rises until a run at a higher one confirms the
            result.
        backend: "fast", or "mpmath" or "float64" as cross-checks.
        verify: With automatic precision, the digits to confirm.
        force: Warn, and do not fail, where the digits are too few.

    Returns:
        An `AAAFit`, with the `history` of the steps and the `barycentric` form.

    >>> fit = aaa(Samples([0, 1, 2, 3], ["1/2", "1/3", "1/4", "1/5"]), digits=30)
    >>> fit.order, float(fit.rational.poles()[0].real)
    (1, -2.0)
    >>> aaa("sqrt(x)", (0, 1), tol="1e-6", digits=30).max_error < 1e-6
    True
    """
    options = _Options(
        None if degree is None else check_integer("degree", degree, 0, MAX_ORDER),
        _tolerance(tol, degree),
        check_integer("lawson", lawson, 0, MAX_STEPS),
        check_flag("cleanup", cleanup),
        check_flag("force", force) or backend == "float64",
        get_backend(backend),
        verify=check_integer("verify", verify, 1, MAX_DIGITS),
        is_automatic=digits is None and backend != "float64",
    )
    data_digits = None
    if isinstance(samples, Samples):
        if interval is not None:
            raise InputError("Samples carry their own interval: give it to sample(), not to aaa().")
        run = partial(_fit_samples, samples, options)
        data_digits = Target.of(samples).data_digits
    elif isinstance(samples, str | Function) or callable(samples):
        domain = as_domain((-1, 1) if interval is None else interval)
        run = partial(_fit_function, as_function(samples), domain, options)
    else:
        raise InputError(f"Expected samples, an expression or a callable, not {samples!r:.60}.")
    estimate = options.likely_error_digits(data_digits) + verify + _SPARE_DIGITS
    return run_method(run, digits=digits, backend=backend, verify=verify, estimate=estimate)


def _tolerance(tol: RealLike | None, degree: int | None) -> Constant | None:
    """A tolerance of 0 is none."""
    if tol is None:
        return None
    tolerance = as_tolerance(tol, "tol")
    with working(COMPARISON_BITS):
        if evaluate_constant(tolerance):
            return tolerance
    if degree is None:
        raise InputError("With tol = 0 the steps would never end. Give a degree too.")
    return None


@dataclass(frozen=True)
class _Options:
    degree: int | None
    tol: Constant | None
    lawson: int
    cleanup: bool
    force: bool
    backend: Backend
    verify: int
    is_automatic: bool

    @property
    def has_default_goal(self) -> bool:
        return self.degree is None and self.tol is None

    def goal(self, digits: int, accuracy: int | None, is_data: bool = False) -> Goal:
        """`accuracy` is the number of digits that the values hold, where that is limited."""
        degree, tolerance = self.degree, None if self.tol is None else evaluate_constant(self.tol)
        if self.has_default_goal:
            automatic = _MAX_DEFAULT_DIGITS if accuracy and is_data else _DEFAULT_DIGITS
            wanted = automatic if self.is_automatic else math.floor(_DEFAULT_SHARE * digits)
            wanted = min(wanted, _reachable_digits(accuracy or MAX_DIGITS))
            degree, tolerance = _DEFAULT_DEGREE, mpfr(10) ** -wanted
        # While the precision is automatic, too few digits must raise it.
        return Goal(degree, tolerance, self.cleanup, self.force and not self.is_automatic)

    def likely_error_digits(self, data_digits: int | None) -> int:
        """A first guess at −log10 of the error: from the tolerance, or the rate at a kink."""
        guesses = [] if self.degree is None else [math.ceil(_KINK_DIGITS * math.sqrt(self.degree))]
        with working(COMPARISON_BITS):
            if self.tol is not None:
                guesses.append(math.ceil(-gmpy2.log10(evaluate_constant(self.tol))))
        held = min(_reachable_digits(data_digits or 1), _MAX_DEFAULT_DIGITS)
        return min(guesses, default=max(_DEFAULT_DIGITS, held))


def _reachable_digits(accuracy: int) -> int:
    """What AAA attains from values of this many digits: it loses one, and one more in eight."""
    return max(accuracy - 1 - accuracy // 8, 1)


def _fit_samples(samples: Samples, options: _Options, digits: int) -> AAAFit:
    target = Target.of(samples)
    table = target.table()
    data = Data.of(table, options.backend, target.is_frequency_response)
    accuracy = target.accuracy_digits
    goal = options.goal(digits, accuracy, is_data=target.function is None)
    record = Record(warnings=list(table.warnings))
    if target.is_frequency_response and data.mirror is None:
        record.warnings.append(_NOT_REAL)
    noise = noise_of(samples) if options.has_default_goal else None
    with stage("AAA"):
        if noise is not None:
            step = down_to_noise(data, noise, goal, record)
        else:
            data = with_levels_filled(data, goal)
            step = pursue(goal, greedy_steps(data, goal.max_degree), data.scale, record)
            if options.degree is None and 2 < step.degree >= (len(data.x) - 1) / 2:
                record.warnings.append(_INTERPOLATES)
            step = simplified(data, step, goal, record, accuracy)
    quotient = step.quotient
    lawson_errors: list[mpfr] = []
    if options.lawson and not step.at_rounding:
        quotient, lawson_errors = _lawson(data, step, options)
    if noise is None:
        record.warnings += passed_a_better(record, min([step.error, *lawson_errors]), data)
    r = data.rational(quotient)
    measured = measure(r, target, table, record.warnings)
    if target.domain is None:
        on_samples = measured["max_error"]
    else:
        on_samples = to_mpmath(sample_errors(r, table).max())
    parts = {"rational": r, "max_error_samples": on_samples, "_quotient": quotient, **measured}
    _check_exactness(data, record, parts["max_error"], options)
    return _result(data, record, lawson_errors, digits, parts)


def _fit_function(function: Function, domain: Domain, options: _Options, digits: int) -> AAAFit:
    trace, record = Trace(function, domain.arcs()[0]), Record()
    lower, upper = trace.arc.span
    trace.values(lower + (upper - lower) * _PROBES)
    accuracy = Target(function).accuracy_digits
    goal = options.goal(digits, accuracy)
    if accuracy and goal.tolerance and goal.tolerance < mpfr(10) ** (1 - accuracy):
        raise InputError(
            f"The values of {function.text} hold about {accuracy} digits, too few for the "
            "tolerance. Give an expression, or a function that computes in mpmath."
        )
    with stage("AAA"):
        grid = first_grid(function, domain, goal)
        continuum = Continuum(grid, goal, options.backend, record)
        fit = continuum.fit()
    lawson_errors: list[mpfr] = []
    if options.lawson and not fit.step.at_rounding:
        continuum.densify(fit.quotient)
        data = grid.data(options.backend)
        quotient, lawson_errors = _lawson(data, fit.step, options)
        fit = min(fit, continuum.confirm(data, fit.step, quotient), key=lambda f: f.error)
    x, y = fit.data.x, fit.data.f.reshape(-1, *fit.data.shape)
    record.warnings += [*function.warnings, *fit.curve.warnings]
    parts = {
        "rational": fit.rational,
        "max_error_samples": to_mpmath(sample_errors(fit.rational, Table(x, y, None, ())).max()),
        "_quotient": fit.quotient,
        "_target": Target.of(sample(function, x, interval=domain)),
        **on_interval(fit.curve, x),
    }
    _check_exactness(fit.data, record, parts["max_error"], options)
    return _result(fit.data, record, lawson_errors, digits, parts)


def _check_exactness(data: Data, record: Record, error: Real, options: _Options) -> None:
    """Ask for more digits if the steps ended at a match whose error is too small to be rounding.

    Such an error is the true one, so f is only nearly rational, and a higher degree would help.
    """
    if not (options.is_automatic and record.seems_exact):
        return
    if 0 < (size := rounded(error)) < data.rounding_level * _BELOW_ROUNDING:
        needed = math.ceil(gmpy2.log10(data.scale / size)) + options.verify + _SPARE_DIGITS
        if needed <= MAX_DIGITS:
            raise PrecisionError(
                f"The function is only nearly rational. Try {needed} digits.", needed
            )


def _lawson(
    data: Data, start: Approximant, options: _Options
) -> tuple[BarycentricCore, list[mpfr]]:
    """The best iterate, and the error of each step."""
    steps, digits = options.lawson, digits_for(working_bits())
    if options.is_automatic and start.error:
        # The steps are costly, so they wait for a precision at which they can be confirmed.
        needed = int(gmpy2.log10(data.scale / start.error)) + options.verify
        if digits < needed <= MAX_DIGITS - _SPARE_DIGITS:
            raise PrecisionError(
                f"Lawson's iteration needs {needed} digits.", needed + _SPARE_DIGITS // 2
            )
    outcome = lawson_iteration(
        data.x, data.f, start.quotient, steps, data.backend, blend=start.is_blended
    )
    is_real = data.mirror is not None
    return outcome.quotient.made_real() if is_real else outcome.quotient, outcome.history


def _result(
    data: Data, record: Record, lawson_errors: list[mpfr], digits: int, parts: dict[str, Any]
) -> AAAFit:
    # A fit that interpolates every sample has only rounding errors there, at any precision.
    interpolates = 2 * parts["_quotient"].degree + 1 >= len(data.x)
    error = parts["max_error" if interpolates else "max_error_samples"]
    doubts = rounding_warnings(error, data.scale, digits)
    return AAAFit(
        method="aaa",
        backend=data.backend.name,
        digits=digits,
        history=tuple(AAAStep(step.degree, to_mpmath(step.error)) for step in record.steps),
        lawson_errors=tuple(to_list(lawson_errors)),
        warnings=(*record.warnings, *doubts),
        _is_real_system=data.mirror is not None,
        **parts,
    )
