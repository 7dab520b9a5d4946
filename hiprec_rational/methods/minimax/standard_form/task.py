"""What the user asks to have approximated: a function, on an interval, under a weight."""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, real_if_possible
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.target import Target


@dataclass(frozen=True)
class Task:
    function: Function
    interval: Interval
    degrees: Degrees
    weight: Function | None
    relative: bool

    @property
    def target(self) -> Target:
        return Target(self.function, self.interval, None, self.weight, self.relative)

    @property
    def functions(self) -> list[Function]:
        return [self.function] if self.weight is None else [self.function, self.weight]

    @property
    def accuracy_bits(self) -> int | None:
        """53 if a callable has turned out to compute in floats."""
        return min(filter(None, (f.accuracy_bits for f in self.functions)), default=None)

    def sample(self, x: Array) -> tuple[Array, Array]:
        """w·f and w at x, where w includes the 1/|f| of a relative error."""
        values = self.real_values(self.function, x)
        weights = np.full(len(x), mpfr(1), dtype=object)
        if self.weight is not None:
            weights = self.real_values(self.weight, x)
            if (weights < 0).any():
                raise InputError(
                    f"The weight {self.weight.text} is negative at "
                    f"x = {show(x[np.argmin(weights)])}. A weight must not change sign or be "
                    "negative."
                )
        if self.relative:
            weights = weights / np.abs(values)
        return (weights * values if self.weight or self.relative else values), weights

    def real_values(self, f: Function, x: Array) -> Array:
        """f at x, which must be real numbers, and finite where x is."""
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
                    f"and minimax needs it continuous on {self.interval}."
                )
        return values
