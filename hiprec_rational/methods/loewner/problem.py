"""One set of samples across precisions and orders, which share what they have in common."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, to_list
from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS, bits_for, working
from hiprec_rational.arithmetic.public_types import NumbersLike, Real, RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.limits import (
    MAX_DIGITS,
    MAX_ORDER,
    check_choice,
    check_digits,
    check_flag,
    check_integer,
)
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.memory import number_bytes, require
from hiprec_rational.methods.caveats import unstable_count
from hiprec_rational.methods.driver import HEADROOM, run_method
from hiprec_rational.methods.loewner.choices import DIRECTIONS, PROJECTIONS, Choices, Request
from hiprec_rational.methods.loewner.inexact.noisy import noise_ceiling, settled, thinned
from hiprec_rational.methods.loewner.inexact.raising import error_checked
from hiprec_rational.methods.loewner.inexact.residues import refitted
from hiprec_rational.methods.loewner.matrices import Pencil
from hiprec_rational.methods.loewner.method import Model, Once, loewner_model, loewner_svd
from hiprec_rational.methods.loewner.results import LoewnerFit, Spectrum
from hiprec_rational.methods.loewner.scaling import Scaling, ScalingLike, as_scaling, can_balance
from hiprec_rational.methods.measure import measure, rounding_scale, rounding_warnings
from hiprec_rational.pickles import Portable
from hiprec_rational.problem.balancing import EXACT_POINTS
from hiprec_rational.problem.conjugates import completed
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_tolerance,
    evaluate_constant,
)
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.partition import PARTITIONS, Partition, choose, divide
from hiprec_rational.problem.samples import (
    Samples,
    Table,
    TakenAsExact,
    as_points,
    as_samples,
    provenance,
)
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage

# Data of limited accuracy are worked on with this many digits beyond their own.
_SPARE_DIGITS = 12
# Automatic precision returns to a run, its confirmation and perhaps one failed try.
_KEPT_PRECISIONS = 3
# Above this tolerance, singular values computed in doubles count the order of noisy data rightly.
_SHALLOW_TOLERANCE = 1e-11
_SLOW_SAMPLING_DIGITS = 1000
_VECTOR_COPIES = 3  # The singular vectors and the factors behind them take at least this many.
_FAST_WEIGHTS = (
    "The weights of over {} samples are summed in doubles, so the singular values are those of "
    "the exactly balanced matrix to {} digits only."
)


class _Work(NamedTuple):
    """The arguments of `loewner_model` at one precision."""

    table: Table
    choices: Choices
    once: Once
    weight_error: float


def loewner_problem(
    samples: Samples,
    *,
    partition: str = "alternating",
    left: NumbersLike | None = None,
    right: NumbersLike | None = None,
    projection: str = "auto",
    directions: str = "block",
    scaling: ScalingLike | None = None,
    backend: str = "fast",
    reserve: int | None = None,
) -> "LoewnerProblem":
    """The user's options, checked. Nothing is computed yet."""
    if (left is None) != (right is None):
        raise InputError("Give both the left and the right points, or neither.")
    checked = None if scaling is None else as_scaling(scaling)
    if checked and checked.is_balanced and (partition != "alternating" or left is not None):
        raise InputError("The balanced scaling has its own partition, which alternates strictly.")
    return LoewnerProblem(
        Target.of(as_samples(samples)),
        get_backend(backend).name,
        check_choice("partition", partition, PARTITIONS),
        check_choice("projection", projection, PROJECTIONS),
        check_choice("kind of directions", directions, DIRECTIONS),
        None if left is None else (as_points(left, "left"), as_points(right, "right")),
        reserve or 0,
        checked,
    )


@dataclass(eq=False)
class LoewnerProblem(Portable):
    """Fits of orders up to `reserve` have the same bits, whichever were asked for before."""

    target: Target
    backend: str
    partition: str
    projection: str
    directions: str
    sets: tuple[Array, Array] | None  # The left and the right points, where the user lists them.
    reserve: int
    scaling: Scaling | None = None
    _work: dict[tuple[int, bool, bool], "_Work"] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_work": {}}

    def fit(
        self,
        *,
        order: int | None = None,
        tol: RealLike | None = None,
        stable: bool = False,
        refit: bool = False,
        digits: int | None = None,
        verify: int = 15,
        force: bool = False,
    ) -> LoewnerFit:
        """What `loewner` returns."""
        if order is not None and tol is not None:
            raise InputError("Give an order or a tolerance, not both.")
        order = None if order is None else check_integer("order", order, 0, MAX_ORDER)
        tolerance = None if tol is None else _checked_tolerance(tol)
        options = {
            "stable": check_flag("stable", stable),
            "refit": check_flag("refit", refit),
            "digits": digits,
            "verify": verify,
            "force": check_flag("force", force),
        }
        if digits is not None and order:
            self._require_memory(order, check_digits(digits))
        # The first run must see every digit that the samples hold. Data in doubles cannot give
        # a fit that cancels more than their own digits, so they need little headroom.
        accuracy = self.target.data_digits or 0
        return run_method(
            partial(self._fit_at, order, tolerance, options),
            digits=digits,
            backend=self.backend,
            verify=verify,
            estimate=min(accuracy + _SPARE_DIGITS, MAX_DIGITS // 2),
            headroom=_SPARE_DIGITS if 0 < accuracy <= DOUBLE_DIGITS + 2 else HEADROOM,
        )

    def _require_memory(self, order: int, digits: int) -> None:
        """Refuse before sampling, where that alone takes long. Later steps check for themselves."""
        if digits > _SLOW_SAMPLING_DIGITS and self.target.samples is not None:
            count = len(self.target.samples)
            size = _VECTOR_COPIES * count * min(order, count // 2) * number_bytes(bits_for(digits))
            require(size, f"A model of order {order} from {count:,} samples at {digits} digits")

    def spectrum(self, *, digits: int | None = None, verify: int = 15) -> Spectrum:
        """What `spectrum` returns."""
        return run_method(self._spectrum_at, digits=digits, backend=self.backend, verify=verify)

    def leading_values(self, digits: int, count: int) -> list[Real]:
        """Up to `count` singular values as they were computed, even below the rounding level."""
        with working(bits_for(digits)):
            table, choices, once, _ = self._work_at(digits, deep=True)
            svd = loewner_svd(table, choices, once)
            return to_list(value for value in svd.singular_values(count) if value)

    def _work_at(self, digits: int, *, deep: bool = False, is_noisy: bool = False) -> _Work:
        """The samples and choices at this precision, and the steps that are already done."""
        deep = deep and self.backend == "fast" and self.target.accuracy_bits is not None
        key = digits, deep, is_noisy
        if key not in self._work:
            if len(self._work) >= _KEPT_PRECISIONS:
                del self._work[next(iter(self._work))]
            self._work[key] = self._new_work(*key)
        return self._work[key]

    def _new_work(self, digits: int, deep: bool, is_noisy: bool) -> _Work:
        target, scaling, projection = self.target, self.scaling, self.projection
        with stage("samples"):
            given = target.table()
        if is_noisy:
            given, scaling = thinned(given, target.is_frequency_response), Scaling()
            projection = "stacked" if projection == "auto" else projection
            if not is_complex(given.x):  # An order is then passed over for a pole among them.
                target = replace(target, domain=as_interval((min(given.x), max(given.x))))
        table = self._completed(given)
        weights = scaling and scaling.weights(given, table)
        own = weights and weights.partition
        choices = Choices(
            target=target,
            backend=get_backend(self.backend),
            digits=digits,
            partition=(lambda _: own) if own else self._divide,
            needs_derivatives=self.sets is not None,
            weights=weights.factors if weights else None,
            projection=projection,
            directions=self.directions,
            reserve=self.reserve,
            deep=deep,
        )
        return _Work(table, choices, Once(), weights.error if weights else 0)

    @property
    def _scaling_text(self) -> str | None:
        return None if self.scaling is None else self.scaling.text

    def _completed(self, table: Table) -> Table:
        return completed(table) if self.target.is_frequency_response else table

    def _divide(self, points: Array) -> Partition:
        return choose(points, *self.sets) if self.sets else divide(points, self.partition)

    def _spectrum_at(self, digits: int) -> Spectrum:
        table, choices, once, weight_error = self._work_at(digits)
        svd = loewner_svd(table, choices, once)
        values = svd.singular_values(svd.profile.rank)
        return Spectrum(
            backend=self.backend,
            digits=digits,
            singular_values=to_list(values[values > gmpy2.exp2(svd.profile.floor)]),
            scaling=self._scaling_text,
            warnings=table.warnings + _weight_warnings(weight_error),
            _pencil=Pencil(svd.matrices.data, digits),
            _problem=self,
        )

    def _noise_ceiling(self) -> mpfr | None:
        """The level of noise, if the data have any and the user left the matrix to us."""
        is_free = self.sets is None and self.partition == "alternating"
        if not is_free or (self.scaling and not self.scaling.is_balanced):
            return None
        ceiling = noise_ceiling(self.target)
        return ceiling if ceiling and can_balance(self.target.table().x) else None

    def _fit_at(
        self, order: int | None, tol: Constant | None, options: dict[str, Any], digits: int
    ) -> LoewnerFit:
        stable, tolerance = options["stable"], None if tol is None else evaluate_constant(tol)
        ceiling = self._noise_ceiling() if order is None and tol is None else None
        table, choices, once, weight_error = self._work_at(
            digits,
            deep=tolerance is not None and tolerance < _SHALLOW_TOLERANCE,
            is_noisy=ceiling is not None,
        )
        request = Request(order, tolerance, options["force"], ceiling)
        model = loewner_model(table, choices, request, once)
        if order is None and tol is None and not model.is_exact:
            part, svd = table, loewner_svd(table, choices, once)

            def model_of(vectors: int) -> Model:
                svd.refine_ahead(vectors)
                return loewner_model(part, choices, Request(vectors, is_trial=True), once)

            if ceiling is not None:
                table = self._completed(self.target.table())
                model = settled(model_of, model, svd.profile, self.target, table, stable)
            elif svd.profile.data_bits is not None:
                model = error_checked(model_of, model, svd.profile, self.target, table)
        rational, realization = model.rational, model.realization
        if ceiling is None and (options["refit"] or (stable and unstable_count(rational, table.x))):
            rational, realization = refitted(rational, table, stable=stable)
        caveats = (w for w in table.warnings if ceiling is None or not isinstance(w, TakenAsExact))
        warnings = [*caveats, *_weight_warnings(weight_error), *model.warnings]
        errors = measure(rational, self.target, table, warnings)
        if not model.warnings and not model.is_exact:
            warnings += rounding_warnings(errors["max_error"], rounding_scale(table), digits)
        is_matsubara = provenance(as_samples(self.target.samples)).is_imaginary_axis
        asks_stability = stable or (is_complex(table.x) and not is_matsubara)
        return LoewnerFit(
            method="loewner",
            backend=self.backend,
            digits=digits,
            rational=rational,
            warnings=tuple(warnings),
            singular_values=to_list(model.singular_values),
            realization=realization,
            order_reason=model.order_reason,
            unstable_poles=unstable_count(rational, table.x) if asks_stability else None,
            scaling="balanced" if ceiling else self._scaling_text,
            _pencil=Pencil(model.data, digits),
            _problem=self,
            _options=options,
            **errors,
        )


def _weight_warnings(error: float) -> tuple[str, ...]:
    return (_FAST_WEIGHTS.format(EXACT_POINTS, round(-math.log10(error))),) if error else ()


def _checked_tolerance(tol: RealLike) -> Constant:
    tolerance = as_tolerance(tol, "tol")
    with working(COMPARISON_BITS):
        if not 0 < evaluate_constant(tolerance) < 1:
            raise InputError(f"tol is relative to σ_1, so it must lie between 0 and 1, not {tol}.")
    return tolerance
