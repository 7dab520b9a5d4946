"""One balanced problem across orders and precisions: when to refine, and which order to take."""

from dataclasses import dataclass, field, replace
from typing import Any

import gmpy2
import numpy as np

from hiprec_rational.accuracy.search.scan import MAY_BE_LARGER
from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT
from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import ConvergenceError, InputError
from hiprec_rational.limits import MAX_ORDER, check_flag, check_integer
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.balanced.draft import Drafter, Options
from hiprec_rational.methods.balanced.report import given_table, measured
from hiprec_rational.methods.balanced.result import BalancedFit
from hiprec_rational.methods.balanced.sources import (
    GivenSamples,
    OwnSamples,
)
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.measure import (
    measure,
)
from hiprec_rational.problem.constants import Constant, as_tolerance, evaluate_constant
from hiprec_rational.problem.target import Target

# Samples are refined until the error is this near σ_(r+1), or a round gains less than the second.
_SETTLED, _LEAST_GAIN = 1.25, 1.03
# Each round lays a quarter more samples, so this many cost about twenty times the first.
_MAX_ROUNDS = 7
# The error has escaped between the samples if it exceeds theirs by this factor.
_ESCAPED = 1.1
# With no order or tolerance, the error aimed at is this many digits below the largest value.
_DEFAULT_DIGITS = 13
# For a function, orders with σ_(r+1) above this multiple of the tolerance are not tried.
_HOPELESS = 1.2
# Once σ_(r+1) is this many times below the tolerance, the samples and not the order are at fault.
_OVERSHOOT = 9
# The search for a tolerance usually ends at its first or second order. This caps a slow decay.
_MAX_ORDERS_TRIED = 24


@dataclass(eq=False)
class BalancedProblem:
    """A target, with the samples and the SVD that earlier fits have left."""

    target: Target
    backend: str
    _source: OwnSamples | GivenSamples | None = field(default=None)
    _digits: int = 0  # Those of the SVD that the source holds.

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_source": None}

    @property
    def source(self) -> OwnSamples | GivenSamples:
        if self._source is None:
            kind = OwnSamples if self.target.samples is None else GivenSamples
            self._source = kind(self.target, get_backend(self.backend))
        return self._source

    def fit(
        self,
        *,
        order: int | None = None,
        tol: RealLike | None = None,
        digits: int | None = None,
        verify: int = 15,
        force: bool = False,
    ) -> BalancedFit:
        """What `balanced` returns."""
        if order is not None and tol is not None:
            raise InputError("Give an order or a tolerance, not both.")
        order = None if order is None else check_integer("order", order, 0, MAX_ORDER)
        tolerance = None if tol is None else as_tolerance(tol, "tol")
        options = Options(digits, verify, check_flag("force", force))
        found: list[BalancedFit] = []

        def run(working_digits: int) -> BalancedFit:
            # The fit is one of many near the best. What more digits confirm is its error.
            if found and found[0].ratio_to_estimate is not None:
                errors = measure(found[0].rational, self.target, given_table(self.target))
                return replace(found[0], digits=working_digits, **errors)
            at = _Run(
                self, Drafter(self.target, self.source, self.backend, working_digits, options)
            )
            found.append(at.of_order(order) if order is not None else at.reaching(tolerance))
            self._digits = found[0].digits
            return found[-1]

        return run_method(
            run, digits=digits, backend=self.backend, verify=verify, estimate=self._digits
        )


@dataclass(frozen=True)
class _Run:
    """The work at one precision."""

    problem: BalancedProblem
    drafter: Drafter

    def of_order(self, order: int) -> BalancedFit:
        """The fit of an order, with the samples refined until it has settled."""
        best = None
        for refinements in range(_MAX_ROUNDS):
            draft = self.drafter.draft(
                self.problem.source.factored(self.drafter.need(order, None)), order
            )
            fit = measured(draft, self.drafter, self.problem)
            is_own = self.problem.target.samples is None
            error = rounded(fit.max_error) if is_own else draft.sample_error
            escaped = error > _ESCAPED * draft.sample_error
            gained = best is None or error * _LEAST_GAIN < best[0]
            best = (error, fit) if best is None or error < best[0] else best
            if draft.warnings or draft.is_exact or not (gained or escaped):
                break
            if error <= _SETTLED * rounded(fit.best_error_estimate):
                break
            # A search that spends its whole budget takes seconds, and would do so in every round.
            if refinements and any(text.endswith(MAY_BE_LARGER) for text in fit.warnings):
                break
            place = rounded(fit.max_error_at)
            missed = vector([place] if escaped and gmpy2.is_finite(place) else [])
            if not self.problem.source.refine(draft.crowded, missed if is_own else draft.worst):
                break
        assert best is not None
        return best[1]

    def reaching(self, tolerance: Constant | None) -> BalancedFit:
        """The fit of the lowest order whose error is within the tolerance."""
        source = self.problem.source
        if tolerance is None:
            level = source.log_scale - _DEFAULT_DIGITS * BITS_PER_DIGIT
            factored = source.factored(self.drafter.need(None, level))
            noise = self.drafter.noise_level(factored)
            order = int(np.count_nonzero(factored.logs > max(level, noise)))
            cause = "the samples' noise" if noise > level else f"1e-{_DEFAULT_DIGITS} of max |f|"
            fit = self.of_order(min(order, factored.sample_count // 2 - 1))
            return replace(fit, order_reason=f"that many singular values exceed {cause}")
        tol = evaluate_constant(tolerance)
        if tol == 0:
            raise InputError("tol is the largest error allowed, so it must be positive.")
        factored = source.factored(self.drafter.need(None, float(gmpy2.log2(tol))))
        # No order with σ_(r+1) above twice the tolerance can reach it.
        hopeless = tol * (_HOPELESS if factored.whole is None else 2)
        highest = factored.sample_count // 2 - 1
        first = min(int(np.count_nonzero(factored.logs > float(gmpy2.log2(hopeless)))), highest)
        step, best = 2 if factored.grid.is_even else 1, None
        for order in range(first - first % step, min(highest, MAX_ORDER) + 1, step)[
            :_MAX_ORDERS_TRIED
        ]:
            fit = self.of_order(order)
            if rounded(fit.max_error) <= tol:
                return replace(fit, order_reason=f"the lowest with an error within {show(tol, 3)}")
            best = fit if best is None or fit.max_error < best.max_error else best
            if rounded(fit.best_error_estimate) * _OVERSHOOT < tol or fit.order < order - 2:
                break
        assert best is not None
        message = (
            f"The tolerance {show(tol, 3)} was not reached. The least error was "
            f"{show(best.max_error, 3)}, at order {best.order}."
        )
        if not self.drafter.options.force:
            raise ConvergenceError(" ".join([message, *best.warnings]), best)
        return replace(best, warnings=(*best.warnings, message))
