"""From a user's samples and weights to a scaled problem, and from its model back to a Rational."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    is_complex,
    largest,
    real_if_possible,
    rms,
    vector,
)
from hiprec_rational.arithmetic.convert import Scalar, rounded, to_mpmath
from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working, working_bits
from hiprec_rational.arithmetic.public_types import NumbersLike, Real
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.methods.least_squares.arithmetic import Doubles
from hiprec_rational.methods.least_squares.problem import Model, Problem
from hiprec_rational.methods.measure import largest_entries
from hiprec_rational.problem.conjugates import check_response, conjugate_positions
from hiprec_rational.problem.function import Function, FunctionLike, as_function
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.forms.fractions import from_poles
from hiprec_rational.rational.function import Rational, core, from_coefficients

# Points are centred if they lie within this share of their distance from the origin. Others stay,
# since a shift would blur points that cluster at the origin.
_NARROW = 0.5


@dataclass(frozen=True)
class Weighting:
    """The weight of each sample: a function of x or a list, divided by |f| if `relative`."""

    weight: Function | Array | None
    relative: bool

    @staticmethod
    def of(weight: FunctionLike | NumbersLike | None, relative: bool) -> "Weighting":
        """The weighting that a user's arguments describe."""
        if isinstance(weight, Iterable | mpmath.matrix) and not isinstance(weight, str):
            return Weighting(vector(map(exact, weight)), relative)
        return Weighting(None if weight is None else as_function(weight), relative)

    @property
    def is_weighted(self) -> bool:
        """Whether any weight may differ from 1."""
        return self.weight is not None or self.relative

    def rms_errors(self, r: Rational, target: Target) -> dict[str, Real]:
        """The RMS error on the samples, plain and weighted, under the names that a fit has."""
        # The samples are taken again, with the digits that a small difference from them needs.
        with extra_bits(working_bits()):
            table = target.table()
            errors = (table.y - core(r).values(table.x)).reshape(len(table.x), -1)
            found = {"rms_error": errors}
            if (weights := self.at(table)) is not None:
                found["weighted_rms_error"] = errors * weights[:, None]
        return {key: to_mpmath(rms(e)) for key, e in found.items()}

    def at(self, table: Table) -> Array | None:
        """The weights at the working precision, or None if they are all 1."""
        weights = None if self.weight is None else _checked(self.weight, table)
        if not self.relative:
            return weights
        sizes = largest_entries(table.y)
        weights = vector([mpfr(1)] * len(sizes)) if weights is None else weights
        for x in table.x[(sizes == 0) & (weights != 0)][:1]:
            raise InputError(f"The relative error is undefined at x = {show(x)}, where f is 0.")
        return weights / np.where(sizes != 0, sizes, 1)


def _checked(weight: Function | Array, table: Table) -> Array:
    values = (
        weight.values(table.x) if isinstance(weight, Function) else elementwise(rounded, weight)
    )
    if values.shape != table.x.shape:
        raise InputError(
            f"The weight must give one number for each of the {len(table.x)} samples that are "
            f"distinct and finite, but it has the shape {values.shape}."
        )
    values = real_if_possible(values)
    for x, value in zip(table.x, values, strict=True):
        if not gmpy2.is_finite(value) or (not isinstance(value, mpc) and value < 0):
            raise InputError(
                f"The weight must be finite and not negative, but is {show(value)} "
                f"at x = {show(x)}."
            )
    if not values.any():
        raise InputError("The weight is zero at every sample.")
    return abs(values)


@dataclass(frozen=True)
class Frame:
    """The change of variables: the problem's point is (x − centre)/reach, and its value f/height.

    It is fixed once, so that poles carry over between precisions. The factors are powers of 2.
    """

    centre: Scalar
    reach: mpfr
    height: mpfr
    heaviest: mpfr  # The scale of the weights.
    is_real: bool
    shape: tuple[int, ...]

    @staticmethod
    def of(table: Table, weights: Array | None, *, is_response: bool, stable: bool) -> "Frame":
        """The frame for these samples. The model is real if they are a real function's."""
        if is_response:
            check_response(table.x)
        is_real = is_response or _are_real(table)
        centre = table.x.sum() / len(table.x)
        # A shift must keep a real model real, and must leave the imaginary axis where it matters.
        centre = mpc(0 if stable else centre.real, 0 if is_real else centre.imag)
        centre = centre if largest(table.x - centre) < _NARROW * abs(centre) else mpc(0)
        heaviest = mpfr(1) if weights is None else _power_of_two(largest(weights))
        sizes = largest_entries(table.y) * (1 if weights is None else weights / heaviest)
        reach, height = _power_of_two(largest(table.x - centre)), _power_of_two(largest(sizes))
        return Frame(centre, reach, height, heaviest, is_real, table.y.shape[1:])

    def problem(
        self,
        table: Table,
        weights: Array | None,
        arithmetic: Doubles,
        *,
        linear: bool,
        margin: Scalar | None,
    ) -> Problem:
        """The scaled problem in this arithmetic, without the samples that have no weight."""
        x, y = (table.x - self.centre) / self.reach, table.y.reshape(len(table.x), -1) / self.height
        if weights is not None:
            kept, weights = weights != 0, weights / self.heaviest
            x, y, weights = x[kept], y[kept] * weights[kept, None], weights[kept]
        problem = Problem(arithmetic, x, y, weights, self.is_real, linear, margin)
        if arithmetic.is_precise:
            return replace(problem, y=y + 0j)
        weights = None if weights is None else weights.astype(float)
        return replace(problem, x=x.astype(complex), y=y.astype(complex), weights=weights)

    def rational(self, problem: Problem, model: Model, digits: int) -> Rational:
        """The model in the user's variables. Terms that cancel keep further digits."""
        growth = max(model.term_size**2 / problem.total, 1) if problem.total else 1
        offset = 1 + abs(self.centre) / self.reach
        held = digits + int(gmpy2.ceil(gmpy2.log10(growth * offset**2) / 2))
        with working(max(bits_for(held), 64)):
            residues, polynomial = problem.terms(model.poles, model.coefficients)
            poles, residues, polynomial = (
                elementwise(mpc, v.astype(object)) + 0 for v in (model.poles, residues, polynomial)
            )
            poles, residues = (problem.with_conjugates(model.poles, v) for v in (poles, residues))
            poles, residues = poles * self.reach + self.centre, residues * self.reach * self.height
            polynomial = polynomial * self.height
            if problem.linear:
                polynomial[1] /= self.reach
                polynomial[0] -= polynomial[1] * self.centre
            residues, polynomial = (v.reshape(len(v), *self.shape) for v in (residues, polynomial))
            r = core(from_poles(poles, residues, polynomial, held))
        return from_coefficients(r.p, r.q, digits, r.pole_guesses)


def _are_real(table: Table) -> bool:
    """Whether the samples are real, or come in conjugate pairs."""
    if not is_complex(real_if_possible(table.x)):
        return not is_complex(real_if_possible(table.y))
    return conjugate_positions(table.x, table.y) is not None


def _power_of_two(size: mpfr) -> mpfr:
    """The least power of 2 above `size`, or 1 for 0."""
    return gmpy2.exp2(gmpy2.get_exp(size))
