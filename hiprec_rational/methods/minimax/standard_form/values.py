"""The values of a target's function and weight, checked to be fit for the Remez exchange."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, real_if_possible
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.target import Target


def weighted_values(target: Target, x: Array) -> tuple[Array, Array]:
    """w·f and w at x, where w includes the 1/|f| of a relative error."""
    values = real_values(target.continuum()[0], x)
    weights = np.full(len(x), mpfr(1), dtype=object)
    if target.weight is not None:
        weights = real_values(target.weight, x)
        if (weights < 0).any():
            raise InputError(
                f"The weight {target.weight.text} is negative at "
                f"x = {show(x[np.argmin(weights)])}. A weight must not change sign or be negative."
            )
    if target.relative:
        weights = weights / np.abs(values)
    return (weights * values if target.is_weighted else values), weights


def real_values(f: Function, x: Array) -> Array:
    """f at x. The values must be real numbers, and finite wherever x is."""
    values = f.limit_values(x)
    if values.ndim > 1:
        raise InputError(f"minimax needs a scalar function, and {f.text} returns matrices.")
    values = real_if_possible(values)
    if is_complex(values):
        raise InputError(f"minimax needs a real function, and {f.text} has complex values.")
    for point, value in zip(x, values, strict=True):
        if not gmpy2.is_finite(value) and gmpy2.is_finite(point):
            raise InputError(
                f"{f.text} has no finite real value at x = {show(point)}, "
                "and minimax needs it continuous on the whole domain."
            )
    return values
