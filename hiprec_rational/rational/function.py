"""The rational function that every method returns."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias, overload

import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    to_list,
    to_matrix,
    vector,
)
from hiprec_rational.arithmetic.exact import Exact, exact, is_finite
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working
from hiprec_rational.arithmetic.public_types import Number, NumberLike, NumbersLike, Value
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, check_digits, check_integer
from hiprec_rational.rational.algebra import to_binary
from hiprec_rational.rational.core import RationalCore

# A constant such as mpmath.pi is rounded this many bits past the precision.
_CONSTANT_GUARD_BITS = 64

# Coefficients that are numbers, or matrices given as `mpmath.matrix`, arrays or nested lists.
ValuesLike: TypeAlias = NumbersLike | Iterable[mpmath.matrix | np.ndarray | Sequence[NumbersLike]]
# One point, or points in a container. Values come back in the same kind of container.
PointsLike: TypeAlias = NumberLike | Sequence["PointsLike"] | np.ndarray | mpmath.matrix
Values: TypeAlias = Value | list[Value] | np.ndarray


class Rational:
    """A rational function r = p/q, real or complex, with scalar or matrix values.

    `numerator` and `denominator` list the coefficients of 1, x, x², …. Those of the numerator may
    be matrices. The function is that exact quotient: nothing is rounded, and exactly common
    factors are cancelled. Its values, poles, zeros and residues are right to `digits` digits.

    >>> r = Rational([1], [2, 1], digits=30)
    >>> print(r(2), r.poles(), r.residues())
    0.25 [mpf('-2.0')] [mpf('1.0')]
    """

    _core: RationalCore

    def __init__(self, numerator: ValuesLike, denominator: NumbersLike, *, digits: int) -> None:
        digits = check_digits(digits)
        with working(bits_for(digits)):
            p = _read_coefficients("numerator", numerator, (1, 3))
            q = _read_coefficients("denominator", denominator, (1,))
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
    def __call__(self, x: np.ndarray) -> np.ndarray: ...
    @overload
    def __call__(self, x: list[Any] | tuple[Any, ...]) -> list[Value]: ...
    @overload
    def __call__(self, x: NumberLike | mpmath.matrix) -> Value: ...
    def __call__(self, x: PointsLike) -> Values:
        """r(x), elementwise on a list, an array or a matrix. It is `inf` at a pole."""
        return self._map(x, self._core.values)

    @overload
    def derivative(self, x: np.ndarray) -> np.ndarray: ...
    @overload
    def derivative(self, x: list[Any] | tuple[Any, ...]) -> list[Value]: ...
    @overload
    def derivative(self, x: NumberLike | mpmath.matrix) -> Value: ...
    def derivative(self, x: PointsLike) -> Values:
        """r′(x), elementwise on a list, an array or a matrix.

        >>> print(Rational([1], [0, 1], digits=30).derivative(2))
        -0.25
        """
        return self._map(x, self._core.derivatives)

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

    def __eq__(self, other: object) -> bool:
        """Whether the coefficients and `digits` are exactly equal."""
        return self._key() == other._key() if isinstance(other, Rational) else NotImplemented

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
            points = _read_numbers(x)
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


def _read_numbers(values: PointsLike | ValuesLike) -> Array:
    """Numbers of any kind and nesting, as exact numbers."""

    def unpacked(item: Any) -> Any:
        if isinstance(item, mpmath.matrix):
            return item.tolist()
        return [unpacked(part) for part in item] if isinstance(item, list | tuple) else item

    def read(value: NumberLike) -> Exact:
        if isinstance(value, type(mpmath.pi)):
            with extra_bits(_CONSTANT_GUARD_BITS):
                return exact(+value)
        return exact(value)

    try:
        table = np.array(unpacked(values), dtype=object)
    except ValueError as error:
        raise InputError("Nested numbers must all have one shape.") from error
    return vector(map(read, table.flat)).reshape(table.shape)


def _read_coefficients(name: str, values: ValuesLike, dimensions: tuple[int, ...]) -> Array:
    if isinstance(values, np.poly1d):
        raise InputError(f"The {name} is read in ascending powers. Give a poly1d p as p.c[::-1].")
    table = _read_numbers(list(values) if isinstance(values, mpmath.matrix) else values)
    if table.ndim not in dimensions or not table.size:
        kinds = "numbers or equal-sized matrices" if 3 in dimensions else "numbers"
        raise InputError(f"The {name} must be a list of one or more {kinds}.")
    check_integer(f"The degree of the {name}", len(table) - 1, 0, MAX_ORDER)
    if not all(map(is_finite, table.flat)):
        raise InputError(f"The {name} has a coefficient that is not finite.")
    return table
