"""What the methods ask of a function, whichever way the user gave it."""

from abc import ABC, abstractmethod

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.expressions.evaluation import TooLargeError
from hiprec_rational.limits import MAX_DECIMAL_EXPONENT


class Function(ABC):
    """A function of one variable, evaluated at the working precision.

    `warnings` and `accuracy_bits` tell what evaluation has shown so far: read them after it.
    """

    text: str
    is_expression = False
    slowness = 1  # How many times longer than usual a value takes, where that is known.
    warnings: tuple[str, ...] = ()
    accuracy_bits: int | None = None

    @abstractmethod
    def __call__(self, x: Scalar) -> Scalar:
        """f(x), or NaN where f is undefined."""

    @abstractmethod
    def _derivative(self, x: Scalar) -> Scalar: ...

    @abstractmethod
    def _limit(self, x: Scalar) -> Scalar: ...

    def __repr__(self) -> str:
        return f"<function {self.text}>"

    def values(self, x: Array) -> Array:
        """Shape (n,), or (n, outputs, inputs) for matrix values."""
        return self._stacked([self(point) for point in x])

    def limit_values(self, x: Array) -> Array:
        """As `values`, but the limit where f has one and no value, as at x = ±inf."""
        return self._stacked([self._value_or_limit(point) for point in x])

    def derivatives(self, x: Array) -> Array:
        """f′, or NaN where there is none."""
        return self._stacked([self._derivative(point) for point in x])

    def breakpoints(self, a: mpfr, b: mpfr) -> list[mpfr]:
        """The known kinks and singular points in [a, b], to four times the working precision."""
        return []

    def _value_or_limit(self, x: Scalar) -> Scalar:
        value = self(x) if gmpy2.is_finite(x) else gmpy2.nan()
        if isinstance(value, np.ndarray) or not gmpy2.is_nan(value) or gmpy2.is_nan(x):
            return value
        return self._limit(x)

    def _stacked(self, values: list[Scalar | Array]) -> Array:
        shapes = {value.shape for value in values if isinstance(value, np.ndarray)}
        if not shapes:
            return vector(values)
        numbers = [value for value in values if not isinstance(value, np.ndarray)]
        if len(shapes) > 1 or any(map(gmpy2.is_finite, numbers)):
            raise InputError(f"{self.text} must return numbers, or matrices all of one size.")
        stack = np.empty((len(values), *shapes.pop()), dtype=object)
        for index, value in enumerate(values):
            stack[index] = value
        return stack

    def _too_large(self, x: Scalar) -> TooLargeError:
        return TooLargeError(
            f"{self.text:.60} is past the limit of 1e{MAX_DECIMAL_EXPONENT} in size "
            f"at x = {show(x)}."
        )

    def _warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings = (*self.warnings, sentence)
