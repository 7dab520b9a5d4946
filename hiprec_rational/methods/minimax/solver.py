"""One run after another at rising precision, and the rule for claiming convergence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, to_list, vector
from hiprec_rational.arithmetic.convert import from_mpmath, to_mpmath
from hiprec_rational.arithmetic.precision import (
    BITS_PER_DIGIT,
    bits_for,
    epsilon,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import ConvergenceError, PrecisionError
from hiprec_rational.limits import MAX_DIGITS
from hiprec_rational.methods.minimax.exact import recover
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees
from hiprec_rational.methods.minimax.exchange.reference import Trial
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.search import Search
from hiprec_rational.methods.minimax.standard_form.form import MARGIN_BITS, StandardForm, Unresolved
from hiprec_rational.methods.minimax.standard_form.reduction import standard_form
from hiprec_rational.methods.minimax.starts.continuation import Rung, guess_depth
from hiprec_rational.methods.minimax.verdict import Verdict, judge, judge_again
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import Rational, core, from_coefficients

# A rational f up to this degree is looked for at once, and a higher one when its error vanishes.
_SMALL_DEGREE = 24
_CHECKS = 4
_FORCED_RUNS = 4


@dataclass
class Solver:
    """Each run takes up where the last left off: from its rungs, its solution or its failure."""

    target: Target
    degrees: Degrees
    backend: str
    force: bool
    automatic: bool
    _search: Search | None = None
    _solution: tuple[Trial, Verdict] | None = None
    _failure: Verdict | None = None
    _use_symmetry: bool = True

    def run(self, digits: int) -> MinimaxFit:
        """The fit at the working precision. `force` makes up a shortfall with guard digits."""
        try:
            return self._fit(digits, working_bits())
        except PrecisionError as error:
            if not self.force or self.automatic:
                raise
            shortfall = latest = error
        for _ in range(_FORCED_RUNS):
            if latest.suggested_digits is None or latest.suggested_digits > MAX_DIGITS:
                break
            try:
                fit = self._fit(digits, bits_for(latest.suggested_digits))
            except PrecisionError as error:
                latest = error
            else:
                fit = self._in_doubles(fit) if self.backend == "float64" else fit
                return replace(fit, warnings=(*fit.warnings, str(shortfall)))
        raise latest

    def _in_doubles(self, fit: MinimaxFit) -> MinimaxFit:
        """Rounded coefficients, lest guard digits pass for what doubles can do."""
        r = from_coefficients(+core(fit.rational).p, +core(fit.rational).q, fit.digits)
        verdict = replace(judge(self.target, r, fit.degrees), lower=from_mpmath(fit.lower_bound))
        return replace(self._result(verdict, fit.digits), converged=False)

    def _fit(self, digits: int, resolution: int) -> MinimaxFit:
        if self._failure is not None:
            return self._failed(self._failure, digits)
        form = standard_form(
            self.target, self.degrees, self.backend, resolution, self._use_symmetry
        )
        search = self._resumed(form)
        try:
            exact = None if self._solution else self._exact(form, _SMALL_DEGREE, digits)
            return exact or self._best(search, digits)
        except Unresolved as reached:
            sudden = guess_depth(search.rungs, reached.degrees) < 0.8 * resolution
            exact = self._exact(form, 2 * max(reached.degrees) + 1, digits) if sudden else None
            if exact is None:
                raise _too_few_digits(search, digits, reached) from None
            return exact

    def _resumed(self, form: StandardForm) -> Search:
        """A search that keeps what the last run found, with the anchors placed anew."""
        old, self._search = self._search, Search(form)
        if old is None or not form.resembles(old.form):
            self._solution = None
            return self._search
        self._search.rungs = old.rungs
        if self._solution is not None:
            trial, verdict = self._solution
            moved = dict(zip(old.form.anchors, form.anchors, strict=True))
            peaks = trial.peaks._replace(points=vector(moved.get(t, t) for t in trial.points))
            self._solution = replace(trial, peaks=peaks), verdict
        return self._search

    def _exact(self, form: StandardForm, largest_degree: int, digits: int) -> MinimaxFit | None:
        """f itself, if it is rational."""
        m, n = (min(degree, largest_degree) for degree in self.degrees)
        found = recover(form, (m, n))
        if found is None:
            return None
        verdict = judge(self.target, from_coefficients(found.p, found.q, digits), (m, n))
        if not verdict.upper <= epsilon() ** 1.5 * form.scale:
            return None
        return self._result(replace(verdict, lower=mpfr(0), alternation_points=vector([])), digits)

    def _best(self, search: Search, digits: int) -> MinimaxFit:
        form, is_refuted = search.form, False
        for trial in self._candidates(search):
            verdict = self._confirmed(search, trial, digits)
            if verdict is not None:
                return self._result(verdict, digits, _rounding_warnings(verdict))
            is_refuted = True
        if is_refuted and form.variable.parity and self.target.continuum()[1].is_finite:
            # The symmetry was only seen at some points, and may not hold between them.
            self._use_symmetry = False
            return self._fit(digits, form.resolution)
        self._failure = self._least_error(search, digits)
        return self._failed(self._failure, digits)

    def _candidates(self, search: Search) -> Iterator[Trial]:
        if self._solution is not None:
            yield self._solution[0]
        yield from search.candidates()

    def _confirmed(self, search: Search, trial: Trial, digits: int) -> Verdict | None:
        """Level the error in full and check it, going back for any peak that the check turns up."""
        form = search.form
        for _ in range(_CHECKS):
            with stage("levelling"):
                trial = search.polished(trial, epsilon() / 16)
            for verdict in self._verdicts(form, trial, digits):
                if verdict.is_level(4 * form.attainable(epsilon(), trial.upper)):
                    self._solution = trial, verdict
                    return verdict
            self._solution = None
            try:
                trial = search.reconsidered(trial, verdict.extrema)
            except Breakdown:
                break
        return None

    def _verdicts(self, form: StandardForm, trial: Trial, digits: int) -> Iterator[Verdict]:
        r = _rational(form, trial, digits)
        if self._solution is not None and self.target.accuracy_bits is None:
            yield judge_again(self.target, r, form.bounded_type, self._solution[1])
        with working(trial.bits):
            hints = form.variable.all_x(trial.points[form.clearance(trial.points) > 0])
        yield judge(self.target, r, form.bounded_type, hints)

    def _least_error(self, search: Search, digits: int) -> Verdict:
        """The best iterate that has no pole. The first of them, which is 0, has none."""
        form = search.form
        verdicts = (
            judge(self.target, _rational(form, trial, digits), form.bounded_type)
            for trial in reversed(search.records)
        )
        verdict = next(verdict for verdict in verdicts if gmpy2.is_finite(verdict.upper))
        return replace(verdict, lower=min(max(verdict.lower, search.lower_bound), verdict.upper))

    def _failed(self, verdict: Verdict, digits: int) -> MinimaxFit:
        r = verdict.rational
        if r.digits != digits:
            again = judge(
                self.target, from_coefficients(core(r).p, core(r).q, digits), self.degrees
            )
            verdict = replace(again, lower=verdict.lower)
        message = (
            f"No approximation of type {self.degrees} was found to equioscillate. The best "
            f"possible error lies between {show(verdict.lower)} and {show(verdict.upper)}."
        )
        fit = replace(self._result(verdict, digits, (message,)), converged=False)
        if self.force:
            return fit
        raise ConvergenceError(message, fit)

    def _result(self, verdict: Verdict, digits: int, warnings: tuple[str, ...] = ()) -> MinimaxFit:
        target = self.target
        caveats = [sentence for f in target.functions for sentence in f.warnings]
        return MinimaxFit(
            method="minimax",
            backend=self.backend,
            digits=digits,
            rational=verdict.rational,
            max_error=to_mpmath(+verdict.upper),
            max_error_at=to_mpmath(+verdict.at),
            warnings=(*caveats, *verdict.warnings, *warnings),
            degrees=self.degrees,
            lower_bound=to_mpmath(+verdict.lower),
            alternation_points=to_list(+verdict.alternation_points),
            converged=True,
            _target=target,
        )


def _rational(form: StandardForm, trial: Trial, digits: int) -> Rational:
    iterate = trial.iterate
    if form.variable.mobius is None:
        # A leading coefficient that ought to be 0 is left at the size of the last correction.
        reach, peaks = largest(form.anchors), trial.peaks
        negligible = epsilon() / 64 * trial.upper * min(np.abs(peaks.q))
        p = _without_tail(iterate.p, reach, negligible / largest(peaks.weight))
        q = _without_tail(iterate.q, reach, negligible / form.scale)
        iterate = replace(iterate, p=p, q=q)
    with working(max(c.precision for c in iterate.p) + 32):
        p, q = form.variable.coefficients(iterate, trial.degrees, form.narrowness)
    return from_coefficients(p, q, digits)


def _without_tail(coefficients: Array, reach: mpfr, negligible: mpfr) -> Array:
    size = len(coefficients)
    while size > 1 and abs(coefficients[size - 1]) * reach ** (size - 1) < negligible:
        size -= 1
    return coefficients[:size]


def _rounding_warnings(verdict: Verdict) -> tuple[str, ...]:
    if verdict.is_level(1000 * epsilon()):
        return ()
    level = -int(gmpy2.log10(1 - verdict.lower / verdict.upper))
    return (f"Rounding in doubles leaves the error level to about {level} digits only.",)


def _too_few_digits(search: Search, digits: int, reached: Unresolved) -> PrecisionError:
    form = search.form
    subject = f"The best error of type {form.asked} is too small"
    if (form.target.accuracy_bits or math.inf) <= form.resolution:
        return PrecisionError(
            f"{subject} for a callable that computes in floats. "
            "Give an expression or an mpmath function."
        )
    last = Rung(reached.degrees, vector([]), reached.depth, 0)
    rungs = [*(rung for rung in search.rungs if rung.degrees < last.degrees), last]
    depth = 1.05 * guess_depth(rungs, form.degrees)
    suggested = math.ceil((depth + MARGIN_BITS) / BITS_PER_DIGIT) + 5
    return PrecisionError(f"{subject} for {digits} digits. Try {suggested} digits.", suggested)
