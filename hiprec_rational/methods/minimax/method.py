"""The minimax method: its options, its precision, and the rule for claiming convergence."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import to_list
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import (
    BITS_PER_DIGIT,
    bits_for,
    epsilon,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.text import show
from hiprec_rational.data.function import as_function
from hiprec_rational.data.interval import as_interval
from hiprec_rational.errors import ConvergenceError, InputError, PrecisionError
from hiprec_rational.limits import MAX_ORDER, check_integer
from hiprec_rational.linalg.backends import get_backend
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.minimax.continuation import guess_depth
from hiprec_rational.methods.minimax.exact import recover
from hiprec_rational.methods.minimax.fit import MinimaxFit, Verdict, judge
from hiprec_rational.methods.minimax.interpolant import Breakdown, Degrees, Iterate
from hiprec_rational.methods.minimax.peaks import Trial
from hiprec_rational.methods.minimax.problem import MARGIN_BITS, Problem, Unresolved
from hiprec_rational.methods.minimax.reduction import reduce
from hiprec_rational.methods.minimax.search import Search
from hiprec_rational.methods.minimax.task import Task
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import Rational

_FIRST_DIGITS = 25
_SMALL_DEGREE = 24
_SEARCHES = 3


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
    task = Task(
        as_function(function),
        as_interval(interval),
        _checked_degrees(degrees),
        None if weight is None else as_function(weight),
        bool(relative),
    )
    solver = _Solver(task, backend, force=bool(force), automatic=digits is None)
    return run_method(
        solver.run, digits=digits, backend=backend, verify=verify, estimate=_FIRST_DIGITS
    )


def _checked_degrees(degrees: Any) -> Degrees:
    try:
        m, n = degrees
    except (TypeError, ValueError):
        raise InputError(
            f"The type is a pair of degrees (m, n), not {degrees!r:.60}. Polynomials have n = 0."
        ) from None
    return check_integer("m", m, 0, MAX_ORDER), check_integer("n", n, 0, MAX_ORDER)


@dataclass
class _Solver:
    """Runs at one precision after another, each taking up where the last left off."""

    task: Task
    backend: str
    force: bool
    automatic: bool
    search: Search | None = None
    solution: Trial | None = None

    def run(self, digits: int) -> MinimaxFit:
        try:
            return self._fit(digits, working_bits())
        except PrecisionError as error:
            if not self.force or self.automatic or error.suggested_digits is None:
                raise
            shortfall = error
        fit = self._fit(digits, bits_for(2 * shortfall.suggested_digits))
        return replace(fit, warnings=(*fit.warnings, f"{shortfall} It was found in more digits."))

    def _fit(self, digits: int, resolution: int) -> MinimaxFit:
        search = self._resumed(reduce(self.task, get_backend(self.backend), resolution))
        problem = search.problem
        try:
            exact = None if self.solution else self._exact(problem, _SMALL_DEGREE, digits)
            return exact or self._best(search, digits)
        except Unresolved as reached:
            exact = self._exact(problem, 2 * max(reached.degrees) + 1, digits)
            if exact is None:
                raise _too_few_digits(search, digits, reached.degrees) from None
            return exact

    def _resumed(self, problem: Problem) -> Search:
        """A search that keeps what the last run found, with the anchors placed anew."""
        old, self.search = self.search, Search(problem)
        if old is None or len(old.problem.anchors) != len(problem.anchors):
            self.solution = None
            return self.search
        self.search.rungs = old.rungs
        if self.solution is not None:
            moved = dict(zip(old.problem.anchors, problem.anchors, strict=True))
            points = np.array([moved.get(t, t) for t in self.solution.points], dtype=object)
            self.solution = replace(self.solution, points=points)
        return self.search

    def _best(self, search: Search, digits: int) -> MinimaxFit:
        problem, tolerance = search.problem, epsilon()
        for trial in self._candidates(search):
            for _ in range(_SEARCHES):
                with stage("levelling"):
                    trial = search.polished(trial, tolerance / 16)
                verdict = _judged(problem, trial.iterate, trial.degrees, digits)
                allowed = 4 * problem.attainable(tolerance, trial.upper)
                if verdict.is_level(allowed):
                    self.solution = trial
                    return self._result(verdict, digits, _rounding_warnings(verdict, tolerance))
                try:
                    trial = search.reconsidered(trial, verdict.extrema)
                except Breakdown:
                    break
        return self._failure(search, digits)

    def _candidates(self, search: Search) -> Iterator[Trial]:
        if self.solution is not None:
            yield self.solution
        yield from search.candidates()

    def _exact(self, problem: Problem, largest_degree: int, digits: int) -> MinimaxFit | None:
        m, n = (min(degree, largest_degree) for degree in self.task.degrees)
        found = recover(problem, (m, n))
        if found is None:
            return None
        verdict = judge(self.task, Rational._exact(found.p, found.q, digits), (m, n))
        if not verdict.upper <= epsilon() * problem.scale:
            return None
        verdict = replace(verdict, lower=mpfr(0), alternation_points=verdict.extrema[:0])
        return self._result(verdict, digits, ())

    def _failure(self, search: Search, digits: int) -> MinimaxFit:
        verdict = _judged(search.problem, search.best.iterate, search.best.degrees, digits)
        verdict = replace(verdict, lower=max(verdict.lower, search.lower_bound))
        message = (
            f"No approximation of type {self.task.degrees} was found to equioscillate. The best "
            f"possible error lies between {show(verdict.lower)} and {show(verdict.upper)}."
        )
        fit = self._result(verdict, digits, (message,), converged=False)
        if self.force:
            return fit
        raise ConvergenceError(message, fit)

    def _result(
        self, verdict: Verdict, digits: int, warnings: tuple[str, ...], converged: bool = True
    ) -> MinimaxFit:
        task = self.task
        caveats = [sentence for f in task.functions for sentence in f.warnings]
        return MinimaxFit(
            method="minimax",
            backend=self.backend,
            digits=digits,
            rational=verdict.rational,
            max_error=to_mpmath(+verdict.upper),
            max_error_at=to_mpmath(+verdict.at),
            warnings=(*caveats, *verdict.warnings, *warnings),
            degrees=task.degrees,
            lower_bound=to_mpmath(+verdict.lower),
            alternation_points=to_list(+verdict.alternation_points),
            converged=converged,
            _function=task.function,
            _interval=task.interval,
            _weight=task.weight,
            _relative=task.relative,
        )


@stage("checking equioscillation")
def _judged(problem: Problem, iterate: Iterate, degrees: Degrees, digits: int) -> Verdict:
    with working(max(c.precision for c in iterate.p) + problem.resolution):
        p, q = problem.variable.coefficients(iterate, degrees, problem.narrowness)
    return judge(problem.task, Rational._exact(p, q, digits), problem.bounded_type)


def _rounding_warnings(verdict: Verdict, tolerance: mpfr) -> tuple[str, ...]:
    if verdict.is_level(1000 * tolerance):
        return ()
    level = -int(gmpy2.log10(1 - verdict.lower / verdict.upper))
    return (f"Rounding in doubles leaves the error level to about {level} digits only.",)


def _too_few_digits(search: Search, digits: int, reached: Degrees) -> PrecisionError:
    problem = search.problem
    subject = f"The best error of type {problem.task.degrees} is too small"
    if problem.task.accuracy_bits is not None and problem.task.accuracy_bits <= problem.resolution:
        return PrecisionError(
            f"{subject} for a callable that computes in floats. "
            "Give an expression or an mpmath function."
        )
    depth = problem.resolution * (sum(problem.degrees) + 1) / (sum(reached) + 1)
    if len(search.rungs) > 1:
        depth = max(problem.resolution, guess_depth(search.rungs, problem.degrees))
    elif not problem.degrees[1]:
        depth *= 1.5
    suggested = math.ceil((depth + MARGIN_BITS) / BITS_PER_DIGIT) + 5
    return PrecisionError(f"{subject} for {digits} digits. Try {suggested} digits.", suggested)
