"""One set of samples across precisions and orders, which share what they have in common."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gmpy2

from hiprec_rational.arithmetic.arrays import Array, is_complex, to_list
from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS, bits_for, working
from hiprec_rational.arithmetic.public_types import NumbersLike, Real, RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_DIGITS, MAX_ORDER, check_choice, check_flag, check_integer
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.driver import HEADROOM, run_method
from hiprec_rational.methods.loewner.choices import DIRECTIONS, PROJECTIONS, Choices, Request
from hiprec_rational.methods.loewner.matrices import Pencil
from hiprec_rational.methods.loewner.method import Once, loewner_model, loewner_svd
from hiprec_rational.methods.loewner.residues import refitted, unstable_count
from hiprec_rational.methods.loewner.results import LoewnerFit, Spectrum
from hiprec_rational.methods.measure import measure, rounding_scale, rounding_warnings
from hiprec_rational.problem.conjugates import completed
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_tolerance,
    evaluate_constant,
)
from hiprec_rational.problem.partition import PARTITIONS, Partition, choose, divide
from hiprec_rational.problem.samples import Samples, Table, as_points, as_samples
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage

# Data of limited accuracy are worked on with this many digits beyond their own.
_SPARE_DIGITS = 12
# Automatic precision returns to a run, its confirmation and perhaps one failed try.
_KEPT_PRECISIONS = 3
# Above this tolerance, singular values computed in doubles count the order of noisy data rightly.
_SHALLOW_TOLERANCE = 1e-11
_POLE_INSIDE = "The chosen order leaves a pole in the interval. Try other points or orders."


def loewner_problem(
    samples: Samples,
    *,
    partition: str = "alternating",
    left: NumbersLike | None = None,
    right: NumbersLike | None = None,
    projection: str = "auto",
    directions: str = "block",
    backend: str = "fast",
    reserve: int | None = None,
) -> "LoewnerProblem":
    """The user's options, checked. Nothing is computed yet."""
    if (left is None) != (right is None):
        raise InputError("Give both the left and the right points, or neither.")
    return LoewnerProblem(
        Target.of(as_samples(samples)),
        get_backend(backend).name,
        check_choice("partition", partition, PARTITIONS),
        check_choice("projection", projection, PROJECTIONS),
        check_choice("kind of directions", directions, DIRECTIONS),
        None if left is None else (as_points(left, "left"), as_points(right, "right")),
        reserve or 0,
    )


@dataclass(eq=False)
class LoewnerProblem:
    """Fits of orders up to `reserve` have the same bits, whichever were asked for before."""

    target: Target
    backend: str
    partition: str
    projection: str
    directions: str
    sets: tuple[Array, Array] | None  # The left and the right points, where the user lists them.
    reserve: int
    _work: dict[tuple[int, bool], tuple[Table, Choices, Once]] = field(default_factory=dict)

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

    def spectrum(self, *, digits: int | None = None, verify: int = 15) -> Spectrum:
        """What `spectrum` returns."""
        return run_method(self._spectrum_at, digits=digits, backend=self.backend, verify=verify)

    def leading_values(self, digits: int, count: int) -> list[Real]:
        """Up to `count` singular values as they were computed, even below the rounding level."""
        with working(bits_for(digits)):
            svd = loewner_svd(*self._work_at(digits, deep=True))
            return to_list(value for value in svd.singular_values(count) if value)

    def _work_at(self, digits: int, deep: bool) -> tuple[Table, Choices, Once]:
        """The samples and choices at this precision, and the steps that are already done."""
        deep = deep and self.backend == "fast" and self.target.accuracy_bits is not None
        if (digits, deep) not in self._work:
            with stage("samples"):
                table = self.target.table()
                table = completed(table) if self.target.is_frequency_response else table
            choices = Choices(
                target=self.target,
                backend=get_backend(self.backend),
                digits=digits,
                partition=self._divide,
                needs_derivatives=self.sets is not None,
                projection=self.projection,
                directions=self.directions,
                reserve=self.reserve,
                deep=deep,
            )
            if len(self._work) >= _KEPT_PRECISIONS:
                del self._work[next(iter(self._work))]
            self._work[digits, deep] = table, choices, Once()
        return self._work[digits, deep]

    def _divide(self, points: Array) -> Partition:
        return choose(points, *self.sets) if self.sets else divide(points, self.partition)

    def _spectrum_at(self, digits: int) -> Spectrum:
        svd = loewner_svd(*self._work_at(digits, deep=False))
        values = svd.singular_values(svd.profile.rank)
        return Spectrum(
            backend=self.backend,
            digits=digits,
            singular_values=to_list(values[values > gmpy2.exp2(svd.profile.floor)]),
            warnings=svd.table.warnings,
            _pencil=Pencil(svd.matrices.data, digits),
            _problem=self,
        )

    def _fit_at(
        self, order: int | None, tol: Constant | None, options: dict[str, Any], digits: int
    ) -> LoewnerFit:
        stable, tolerance = options["stable"], None if tol is None else evaluate_constant(tol)
        deep = tolerance is not None and tolerance < _SHALLOW_TOLERANCE
        table, choices, once = self._work_at(digits, deep)
        model = loewner_model(table, choices, Request(order, tolerance, options["force"]), once)
        rational, realization = model.rational, model.realization
        if options["refit"] or (stable and unstable_count(rational, table)):
            rational, realization = refitted(rational, table, stable=stable)
        caveats: list[str] = []
        errors = measure(rational, self.target, table, caveats)
        warnings = (*table.warnings, *model.warnings, *caveats)
        if not model.warnings and not model.is_exact:
            warnings += rounding_warnings(errors["max_error"], rounding_scale(table), digits)
        if model.order_reason and errors["max_error"] == math.inf:
            warnings += (_POLE_INSIDE,)
        unstable = unstable_count(rational, table) if is_complex(table.x) or stable else None
        if unstable and self.target.is_frequency_response:
            warnings += (
                f"{unstable} of the {rational.order} poles are unstable. "
                "The stable option reflects them, and refits the residues.",
            )
        return LoewnerFit(
            method="loewner",
            backend=self.backend,
            digits=digits,
            rational=rational,
            warnings=warnings,
            singular_values=to_list(model.singular_values),
            realization=realization,
            order_reason=model.order_reason,
            unstable_poles=unstable,
            _pencil=Pencil(model.data, digits),
            _problem=self,
            _options=options,
            **errors,
        )


def _checked_tolerance(tol: RealLike) -> Constant:
    tolerance = as_tolerance(tol, "tol")
    with working(COMPARISON_BITS):
        if not 0 < evaluate_constant(tolerance) < 1:
            raise InputError(f"tol is relative to σ_1, so it must lie between 0 and 1, not {tol}.")
    return tolerance
