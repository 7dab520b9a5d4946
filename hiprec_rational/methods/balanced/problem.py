"""One balanced problem across orders and precisions: refinement, the order, and the report."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, to_list, vector, zeros
from hiprec_rational.arithmetic.convert import rounded, to_mpmath
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, working, working_bits
from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.arithmetic.text import decimal, show
from hiprec_rational.errors import ConvergenceError, InputError, PrecisionError
from hiprec_rational.limits import MAX_ORDER, check_flag, check_integer
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.balanced.method import balanced_model
from hiprec_rational.methods.balanced.result import BalancedFit
from hiprec_rational.methods.balanced.sources import (
    RANK_BITS,
    Factored,
    GivenSamples,
    Need,
    OwnSamples,
)
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.loewner.choices import Choices, Request
from hiprec_rational.methods.loewner.method import Once, loewner_model
from hiprec_rational.methods.loewner.noisy import noise_ceiling
from hiprec_rational.methods.loewner.truncation import Profile
from hiprec_rational.methods.measure import (
    RoundingWarning,
    measure,
    rounding_warnings,
    sample_errors,
)
from hiprec_rational.problem.balancing import balancing_weights, interlaced
from hiprec_rational.problem.constants import Constant, as_tolerance, evaluate_constant
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# Samples are refined until the error is this near σ_(r+1), or a round gains less than the second.
_SETTLED, _LEAST_GAIN = 1.25, 1.03
_MAX_ROUNDS = 7
# The error has escaped between the samples if it exceeds theirs by the first factor. By the
# second, the samples are said to limit the fit.
_ESCAPED, _LIMITED = 1.1, 1.5
# Past this multiple of σ_(r+1), the fit is not called near the best without a word.
_FAR_FROM_BEST = 3
# Lobes of the error with no more samples than this get more. Every other sample is in the SVD.
_CROWDED = 4
# With no order or tolerance, the error aimed at is this many digits below the largest value.
_DEFAULT_DIGITS = 13
# Digits beyond those of the error and those to be verified.
_SPARE_DIGITS = 3
# For a function, orders with σ_(r+1) above this multiple of the tolerance are not tried.
_HOPELESS = 1.2
_MAX_ORDERS_TRIED = 24
# Where noise stops the poles, the numerator may have this many times their number as its degree.
_NOISY_DEGREE = 2
# Data with fewer digits than this are more likely short exact numbers than rounded ones.
_SHORT_DIGITS = 6
# The digits of singular values that were not refined, for a function's own samples.
_ROUGH_DIGITS = 8


@dataclass(frozen=True)
class _Draft:
    """A fit to the samples of one SVD, before its error between them is known."""

    factored: Factored
    order: int
    rational: Rational
    sample_error: mpfr
    worst: Array  # The sample that the SVD's subset represents worst.
    crowded: Array
    sparse: Array  # Places where the error changes sign at every sample.
    warnings: tuple[str, ...]
    is_exact: bool = False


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
        options = {"digits": digits, "verify": verify, "force": check_flag("force", force)}
        found: list[BalancedFit] = []

        def run(working_digits: int) -> BalancedFit:
            # The fit is one of many near the best. What more digits confirm is its error.
            if found and found[0].ratio_to_estimate is not None:
                errors = measure(found[0].rational, self.target, _given_table(self.target))
                return replace(found[0], digits=working_digits, **errors)
            at = _Run(self, working_digits, options)
            found.append(at.of_order(order) if order is not None else at.reaching(tolerance))
            self._digits = found[0].digits
            return found[-1]

        return run_method(
            run, digits=digits, backend=self.backend, verify=verify, estimate=self._digits
        )


def _given_table(target: Target) -> Table:
    """The user's samples, or none."""
    return Table(zeros(0), zeros(0), None, ()) if target.samples is None else target.table()


@dataclass(frozen=True)
class _Run:
    """The work at one precision."""

    problem: BalancedProblem
    digits: int
    options: dict[str, Any]

    def of_order(self, order: int) -> BalancedFit:
        """The fit of an order, with the samples refined until it has settled."""
        best = None
        for _ in range(_MAX_ROUNDS):
            draft = self._draft(self.problem.source.factored(self._need(order, None)), order)
            fit = self._measured(draft)
            is_own = self.problem.target.samples is None
            error = rounded(fit.max_error) if is_own else draft.sample_error
            escaped = error > _ESCAPED * draft.sample_error
            gained = best is None or error * _LEAST_GAIN < best[0]
            best = (error, fit) if best is None or error < best[0] else best
            if draft.warnings or draft.is_exact or not (gained or escaped):
                break
            if error <= _SETTLED * rounded(fit.best_error_estimate):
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
            factored = source.factored(self._need(None, level))
            noise = self._noise_level(factored)
            order = int(np.count_nonzero(factored.logs > max(level, noise)))
            cause = "the samples' noise" if noise > level else f"1e-{_DEFAULT_DIGITS} of max |f|"
            fit = self.of_order(min(order, factored.sample_count // 2 - 1))
            return replace(fit, order_reason=f"that many singular values exceed {cause}")
        tol = evaluate_constant(tolerance)
        if tol == 0:
            raise InputError("tol is the largest error allowed, so it must be positive.")
        factored = source.factored(self._need(None, float(gmpy2.log2(tol))))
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
            if rounded(fit.best_error_estimate) * _FAR_FROM_BEST**2 < tol or fit.order < order - 2:
                break
        assert best is not None
        message = (
            f"The tolerance {show(tol, 3)} was not reached. The least error was "
            f"{show(best.max_error, 3)}, at order {best.order}."
        )
        if not self.options["force"]:
            raise ConvergenceError(" ".join([message, *best.warnings]), best)
        return replace(best, warnings=(*best.warnings, message))

    def _need(self, order: int | None, level: float | None) -> Need:
        is_automatic = self.options["digits"] is None and self.problem.backend != "float64"
        spare = round((self.options["verify"] + _SPARE_DIGITS) * BITS_PER_DIGIT)
        return Need(order, level, spare if is_automatic else None)

    def _profile(self, factored: Factored) -> Profile:
        grid, data_bits = factored.grid, self.problem.target.accuracy_bits
        is_constant = bool((grid.y == grid.y[0]).all())
        size, scale = factored.sample_count // 2, grid.log_scale - 2
        return Profile(
            factored.logs, size, scale, factored.bits, self.digits, data_bits, is_constant
        )

    def _noise_level(self, factored: Factored) -> float:
        """log₂ of the level below which singular values are noise in the samples."""
        target = self.problem.target
        if (ceiling := noise_ceiling(target)) is not None:
            return float(gmpy2.log2(ceiling))
        is_rounded = (target.accuracy_bits or 0) > _SHORT_DIGITS * BITS_PER_DIGIT
        return self._profile(factored).data_floor if is_rounded else -math.inf

    def _draft(self, factored: Factored, order: int) -> _Draft:
        profile, grid = self._profile(factored), factored.grid
        if order >= profile.size:
            raise InputError(
                f"The order {order} needs at least {2 * order + 2} samples, and there are only "
                f"{factored.sample_count}."
            )
        warnings: tuple[str, ...] = ()
        fitted = order
        supported = int(np.count_nonzero(factored.logs > self._noise_level(factored)))
        if (rank := profile.exact_rank) is not None and rank <= order:
            self._confirm_rank(rank)
            if exact := self._exact(factored, order):
                return exact
            fitted, warnings = max(rank - 1, 0), (_RATIONAL_WITH_POLE,)
        elif order > supported and self._noise_level(factored) > profile.floor:
            fitted, warnings = supported, (_AT_NOISE.format(supported),)
        elif order >= profile.rank:
            digits = profile.digits_for_order(order + 1)
            message = (
                f"The best error of order {order} is below the rounding level of {self.digits} "
                f"digits, which reach order {max(profile.rank - 1, 0)}. Try {digits} digits."
            )
            if not self.options["force"]:
                raise PrecisionError(message, digits)
            fitted, warnings = max(profile.rank - 1, 0), (RoundingWarning(message),)
        elif factored.whole is not None:
            self._require_digits(profile.floor - factored.logs[order])
        copies = 2 if grid.is_even else 1
        degree = min(order, _NOISY_DEGREE * (fitted + 1))
        model = balanced_model(factored.svd, grid, fitted // copies, degree // copies)
        return _Draft(
            factored,
            order,
            grid.rational(model, self.digits),
            model.error,
            worst=grid.least_represented(model),
            crowded=grid.crowded(model, _CROWDED),
            sparse=grid.crowded(model, 1) if supported > order + 2 else zeros(0),
            warnings=warnings,
        )

    def _require_digits(self, log_rounding: float) -> None:
        """At automatic precision, ask for more if rounding is so near the error."""
        spare = self._need(None, None).spare_bits
        if spare is not None and log_rounding + spare > 0:
            digits = self.digits + math.ceil((log_rounding + spare) / BITS_PER_DIGIT)
            raise PrecisionError(f"This needs {digits} digits.", digits)

    def _confirm_rank(self, rank: int) -> None:
        """Samples that look rational may be only nearly so, which far more digits show."""
        source, target = self.problem.source, self.problem.target
        if isinstance(source, OwnSamples) or target.accuracy_bits or self.options["digits"]:
            return
        with working(working_bits() + RANK_BITS):
            deep = source.factor(get_backend("fast"), 0)
        depth = deep.grid.log_scale - deep.logs[rank] if len(deep.logs) > rank else math.inf
        if depth < RANK_BITS and self.problem.backend != "float64":
            digits = self.digits + math.ceil(depth / BITS_PER_DIGIT)
            raise PrecisionError(f"This needs {digits} digits.", digits)

    def _exact(self, factored: Factored, order: int) -> _Draft | None:
        """The rational function behind the samples, unless it has a pole on the domain."""
        grid = factored.grid
        x, y = grid.unfolded()
        table = Table(x, y, None, ())
        choices = Choices(
            target=self.problem.target,
            backend=get_backend(self.problem.backend),
            digits=self.digits,
            partition=interlaced,
            weights=balancing_weights(x, 0).weights,
        )
        model = loewner_model(table, choices, Request(force=True), Once())
        r = model.rational
        if not model.is_exact or any(core(r).real_poles(*span) for span in grid.spans):
            return None
        error, none = sample_errors(r, table).max(), zeros(0)
        return _Draft(factored, order, r, error, none, none, none, (), is_exact=True)

    def _measured(self, draft: _Draft) -> BalancedFit:
        problem, factored = self.problem, draft.factored
        table = _given_table(problem.target)
        warnings = [*table.warnings, *draft.warnings]
        errors = measure(draft.rational, problem.target, table, warnings)
        values = self._singular_values(factored, draft.order + 1)
        error, estimate = rounded(errors["max_error"]), values[-1]
        ratio = None if draft.is_exact or not estimate else error / estimate
        scale = gmpy2.exp2(factored.grid.log_scale)
        if not (draft.is_exact or draft.warnings):
            warnings += rounding_warnings(error, scale, self.digits)
        limited_at = None
        if ratio is not None and error > _LIMITED * draft.sample_error:
            limited_at = errors["max_error_at"]
            warnings.append(
                _ESCAPES.format(*map(show, (draft.sample_error, error), (3, 3)), show(limited_at))
            )
        elif len(draft.sparse) and not problem.target.is_continuum:
            limited_at = to_mpmath(draft.sparse[len(draft.sparse) // 2])
            warnings.append(_SPARSE.format(show(limited_at)))
        elif ratio is not None and ratio > _FAR_FROM_BEST and not draft.warnings:
            warnings.append(_NOT_NEAR.format(show(ratio, 2)))
        # Dropped entries and rounding move a singular value by at most the size times an entry.
        svd = factored.whole or factored.svd
        slack = factored.negligible * factored.sample_count
        relative = 2 * svd.weight_error + (0 if factored.whole else 10.0 ** (1 - _ROUGH_DIGITS))
        return BalancedFit(
            method="balanced",
            backend=problem.backend,
            digits=self.digits,
            rational=draft.rational,
            warnings=tuple(warnings),
            singular_values=to_list(values),
            best_error_estimate=to_mpmath(estimate),
            lower_bound=to_mpmath(max(estimate * (1 - mpfr(relative)) - slack, mpfr(0)) / 2),
            ratio_to_estimate=None if ratio is None else to_mpmath(ratio),
            max_error_samples=to_mpmath(+draft.sample_error),
            limited_at=limited_at,
            sample_count=factored.sample_count,
            _problem=problem,
            _options=self.options,
            **errors,
        )

    def _singular_values(self, factored: Factored, count: int) -> Array:
        """Those at the rounding level are given as 0."""
        resolved = min(count, self._profile(factored).rank)
        if factored.whole is not None:
            found = factored.whole.decomposition.leading(resolved).s
        else:
            rough = (gmpy2.exp2(log) for log in factored.logs[:resolved])
            found = vector(mpfr(decimal(value, _ROUGH_DIGITS)) for value in rough)
        return np.append(found, zeros(count - len(found)))


_AT_NOISE = (
    "The singular values past number {0} are noise in the samples, so there are no more poles."
)
_RATIONAL_WITH_POLE = (
    "The samples are those of a rational function with a pole among them, which balanced never "
    "gives. loewner recovers it."
)
_ESCAPES = (
    "The samples, and not the order, limit this fit. Its error is {} at the samples, but {} at "
    "x = {}. Sample more densely there."
)
_SPARSE = (
    "The samples, and not the order, limit this fit: near x = {} its error changes sign at every "
    "sample, so it may be far larger between them. Sample more densely there."
)
_NOT_NEAR = "The error is {} times the estimate of the best. Try minimax, or another order."
