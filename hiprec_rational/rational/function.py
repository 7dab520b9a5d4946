"""The rational function that every method returns."""

import operator
from collections.abc import Callable
from decimal import Decimal
from numbers import Complex
from typing import Any, NoReturn, TypeAlias, overload

import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    to_list,
    to_matrix,
    vector,
)
from hiprec_rational.arithmetic.exact import is_finite
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Number, NumberLike, NumbersLike, Value
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, check_digits, check_integer
from hiprec_rational.pickles import PortableRational
from hiprec_rational.rational.algebra import to_binary
from hiprec_rational.rational.core import RationalCore
from hiprec_rational.rational.operands import (
    PointsLike,
    ValuesLike,
    read_coefficients,
    read_numbers,
)
from hiprec_rational.rational.operations import ExactQuotient
from hiprec_rational.rational.partial_fractions import PartialFractions, partial_fractions

Values: TypeAlias = Value | list[Value] | np.ndarray
# The other side of an operator: a function, a number or a constant matrix.
Operand: TypeAlias = "Rational | NumberLike | np.ndarray | mpmath.matrix"

_CONSTANTS = (Complex, Decimal, str, np.ndarray, mpmath.matrix, type(mpmath.pi))


class Rational(PortableRational):
    """A rational function r = p/q, real or complex, with scalar or matrix values.

    The function is that exact quotient: nothing is rounded, and exactly common factors are
    cancelled. Call it at a number, or at each of a sequence of numbers.

    `+`, `-`, `*`, `/` and whole powers are exact too, with another `Rational` or a number on either
    side. They act on matrix values as mpmath does, so `*` is the matrix product. A constant matrix
    on the left must be a NumPy array. The result has the greater `digits` of the two.

    Args:
        numerator: The coefficients of 1, x, x², … in p. They may be matrices.
        denominator: Those of q.
        digits: Its values, poles, zeros and residues are right to this many digits.

    >>> r = Rational([1], [2, 1], digits=30)
    >>> print(r(2), r.poles(), r.residues())
    0.25 [mpf('-2.0')] [mpf('1.0')]
    >>> (1 - r) / r == Rational([1, 1], [1], digits=30)
    True
    """

    _core: RationalCore
    __array_ufunc__ = None  # NumPy then leaves `array + r` to this class.

    def __init__(self, numerator: ValuesLike, denominator: NumbersLike, *, digits: int) -> None:
        digits = check_digits(digits)
        with working(bits_for(digits)):
            p = read_coefficients("numerator", numerator, (1, 3))
            q = read_coefficients("denominator", denominator, (1,))
            entries, q = to_binary([list(p.flat), list(q)])
        self.__dict__["_core"] = RationalCore(entries.reshape(p.shape), q, digits)

    @property
    def numerator(self) -> list[Value]:
        """The exact coefficients of p, ascending: numbers, or matrices."""
        return listed_values(self, self._core.p)

    @property
    def denominator(self) -> list[Number]:
        """The exact coefficients of q, ascending."""
        return to_list(self._core.q)

    @property
    def degrees(self) -> tuple[int, int]:
        """The degrees of p and q."""
        return len(self._core.p) - 1, len(self._core.q) - 1

    @property
    def order(self) -> int:
        """The degree of q."""
        return len(self._core.q) - 1

    @property
    def digits(self) -> int:
        """The decimal digits of every result."""
        return self._core.digits

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a value: () or (outputs, inputs)."""
        return self._core.p.shape[1:]

    @overload
    def __call__(self, x: "Rational") -> "Rational": ...
    @overload
    def __call__(self, x: np.ndarray) -> np.ndarray: ...
    @overload
    def __call__(self, x: list[Any] | tuple[Any, ...]) -> list[Value]: ...
    @overload
    def __call__(self, x: NumberLike | mpmath.matrix) -> Value: ...
    def __call__(self, x: "PointsLike | Rational") -> "Values | Rational":
        """r(x), elementwise on a list, an array or a matrix. For a `Rational` x, the composition.

        Text such as "0.1" or "1/3" is exact. The value is `inf` at a pole, and the limit at ±∞.
        """
        return self.compose(x) if isinstance(x, Rational) else self._map(x, self._core.values)

    @overload
    def derivative(self, x: None = None, order: int = 1) -> "Rational": ...
    @overload
    def derivative(self, x: np.ndarray, order: int = 1) -> np.ndarray: ...
    @overload
    def derivative(self, x: list[Any] | tuple[Any, ...], order: int = 1) -> list[Value]: ...
    @overload
    def derivative(self, x: NumberLike | mpmath.matrix, order: int = 1) -> Value: ...
    def derivative(self, x: PointsLike | None = None, order: int = 1) -> "Values | Rational":
        """The derivative of this `order`: its values at x, or without x the exact `Rational`.

        >>> r = Rational([1], [0, 1], digits=30)
        >>> print(r.derivative(2), r.derivative(2, order=3), r.derivative(order=3).degrees)
        -0.25 -0.375 (0, 4)
        """
        order = check_integer("order", order, 0, MAX_ORDER)
        if x is None:
            return _from_exact(_exact(self).derivative(order), self.digits)
        return self._map(x, lambda points: self._core.derivatives(points, order))

    def compose(self, inner: "Rational") -> "Rational":
        """The exact function r(inner(x)), for an `inner` with scalar values. So is `r(inner)`.

        >>> r = Rational([1], [1, 1], digits=30)
        >>> print(r.compose(Rational([0, 0, 1], [1], digits=30)).denominator)
        [mpf('1.0'), mpf('0.0'), mpf('1.0')]
        """
        if not isinstance(inner, Rational):
            raise InputError(f"compose() needs a Rational, not {inner!r:.60}.")
        return _from_exact(_exact(self).compose(_exact(inner)), max(self.digits, inner.digits))

    def poles(self) -> list[Number]:
        """The roots of q, by real part and then imaginary part, repeated by multiplicity."""
        with working(bits_for(self.digits)):
            return to_list(+self._core.poles())

    def zeros(self) -> list[Number]:
        """The roots of p, ordered and repeated as the poles are. The zero function lists none."""
        if self._core.p[0:1].size > 1:
            raise InputError("zeros() needs a scalar function, and this one has matrix values.")
        with working(bits_for(self.digits)):
            return to_list(+self._core.zeros)

    def residues(self) -> list[Value]:
        """For each item of `poles()`, the coefficient of 1/(x − pole) in the Laurent series."""
        with working(bits_for(self.digits)):
            return listed_values(self, +self._core.residues)

    def polynomial_part(self) -> list[Value]:
        """The ascending coefficients of the quotient of p by q. It is [0] if r vanishes at ∞.

        >>> Rational([1, -2, 1], [-2, 1], digits=30).polynomial_part()
        [mpf('0.0'), mpf('1.0')]
        """
        with working(bits_for(self.digits)):
            return listed_values(self, self._core.polynomial_part())

    def partial_fractions(self, digits: int | None = None) -> PartialFractions:
        """r as its polynomial part plus terms coefficient/(x − pole)^power, for every power.

        Each number is right to `digits` digits, which may exceed `r.digits`. The terms can be far
        larger than their sum, so the default adds the digits that cancel to `r.digits`. Summed at
        the result's `digits`, they then give r to its own, and so a fit's error.

        The result has `polynomial_part`, `terms`, `digits` and `lost_digits`, and for a real r
        `sections`, the real fractions of first and second order. `hiprec_rational.export` writes
        them as JSON or CSV.

        >>> fractions = Rational([2, 1], [1, 2, 1], digits=30).partial_fractions()
        >>> for pole, power, coefficient in fractions.terms:
        ...     print(f"{coefficient}/(x - {pole})^{power}")
        1.0/(x - -1.0)^1
        1.0/(x - -1.0)^2
        """
        return partial_fractions(self._core, None if digits is None else check_digits(digits))

    def __add__(self, other: Operand) -> "Rational":
        return _combined(operator.add, self, other)

    def __radd__(self, other: Operand) -> "Rational":
        return _combined(operator.add, other, self)

    def __sub__(self, other: Operand) -> "Rational":
        return _combined(operator.sub, self, other)

    def __rsub__(self, other: Operand) -> "Rational":
        return _combined(operator.sub, other, self)

    def __mul__(self, other: Operand) -> "Rational":
        return _combined(operator.mul, self, other)

    def __rmul__(self, other: Operand) -> "Rational":
        return _combined(operator.mul, other, self)

    def __truediv__(self, other: Operand) -> "Rational":
        return _combined(operator.truediv, self, other)

    def __rtruediv__(self, other: Operand) -> "Rational":
        return _combined(operator.truediv, other, self)

    def __neg__(self) -> "Rational":
        return -1 * self

    def __pos__(self) -> "Rational":
        return self

    def __pow__(self, exponent: int) -> "Rational":
        exponent = check_integer("The exponent", exponent, -MAX_ORDER, MAX_ORDER)
        return _from_exact(_exact(self).power(exponent), self.digits)

    def __eq__(self, other: object) -> bool:
        """Whether the coefficients and `digits` are exactly equal.

        Arithmetic scales equal functions alike, so `1 * r == 1 * s` compares them as functions.
        """
        return self._key() == other._key() if isinstance(other, Rational) else NotImplemented

    def _mpmath_(self, precision: int, rounding: str) -> NoReturn:
        """mpmath calls this for `matrix * r`, and never leaves that operation to this class."""
        raise TypeError(
            "A Rational is not a number, so an mpmath.matrix cannot stand on its left. For M * r "
            "or M + r, write numpy.array(M.tolist()) in place of M, which keeps every digit."
        )

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        kind = "real" if self._core.is_real else "complex"
        size = " {}×{}".format(*self.shape) if self.shape else ""
        return f"<Rational of type {self.degrees}, {kind}{size}, {self.digits} digits>"

    def __reduce__(self) -> tuple[Any, ...]:
        return from_coefficients, (
            self._core.p,
            self._core.q,
            self._core.digits,
            self._core.pole_guesses,
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Rational is immutable.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Rational is immutable.")

    def _key(self) -> tuple[Any, ...]:
        p, q = self._core.p, self._core.q
        return self.digits, p.shape, tuple(p.flat), tuple(q)

    def _map(self, x: PointsLike, evaluate: Callable[[Array], Array]) -> Values:
        """Evaluate at users' points, and answer in the kind of container that held them."""
        if isinstance(x, mpmath.matrix) and self.shape:
            raise InputError("A function with matrix values takes a list of points, not a matrix.")
        with working(bits_for(self.digits)):
            points = read_numbers(x)
            values = evaluate(points)
            if isinstance(x, mpmath.matrix):
                return to_matrix(values.reshape(x.rows, x.cols))
            results = vector(listed_values(self, values.reshape(-1, *self.shape))).reshape(
                points.shape
            )
        return results if isinstance(x, np.ndarray) and x.ndim else results.tolist()


def core(r: Rational) -> RationalCore:
    """The package's own view of r: gmpy2 arrays at the working precision, with no conversion."""
    return r._core


def from_coefficients(
    p: Array, q: Array, digits: int, pole_guesses: Array | None = None
) -> Rational:
    """The Rational with these gmpy2 coefficients, none of them rounded."""
    r = Rational.__new__(Rational)
    r.__dict__["_core"] = RationalCore(p, q, digits, pole_guesses)
    return r


def listed_values(r: Rational, values: Array) -> list[Value]:
    """Values shaped as those of r, as a list of mpmath numbers or matrices."""
    return [to_matrix(value) for value in values] if r.shape else to_list(values)


def _exact(operand: Operand) -> ExactQuotient:
    if isinstance(operand, Rational):
        return ExactQuotient.of(operand._core.p, operand._core.q)
    constant = read_numbers(operand)
    if constant.ndim not in (0, 2) or not constant.size or not all(map(is_finite, constant.flat)):
        raise InputError(f"Expected a finite number or matrix, not {operand!r:.60}.")
    return ExactQuotient.of(constant[None], read_numbers([1]))


def _from_exact(quotient: ExactQuotient, digits: int) -> Rational:
    return from_coefficients(*quotient.coefficients(), digits)


def _combined(
    operation: Callable[[ExactQuotient, ExactQuotient], ExactQuotient], *operands: Operand
) -> Rational:
    if not all(isinstance(operand, (Rational, *_CONSTANTS)) for operand in operands):
        return NotImplemented
    digits = max(operand.digits for operand in operands if isinstance(operand, Rational))
    with working(bits_for(digits)):
        return _from_exact(operation(*map(_exact, operands)), digits)
