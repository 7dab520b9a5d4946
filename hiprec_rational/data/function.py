"""The function to be approximated: an expression, or a user's callable."""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, vector
from hiprec_rational.arithmetic.convert import Scalar, rounded, scaled, to_mpmath
from hiprec_rational.arithmetic.exact import is_double
from hiprec_rational.arithmetic.precision import (
    DOUBLE_BITS,
    bits_for,
    epsilon,
    extra_bits,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.text import show
from hiprec_rational.data.expression import Evaluator, parse
from hiprec_rational.data.expression.breakpoints import find_breakpoints
from hiprec_rational.data.expression.evaluation import TooLargeError
from hiprec_rational.data.limiting import agree, limit
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_DECIMAL_EXPONENT

_GUARD_BITS = 32
_MAX_BINARY_EXPONENT = bits_for(MAX_DECIMAL_EXPONENT)


class Function(ABC):
    """A function of one variable, evaluated at the working precision.

    `warnings` and `accuracy_bits` tell what evaluation has shown so far: read them after it.
    """

    text: str
    is_expression = False
    warnings: tuple[str, ...] = ()
    accuracy_bits: int | None = None

    @abstractmethod
    def __call__(self, x: Scalar) -> Scalar:
        """f(x), or NaN where f is undefined."""

    @abstractmethod
    def _derivative(self, x: Scalar) -> Scalar: ...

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

    @abstractmethod
    def _limit(self, x: Scalar) -> Scalar: ...

    def _stacked(self, values: list[Any]) -> Array:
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

    def _warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings = (*self.warnings, sentence)


class Expression(Function):
    """A parsed expression. Its `evaluator` also gives enclosures, for proofs."""

    is_expression = True

    def __init__(self, text: str) -> None:
        self.text, self.evaluator = text.strip(), Evaluator(parse(text))
        self._breakpoints: dict[tuple[mpfr, mpfr, int], list[mpfr]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)

    def __call__(self, x: Scalar) -> Scalar:
        if not gmpy2.is_finite(x):
            return gmpy2.nan()
        try:
            return self.evaluator.value(x)
        except TooLargeError:
            raise _too_large(self.text, x) from None

    def breakpoints(self, a: mpfr, b: mpfr) -> list[mpfr]:
        key = a, b, working_bits()
        if key not in self._breakpoints:
            with working(4 * working_bits()):
                self._breakpoints[key], complete = find_breakpoints(self.evaluator.tree, a, b)
            if not complete:
                self._warn(f"{self.text} has too many kinks or singular points to locate them all.")
        return list(self._breakpoints[key])

    def _limit(self, x: Scalar) -> Scalar:
        return limit(self, x)

    def _derivative(self, x: Scalar) -> Scalar:
        if not gmpy2.is_finite(x):
            return gmpy2.nan()
        slope = self.evaluator.derivative(x)
        if gmpy2.is_finite(slope) or isinstance(x, mpc):
            return slope
        # A part is not smooth here, but the whole may be, as x*abs(x) is at 0.
        value = self(x)
        if not gmpy2.is_finite(value) or not agree(self._limit(x), value, 16 * epsilon()):
            return gmpy2.nan()
        slope = limit(self.evaluator.derivative, x)
        return slope if gmpy2.is_finite(slope) else gmpy2.nan()


class _Callable(Function):
    """A Python callable. It is given mpmath numbers, or floats if it cannot take those."""

    def __init__(self, function: Callable[[Any], Any], text: str) -> None:
        self._function, self.text = function, text

    def __getstate__(self) -> dict[str, Any]:
        try:
            pickle.dumps(self._function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return {**self.__dict__, "_function": partial(_left_behind, self.text)}
        return self.__dict__

    def __call__(self, x: Scalar) -> Scalar:
        with extra_bits(_GUARD_BITS):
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
        except Exception as error:
            raise InputError(
                f"{self.text} failed at x = {show(x)}: {type(error).__name__}: {error}"
            ) from error

    def _number(self, value: Any, x: Scalar) -> Scalar:
        if isinstance(value, mpmath.mpf | mpmath.mpc) and mpmath.isfinite(value):
            if mpmath.mag(value) > _MAX_BINARY_EXPONENT:
                raise _too_large(self.text, x)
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
        def scalar(point: Scalar) -> Scalar:
            value = self(point)
            return gmpy2.nan() if isinstance(value, np.ndarray) else value

        if self._function_is_missing():
            self(x)
        return limit(scalar, x, doubles=self.accuracy_bits is not None)

    def _function_is_missing(self) -> bool:
        return getattr(self._function, "func", None) is _left_behind

    def _derivative(self, x: Scalar) -> Scalar:
        """A central difference, unless the one-sided ones reveal a kink."""
        self(x)  # Shows whether the callable computes in floats.
        bits = working_bits()
        closeness = bits + _GUARD_BITS if self.accuracy_bits is None else DOUBLE_BITS // 3
        with extra_bits(2 * closeness):
            step = scaled(mpfr(1), gmpy2.get_exp(abs(x)) - closeness)
            far_left, left, middle, right, far_right = (self(x + k * step) for k in range(-2, 3))
            slope = (right - left) / (2 * step)
            # The second difference is O(h²) where f is smooth, and O(h) or more at a kink.
            bend, wide_bend = right - 2 * middle + left, far_right - 2 * middle + far_left
            noise = scaled(mpfr(1), 6 - (self.accuracy_bits or working_bits()))
            size = abs(left) + abs(right)
            smooth = abs(wide_bend - 4 * bend) <= abs(bend) / 4 + noise * size + step**2.5
            smooth &= abs(far_right - far_left - 4 * step * slope) <= (
                abs(step * slope) / 4 + noise * size + step**2.5
            )
        return elementwise(lambda s, ok: +s if ok else gmpy2.nan(), slope, smooth)


class _Model(_Callable):
    """A Rational or a Fit, which can be evaluated beyond the digits that calling it gives."""

    _function: Any

    def __call__(self, x: Scalar) -> Scalar:
        return self.values(vector([x]))[0]

    def values(self, x: Array) -> Array:
        return self._function._values(x)

    limit_values = values

    def derivatives(self, x: Array) -> Array:
        return self._function._derivatives(x)


def as_function(f: Any) -> Function:
    """A Function from an expression's text or a callable."""
    if isinstance(f, Function):
        return f
    if isinstance(f, str):
        return Expression(f)
    if not callable(f):
        raise InputError(f"A function is an expression in x or a callable, not {f!r:.60}.")
    model = getattr(f, "rational", f)
    if hasattr(model, "_values") and hasattr(model, "degrees"):
        return _Model(model, f"a rational function of type {model.degrees}")
    return _Callable(f, getattr(f, "__name__", type(f).__name__))


def _too_large(text: str, x: Scalar) -> InputError:
    return InputError(
        f"{text:.60} is past the limit of 1e{MAX_DECIMAL_EXPONENT} in size at x = {show(x)}."
    )


def _left_behind(text: str, x: Any) -> None:
    raise InputError(
        f"The callable {text} could not be pickled, so this copy cannot evaluate it. "
        "Use an expression, or a function defined at the top of a module."
    )
