"""The loop of the iterative Loewner method, at one precision."""

from dataclasses import dataclass

from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import largest, to_list, vector
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.iterate.pool import Pool
from hiprec_rational.methods.iterate.results import IterateFit, Step
from hiprec_rational.methods.iterate.rules import RULES, Landscape
from hiprec_rational.methods.loewner.choices import Choices, Request
from hiprec_rational.methods.loewner.method import Model, Once, loewner_model
from hiprec_rational.methods.measure import on_interval, rounding_scale, rounding_warnings
from hiprec_rational.problem.constants import Constant, evaluate_constant
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.samples import Samples, table_of
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage

# The error does not fall at every step, so stagnation is this many steps without this much gain.
_PATIENCE = 8
_GAIN = 0.99
_TIE = 1e-9  # Of steps that tie, the first is the best at every precision.


@dataclass(frozen=True)
class _State:
    pool: Pool
    model: Model
    curve: ErrorCurve
    landscape: Landscape
    error: mpfr
    step: int


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """The checked arguments of `iterate`."""

    samples: Samples
    function: Function
    interval: Interval
    order: int
    partition: str
    rule: str
    target: Constant | None
    max_steps: int
    backend: str
    force: bool

    def run(self, digits: int) -> IterateFit:
        """Step until the target, the cap or stagnation, and return the best step."""
        target = 0 if self.target is None else evaluate_constant(self.target)
        pool = Pool.of(self.function, table_of(self.samples), self.partition)
        state = best = self._fit(pool, 0, digits)
        history, last_gain = [self._record(state, len(pool.table.x))], 0
        while not best.error <= target:
            if state.step == self.max_steps:
                return self._result(best, history, "step cap", digits)
            known, pool = pool, RULES[self.rule](state.step + 1, pool, state.landscape)
            if pool is known or state.step - last_gain >= _PATIENCE or state.model.is_exact:
                return self._result(best, history, "stagnation", digits)
            try:
                state = self._fit(pool, state.step + 1, digits)
            except InputError as error:  # The user's samples were fine, so the steps so far stand.
                note = f"Step {len(history)} failed, perhaps because f is unbounded. {error}"
                return self._result(best, history, "failure", digits, note)
            history.append(self._record(state, len(known.table.x)))
            last_gain = state.step if state.error < _GAIN * best.error else last_gain
            best = state if state.error < (1 - _TIE) * best.error else best
        return self._result(best, history, "target", digits)

    def _fit(self, pool: Pool, step: int, digits: int) -> _State:
        with stage(f"step {step}"):
            choices = Choices(
                target=Target.of(self.samples),
                backend=get_backend(self.backend),
                digits=digits,
                partition=lambda _: pool.sets,
                weights=pool.weights,
            )
            request = Request(self.order, force=self.force)
            model = loewner_model(pool.table, choices, request, Once())
            with stage("error"):
                curve = ErrorCurve(model.rational, Target.of(self.samples))
                extrema = curve.extrema()
        lower, upper = self.interval.ends()
        origin = [mpfr(0)] if lower <= 0 <= upper else []
        corners = origin + [+x for x in self.function.breakpoints(lower, upper)]
        centre = mpfr(0) if lower < 0 < upper else (lower + upper) / 2
        landscape = Landscape((lower, upper), centre, corners, extrema)
        return _State(pool, model, curve, landscape, max(abs(e.error) for e in extrema), step)

    def _record(self, state: _State, known: int) -> Step:
        (lower, upper), centre = state.landscape.ends, state.landscape.centre
        origin = abs(state.curve.maximum(mpfr(0), mpfr(0)).error) if lower <= 0 <= upper else None
        return Step(
            step=state.step,
            added=to_list(state.pool.table.x[known:]),
            singular_values=to_list(state.model.singular_values),
            max_error=to_mpmath(state.error),
            error_left=_highest_between(state, lower, centre),
            error_right=_highest_between(state, centre, upper),
            error_origin=None if origin is None else to_mpmath(origin),
            rational=state.model.rational,
        )

    def _result(
        self, best: _State, history: list[Step], stopped: str, digits: int, *notes: str
    ) -> IterateFit:
        table, model = best.pool.table, best.model
        warnings = [*table.warnings, *model.warnings, *best.curve.warnings, *notes]
        if not model.warnings and not model.is_exact:
            warnings += rounding_warnings(best.error, rounding_scale(table), digits)
        if self.target is not None and stopped != "target":
            warnings.append(
                f"The target was not reached: {stopped} ended the run at step {history[-1].step}."
            )
        return IterateFit(
            method="iterate",
            backend=self.backend,
            digits=digits,
            rational=model.rational,
            warnings=tuple(warnings),
            singular_values=to_list(model.singular_values),
            realization=model.realization,
            history=tuple(history),
            best_step=best.step,
            stopped=stopped,
            _target=Target.of(self.samples),
            **on_interval(best.curve, table.x),
        )


def _highest_between(state: _State, lower: mpfr, upper: mpfr) -> Real:
    """The highest peak strictly inside, or without one the largest error there."""
    inside = vector(e.error for e in state.landscape.extrema if lower < e.x < upper)
    return to_mpmath(
        largest(inside) if len(inside) else abs(state.curve.maximum(lower, upper).error)
    )
