"""The `scaling` option: factors on the rows and columns of the Loewner matrices."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, array, is_complex, real_part
from hiprec_rational.arithmetic.public_types import NumbersLike
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.balancing import balancing_weights, interlaced, quadrature_weights
from hiprec_rational.problem.function import Function, FunctionLike, as_function
from hiprec_rational.problem.partition import Partition, divide
from hiprec_rational.problem.samples import Table, as_points

ScalingLike: TypeAlias = Literal["balanced"] | FunctionLike | NumbersLike


@dataclass(frozen=True)
class Weights:
    """A scaling at the working precision."""

    factors: Array  # One for each sample.
    partition: Partition | None = None  # The one that the factors are made for, if any.
    error: float = 0  # Their relative error, beyond rounding.


@dataclass(frozen=True, eq=False)
class Scaling:
    """A function of x, or a number for each sample, or with neither the balancing weights."""

    function: Function | None = None
    numbers: Array | None = None

    @property
    def is_balanced(self) -> bool:
        return self.function is None and self.numbers is None

    @property
    def text(self) -> str:
        """What a result calls it."""
        if self.function is not None:
            return self.function.text
        return "balanced" if self.is_balanced else "a number for each sample"

    def weights(self, given: Table, completed: Table) -> Weights:
        """The factors for `completed`, which is `given` with any conjugate samples added."""
        if self.is_balanced:
            return _balanced(completed.x)
        factors = array(self.numbers) if self.function is None else self.function.values(given.x)
        if factors.shape != given.x.shape:
            raise InputError(
                f"The scaling must give one number for each of the {len(given.x)} samples, "
                f"not {factors.size} numbers."
            )
        for x, factor in zip(given.x, factors, strict=True):
            if not gmpy2.is_finite(factor):
                raise InputError(f"The scaling {self.text} is not finite at x = {show(x)}.")
        if not (factors != 0).any():
            raise InputError("The scaling is zero at every sample.")
        # A phase would change neither the singular values nor the model.
        at = dict(zip(given.x, np.abs(factors), strict=True))
        return Weights(array([at[x if x in at else x.conjugate()] for x in completed.x]))


def as_scaling(value: ScalingLike) -> Scaling:
    """The user's `scaling`, checked."""
    if isinstance(value, str) and value.strip().lower() == "balanced":
        return Scaling()
    if isinstance(value, str) or callable(value):
        return Scaling(function=as_function(value))
    if isinstance(value, Iterable) or hasattr(value, "rows"):
        return Scaling(numbers=as_points(value, "scaling"))
    raise InputError(
        "scaling is 'balanced', an expression or callable in x, or a number for each sample, "
        f"not {value!r:.60}."
    )


def can_balance(points: Array) -> bool:
    """Whether the points lie on the real axis, or on the imaginary one."""
    return all(x.imag == 0 for x in points) or all(x.real == 0 for x in points)


def _balanced(points: Array) -> Weights:
    if not can_balance(points):
        raise InputError(
            "The balanced scaling needs points on the real axis, or on the imaginary one. "
            "For other points, give the scaling as a function or as numbers."
        )
    if is_complex(points) and any(x.imag != 0 for x in points):
        partition = divide(points, "alternating")
        return Weights(quadrature_weights(points, partition), partition)
    factors, error = balancing_weights(real_part(points))
    return Weights(factors, interlaced(real_part(points)), error)
