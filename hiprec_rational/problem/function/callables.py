"""A function given as a Python callable."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, vector
from hiprec_rational.arithmetic.convert import Scalar, rounded, to_mpmath
from hiprec_rational.arithmetic.exact import is_double
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, bits_for, extra_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.expressions.evaluation import TooLargeError
from hiprec_rational.limits import MAX_DECIMAL_EXPONENT
from hiprec_rational.problem.function.base import Function
from hiprec_rational.problem.function.differences import (
    difference_quotient,
    double_difference_quotient,
    rounds_to_doubles,
)
from hiprec_rational.problem.function.limiting import limit
from hiprec_rational.problem.function.settling import GUARD_BITS, UnsettledError, settled
from hiprec_rational.rational.function import core

_MAX_BINARY_EXPONENT = bits_for(MAX_DECIMAL_EXPONENT)


class PythonFunction(Function):
    """A Python callable. It is given mpmath numbers, or floats if it cannot take those."""

    _settles = True  # Whether more precision has so far given better values.

    def __init__(self, function: Callable[[Any], Any], text: str) -> None:
        self._function, self.text, self._probed = function, text, False

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self._function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return {**self.__dict__, "_function": partial(_left_behind, self.text)}
        return self.__dict__

    def __call__(self, x: Scalar) -> Scalar:
        with extra_bits(GUARD_BITS):
            value = self._evaluate(x)
        if self._settles and self.accuracy_bits is None and gmpy2.is_finite(x):
            try:
                value = settled(self._evaluate, x, value)
            except UnsettledError:
                self._settles = False
                self._warn(
                    f"The value of {self.text} at x = {show(x)} does not settle as the precision "
                    "rises. Its values are taken as they come, and may hold fewer digits."
                )
        return +value

    def _evaluate(self, x: Scalar) -> Scalar:
        """The number or the matrix that one call gives, at the working precision."""
        result = self._call(x)
        if isinstance(result, mpmath.matrix):
            result = result.tolist()
        if not isinstance(result, list | tuple | np.ndarray):
            return self._number(result, x)
        entries = np.array(result, dtype=object)
        if entries.size == 1:
            return self._number(entries.item(), x)
        if entries.ndim > 2 or not entries.size:
            raise InputError(f"{self.text} must return a number, a vector or a matrix.")
        return elementwise(partial(self._number, x=x), entries.reshape(len(entries), -1))

    def values(self, x: Array) -> Array:
        """As for any function. The first call also tests for floats inside the callable."""
        self._probe(x)
        return super().values(x)

    def limit_values(self, x: Array) -> Array:
        """As for any function, with the same test for floats."""
        self._probe(x)
        return super().limit_values(x)

    def _probe(self, x: Array) -> None:
        """Look once for floats inside a callable such as x*math.exp(x), which returns an mpf."""
        if self._probed or len(x) < 2 or not all(map(gmpy2.is_finite, (x[0], x[-1]))):
            return
        self._probed = True
        with suppress(InputError):
            if rounds_to_doubles(self, x[0] + (x[-1] - x[0]) / gmpy2.sqrt(2)):
                self._note_doubles()

    def _call(self, x: Scalar) -> Any:
        try:
            with np.errstate(all="ignore"):
                try:
                    return self._function(to_mpmath(x))
                except (TypeError, AttributeError):
                    result = self._function(complex(x) if isinstance(x, mpc) else float(x))
                    self._note_doubles()
                    return result
        except InputError:
            raise
        except (ZeroDivisionError, ValueError):
            return gmpy2.nan()
        except OverflowError:
            raise TooLargeError(f"{self.text} overflowed at x = {show(x)}.") from None
        except Exception as error:
            raise InputError(
                f"{self.text} failed at x = {show(x)}: {type(error).__name__}: {error}"
            ) from error

    def _number(self, value: object, x: Scalar) -> Scalar:
        if isinstance(value, mpmath.mpf | mpmath.mpc) and mpmath.isfinite(value):
            if mpmath.mag(value) > _MAX_BINARY_EXPONENT:
                raise self._too_large(x)
            if mpmath.mag(value) < -_MAX_BINARY_EXPONENT:
                return mpfr(0)
        try:
            number = rounded(int(value) if isinstance(value, np.bool_) else value)
        except InputError:
            raise InputError(
                f"{self.text} returned {value!r:.60} at x = {show(x)}, which is not a number."
            ) from None
        # The 0.0 of max(x, 0.0) is exact, and says nothing about the other values.
        if is_double(value) and gmpy2.is_finite(number) and number not in (0, 1, -1):
            self._note_doubles()
        return number

    def _note_doubles(self) -> None:
        self.accuracy_bits = DOUBLE_BITS
        self._warn(
            f"{self.text} computes in floats, which hold about 16 digits, and its values are "
            "taken as exact. An expression or an mpmath function can hold more."
        )

    def _limit(self, x: Scalar) -> Scalar:
        def number_at(point: Scalar) -> Scalar:
            value = self(point)
            return gmpy2.nan() if isinstance(value, np.ndarray) else value

        with suppress(TooLargeError):
            if gmpy2.is_infinite(x) and gmpy2.is_finite(value := number_at(x)):
                return value
        value = limit(number_at, x)
        if self.accuracy_bits is None and not gmpy2.is_nan(value):
            return value
        coarse = limit(number_at, x, doubles=True)
        return value if self.accuracy_bits is None else coarse

    def _derivative(self, x: Scalar) -> Scalar:
        if self.accuracy_bits is None:
            slope = difference_quotient(self, x)
        # Only calling it shows whether the callable computes in floats.
        return slope if self.accuracy_bits is None else double_difference_quotient(self, x)


class Model(PythonFunction):
    """A Rational or a Fit as the function. Its exact coefficients serve any precision."""

    _function: Any

    def __call__(self, x: Scalar) -> Scalar:
        return self.values(vector([x]))[0]

    def values(self, x: Array) -> Array:
        return core(self._function).values(x)

    limit_values = values

    def derivatives(self, x: Array) -> Array:
        return core(self._function).derivatives(x)


def _left_behind(text: str, x: Scalar) -> None:
    raise InputError(
        f"The callable {text} could not be pickled, so this copy cannot evaluate it. "
        "Use an expression, or a function defined at the top of a module."
    )
