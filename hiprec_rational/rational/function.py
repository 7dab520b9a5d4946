"""The rational function that every method returns."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    is_complex,
    real_if_possible,
    to_list,
    to_matrix,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar, make_complex, rounded
from hiprec_rational.arithmetic.exact import exact, is_finite
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, check_digits, check_integer
from hiprec_rational.rational.algebra import ExactPolynomial, cancel_common_factor, to_binary
from hiprec_rational.rational.evaluation import Quotient
from hiprec_rational.rational.polynomial import Polynomial, trimmed
from hiprec_rational.rational.residues import residues
from hiprec_rational.rational.roots.locate import Root, located_roots, roots

# Poles and residues are held with these bits beyond `digits`.
_GUARD_BITS = 16


class Rational:
    """A rational function r = p/q, real or complex, with scalar or matrix values.

    `numerator` and `denominator` list the coefficients of 1, x, x², …. Those of the numerator may
    be matrices. The function is that exact quotient: nothing is rounded, and exactly common
    factors are cancelled. Its values, poles, zeros and residues are right to `digits` digits.

    >>> r = Rational([1], [2, 1], digits=30)
    >>> print(r(2), r.poles(), r.residues())
    0.25 [mpf('-2.0')] [mpf('1.0')]
    """

    _p: Array
    _q: Array
    _digits: int
    _pole_guesses: Array | None

    def __init__(self, numerator: Any, denominator: Any, *, digits: int) -> None:
        digits = check_digits(digits)
        with working(bits_for(digits)):
            p = _read_coefficients("numerator", numerator, (1, 3))
            q = _read_coefficients("denominator", denominator, (1,))
            entries, q = to_binary([list(p.flat), list(q)])
        self._store(entries.reshape(p.shape), q, digits, None)

    @classmethod
    def _exact(
        cls, p: Array, q: Array, digits: int, pole_guesses: Array | None = None
    ) -> "Rational":
        """From arrays of gmpy2 numbers, with no rounding."""
        r = cls.__new__(cls)
        r._store(p, q, digits, pole_guesses)
        return r

    def _store(self, p: Array, q: Array, digits: int, pole_guesses: Array | None) -> None:
        p, q = _lowest_terms(trimmed(_uniform(p)), trimmed(_uniform(q)))
        p.flags.writeable = q.flags.writeable = False
        self.__dict__.update(_p=p, _q=q, _digits=digits, _pole_guesses=pole_guesses)

    @property
    def numerator(self) -> list[Any]:
        """The exact coefficients of p, ascending: numbers, or matrices."""
        return self._listed(self._p)

    @property
    def denominator(self) -> list[Any]:
        """The exact coefficients of q, ascending."""
        return to_list(self._q)

    @property
    def degrees(self) -> tuple[int, int]:
        """The degrees of p and q."""
        return len(self._p) - 1, len(self._q) - 1

    @property
    def order(self) -> int:
        """The degree of q."""
        return len(self._q) - 1

    @property
    def digits(self) -> int:
        """The decimal digits of every result."""
        return self._digits

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a value: () or (outputs, inputs)."""
        return self._p.shape[1:]

    def __call__(self, x: Any) -> Any:
        """r(x), elementwise on a list, an array or a matrix. It is `inf` at a pole."""
        return self._map(x, self._values)

    def derivative(self, x: Any) -> Any:
        """r′(x), elementwise on a list, an array or a matrix.

        >>> print(Rational([1], [0, 1], digits=30).derivative(2))
        -0.25
        """
        return self._map(x, self._derivatives)

    def poles(self) -> list[Any]:
        """The roots of q, by real part and then imaginary part, repeated by multiplicity."""
        with working(bits_for(self.digits)):
            return to_list(+self._poles())

    def zeros(self) -> list[Any]:
        """The roots of p, ordered and repeated as the poles are. The zero function lists none."""
        if self._p[0:1].size > 1:
            raise InputError("zeros() needs a scalar function, and this one has matrix values.")
        with working(bits_for(self.digits)):
            return to_list(+self._zero_array)

    def residues(self) -> list[Any]:
        """For each item of `poles()`, the coefficient of 1/(x − pole) in the Laurent series."""
        with working(bits_for(self.digits)):
            return self._listed(+self._residues())

    def polynomial_part(self) -> list[Any]:
        """The ascending coefficients of the quotient of p by q. It is [0] if r vanishes at ∞.

        >>> Rational([1, -2, 1], [-2, 1], digits=30).polynomial_part()
        [mpf('0.0'), mpf('1.0')]
        """
        with working(bits_for(self.digits)):
            return self._listed(self._polynomial_part())

    def __eq__(self, other: object) -> bool:
        """Whether the coefficients and `digits` are exactly equal."""
        return self._key() == other._key() if isinstance(other, Rational) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        kind = "real" if self._is_real else "complex"
        size = " {}×{}".format(*self.shape) if self.shape else ""
        return f"<Rational of type {self.degrees}, {kind}{size}, {self.digits} digits>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Rational._exact, (self._p, self._q, self._digits, self._pole_guesses)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Rational is immutable.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Rational is immutable.")

    @cached_property
    def _is_real(self) -> bool:
        return not is_complex(self._p) and not is_complex(self._q)

    def _values(self, x: Array) -> Array:
        """r(x), right to the working precision, with the shape x.shape + r.shape."""
        return self._derivatives(x, 0)

    def _derivatives(self, x: Array, order: int = 1) -> Array:
        points = x.ravel()
        columns = [entry.evaluate(points, order) for entry in self._entries]
        return np.stack(columns, axis=-1).reshape(x.shape + self.shape)

    def _poles(self) -> Array:
        """Right to `digits`. The real poles of a real function have the type mpfr."""
        return vector(value for value, _ in self._located_poles)

    def _residues(self) -> Array:
        return self._residue_array

    def _real_poles(self, a: Any, b: Any) -> list[mpfr]:
        """The distinct poles in [a, b], ascending."""
        return sorted({z.real for z in self._poles() if z.imag == 0 and a <= z.real <= b})

    def _polynomial_part(self) -> Array:
        """At the working precision."""
        part = zeros(max(len(self._p) - self.order, 1), *self.shape)
        skipped = max(2 * self.order + 1 - len(self._p), 0)  # These powers cannot reach it.
        if len(self._p) > self.order:
            q = ExactPolynomial.of(self._q[skipped:])
            for index in np.ndindex(self.shape):
                quotient = ExactPolynomial.of(self._p[skipped:, *index]) // q
                for power, value in enumerate(quotient.coefficients()):
                    part[power, *index] = rounded(value)
        return part

    @cached_property
    def _entries(self) -> list[Quotient]:
        q = Polynomial(self._q)
        return [Quotient(Polynomial(p), q) for p in _columns(self._p)]

    @cached_property
    def _located_poles(self) -> list[tuple[Scalar, Root]]:
        with working(bits_for(self.digits) + _GUARD_BITS):
            return located_roots(self._q, self._pole_guesses)

    @cached_property
    def _zero_array(self) -> Array:
        with working(bits_for(self.digits) + _GUARD_BITS):
            return roots(self._p.ravel())

    @cached_property
    def _residue_array(self) -> Array:
        numerators, q = [entry.p for entry in self._entries], self._entries[0].q
        poles = [root for _, root in self._located_poles]
        with working(bits_for(self.digits) + _GUARD_BITS):
            return residues(numerators, q, poles).reshape(self.order, *self.shape)

    def _key(self) -> tuple[Any, ...]:
        return self._digits, self._p.shape, tuple(self._p.flat), tuple(self._q)

    def _listed(self, values: Array) -> list[Any]:
        return [to_matrix(value) for value in values] if self.shape else to_list(values)

    def _map(self, x: Any, evaluate: Callable[[Array], Array]) -> Any:
        """Evaluate at users' points, and answer in the kind of container that held them."""
        in_matrix = isinstance(x, mpmath.matrix)
        if in_matrix and self.shape:
            raise InputError("A function with matrix values takes a list of points, not a matrix.")
        with working(bits_for(self.digits)):
            points = _read_numbers(x)
            values = evaluate(points)
            if in_matrix:
                return to_matrix(values.reshape(x.rows, x.cols))
            results = vector(self._listed(values.reshape(-1, *self.shape))).reshape(points.shape)
        return results if isinstance(x, np.ndarray) and x.ndim else results.tolist()


def _read_numbers(values: Any) -> Array:
    """Numbers of any kind and nesting, as exact numbers."""

    def unpacked(item: Any) -> Any:
        if isinstance(item, mpmath.matrix):
            return item.tolist()
        return [unpacked(part) for part in item] if isinstance(item, list | tuple) else item

    def read(value: Any) -> Any:
        if isinstance(value, type(mpmath.pi)):
            with extra_bits(4 * _GUARD_BITS):
                return exact(+value)
        return exact(value)

    try:
        table = np.array(unpacked(values), dtype=object)
    except ValueError as error:
        raise InputError("Nested numbers must all have one shape.") from error
    return vector(map(read, table.flat)).reshape(table.shape)


def _read_coefficients(name: str, values: Any, dimensions: tuple[int, ...]) -> Array:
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


def _uniform(values: Array) -> Array:
    """A copy whose entries are all mpfr, or else all mpc."""
    values = real_if_possible(values)
    if is_complex(values):
        return elementwise(lambda z: z if isinstance(z, mpc) else make_complex(z, mpfr(0)), values)
    return values.copy()


def _columns(p: Array) -> list[Array]:
    """The coefficients of each entry."""
    return list(p.reshape(len(p), -1).T)


def _lowest_terms(p: Array, q: Array) -> tuple[Array, Array]:
    if (q == 0).all():
        raise InputError("The denominator is zero.")
    if (p == 0).all():
        return p, vector([mpfr(1)])
    reduced, *entries = cancel_common_factor([q, *_columns(p)])
    if len(reduced) == len(q):
        return p, q
    table = zeros(len(p), len(entries))
    for column, entry in enumerate(entries):
        table[: len(entry), column] = entry
    return trimmed(_uniform(table.reshape(p.shape))), reduced
