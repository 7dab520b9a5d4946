"""A Loewner problem across precisions and orders, each of which reuses what the others computed."""

import math
from functools import partial
from typing import Any

import gmpy2

from hiprec_rational.arithmetic.arrays import is_complex, to_list
from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS, bits_for, working
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_DIGITS, MAX_ORDER, check_choice, check_flag, check_integer
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.loewner.framework import PROJECTIONS, Framework, data_bits
from hiprec_rational.methods.loewner.matrices import Pencil
from hiprec_rational.methods.loewner.orders import automatic_order, order_for
from hiprec_rational.methods.loewner.residues import refitted, unstable_count
from hiprec_rational.methods.loewner.results import LoewnerFit, Spectrum
from hiprec_rational.methods.loewner.sides import DIRECTIONS, interpolation_data
from hiprec_rational.methods.measure import measure, rounding_scale, rounding_warnings
from hiprec_rational.problem.conjugates import completed
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_tolerance,
    evaluate_constant,
)
from hiprec_rational.problem.partition import PARTITIONS, choose, divide
from hiprec_rational.problem.samples import Samples, as_points, as_samples
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage

_SPARE_DIGITS = 12
_KEPT_PRECISIONS = 3
_SHALLOW_TOLERANCE = 1e-11
_POLE_INSIDE = "The chosen order leaves a pole in the interval. Try other points or orders."


class LoewnerProblem:
    """Fits of orders up to `reserve` have the same bits, whichever were asked for before."""

    def __init__(
        self,
        samples: Samples,
        *,
        partition: str = "alternating",
        left: Any = None,
        right: Any = None,
        projection: str = "auto",
        directions: str = "block",
        backend: str = "fast",
        reserve: int | None = None,
    ) -> None:
        if (left is None) != (right is None):
            raise InputError("Give both the left and the right points, or neither.")
        self._samples, self._backend = as_samples(samples), get_backend(backend).name
        self._partition = check_choice("partition", partition, PARTITIONS)
        self._projection = check_choice("projection", projection, PROJECTIONS)
        self._directions = check_choice("kind of directions", directions, DIRECTIONS)
        self._sets = None if left is None else (as_points(left, "left"), as_points(right, "right"))
        self._reserve = reserve or 0
        self._frameworks: dict[tuple[int, bool], Framework] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_frameworks": {}}

    def fit(
        self,
        *,
        order: int | None = None,
        tol: Any = None,
        stable: bool = False,
        refit: bool = False,
        digits: int | None = None,
        verify: int = 15,
        force: bool = False,
    ) -> LoewnerFit:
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
        run = partial(self._fit_at, order, tolerance, options)
        # A first run sees all the digits that the samples hold. Few of them make for few lost.
        accuracy = self._samples._accuracy or 0
        return run_method(
            run,
            digits=digits,
            backend=self._backend,
            verify=verify,
            estimate=min(accuracy + _SPARE_DIGITS, MAX_DIGITS // 2),
            headroom=_SPARE_DIGITS if 0 < accuracy <= DOUBLE_DIGITS + 2 else 25,
        )

    def spectrum(self, *, digits: int | None = None, verify: int = 15) -> Spectrum:
        return run_method(self._spectrum_at, digits=digits, backend=self._backend, verify=verify)

    def leading_values(self, digits: int, count: int) -> list[Any]:
        """Up to `count` singular values as they were computed, even below the rounding level."""
        with working(bits_for(digits)):
            return to_list(
                value
                for value in self._framework(digits, deep=True).singular_values(count)
                if value
            )

    def _framework(self, digits: int, deep: bool) -> Framework:
        deep = deep and self._backend == "fast" and data_bits(self._samples) is not None
        if (digits, deep) not in self._frameworks:
            samples = self._samples
            with stage("samples"):
                table = samples._table()
                table = completed(table) if samples._frequency_response else table
                sets = (
                    choose(table.x, *self._sets) if self._sets else divide(table.x, self._partition)
                )
                data = interpolation_data(
                    table, sets, samples._function, self._directions, strict=bool(self._sets)
                )
            if len(self._frameworks) >= _KEPT_PRECISIONS:
                del self._frameworks[next(iter(self._frameworks))]
            self._frameworks[digits, deep] = Framework(
                samples,
                table,
                data,
                backend=get_backend(self._backend),
                digits=digits,
                projection=self._projection,
                reserve=self._reserve,
                deep=deep,
            )
        return self._frameworks[digits, deep]

    def _spectrum_at(self, digits: int) -> Spectrum:
        framework = self._framework(digits, deep=False)
        values = framework.singular_values(framework.profile.rank)
        return Spectrum(
            backend=self._backend,
            digits=digits,
            singular_values=to_list(values[values > gmpy2.exp2(framework.profile.floor)]),
            warnings=framework.table.warnings,
            _pencil=Pencil(framework.data, digits),
            _problem=self,
        )

    def _fit_at(
        self, order: int | None, tolerance: Constant | None, options: dict[str, Any], digits: int
    ) -> LoewnerFit:
        stable, force = options["stable"], options["force"]
        deep = tolerance is not None and evaluate_constant(tolerance) < _SHALLOW_TOLERANCE
        framework, reason = self._framework(digits, deep), None
        if tolerance is not None:
            order = order_for(framework, evaluate_constant(tolerance), force)
        elif order is None:
            order, reason = automatic_order(framework, self._samples._interval, force)
        model, table = framework.model(order, force), framework.table
        rational, realization = model.rational, model.realization
        if options["refit"] or (stable and unstable_count(rational, table)):
            rational, realization = refitted(rational, table, stable=stable)
        caveats: list[str] = []
        errors = measure(rational, Target.of(self._samples), table, caveats)
        warnings = (*table.warnings, *model.warnings, *caveats)
        if not model.warnings and not model.is_exact:
            warnings += rounding_warnings(errors["max_error"], rounding_scale(table), digits)
        if reason and errors["max_error"] == math.inf:
            warnings += (_POLE_INSIDE,)
        unstable = unstable_count(rational, table) if is_complex(table.x) or stable else None
        if unstable and self._samples._frequency_response:
            warnings += (
                f"{unstable} of the {rational.order} poles are unstable. "
                "The stable option reflects them, and refits the residues.",
            )
        return LoewnerFit(
            method="loewner",
            backend=self._backend,
            digits=digits,
            rational=rational,
            warnings=warnings,
            singular_values=to_list(model.singular_values),
            realization=realization,
            order_reason=reason,
            unstable_poles=unstable,
            _pencil=Pencil(framework.data, digits),
            _problem=self,
            _options=options,
            **errors,
        )


def _checked_tolerance(tol: Any) -> Constant:
    tolerance = as_tolerance(tol, "tol")
    with working(COMPARISON_BITS):
        if not 0 < evaluate_constant(tolerance) < 1:
            raise InputError(f"tol is relative to σ_1, so it must lie between 0 and 1, not {tol}.")
    return tolerance
