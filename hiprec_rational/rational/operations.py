"""Exact arithmetic, composition and differentiation of quotients of polynomials."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from flint import fmpq

from hiprec_rational.arithmetic.arrays import Array, elementwise, vector, zeros
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER, check_integer
from hiprec_rational.rational.algebra import ExactPolynomial, to_binary

# Integer coefficients are left so up to this length. Longer ones are scaled by a power of 2.
_READABLE_BITS = 64


@dataclass(frozen=True)
class ExactQuotient:
    """p/q, not yet in lowest terms. `p` is an array of polynomials, shaped as a value is."""

    p: Array
    q: ExactPolynomial

    @classmethod
    def of(cls, p: Array, q: Array) -> "ExactQuotient":
        """From ascending coefficients. Those of p may be matrices."""
        entries = vector(map(ExactPolynomial.of, p.reshape(len(p), -1).T))
        return cls(entries.reshape(p.shape[1:]), ExactPolynomial.of(q))

    @property
    def degree(self) -> int:
        """The highest degree of q and the entries of p."""
        return max(self.q.degree, *(entry.degree for entry in self.p.flat))

    def coefficients(self) -> tuple[Array, Array]:
        """Binary coefficients of p and q in lowest terms, scaled alike for equal functions."""
        divisor = reduce(ExactPolynomial.gcd, self.p.flat, self.q).monic() * self.q.leading()
        reduced = [polynomial // divisor for polynomial in (self.q, *self.p.flat)]
        scale = reduce(lambda a, b: a.lcm(b), (each.denominator() for each in reduced))
        bits = scale.bit_length()
        factor = fmpq(scale, 2 ** (bits - 1) if bits > _READABLE_BITS else 1)
        q, *entries = to_binary([each.scaled(factor).coefficients() for each in reduced])
        _check_degree(max(map(len, (q, *entries))) - 1)
        p = zeros(max(map(len, entries)), len(entries))
        for column, entry in enumerate(entries):
            p[: len(entry), column] = entry
        return p.reshape(len(p), *self.p.shape), q

    def _mapped(self, function: Callable[[ExactPolynomial], ExactPolynomial]) -> Array:
        return vector(map(function, self.p.flat)).reshape(self.p.shape)

    def __neg__(self) -> "ExactQuotient":
        return ExactQuotient(self._mapped(lambda entry: entry.scaled(-1)), self.q)

    def __add__(self, other: "ExactQuotient") -> "ExactQuotient":
        if self.p.ndim and other.p.ndim and self.p.shape != other.p.shape:
            raise InputError(f"Values of shapes {self.p.shape} and {other.p.shape} do not add.")
        common = self.q.gcd(other.q)
        left, right = other.q // common, self.q // common
        p = elementwise(lambda a, b: a * left + b * right, self.p, other.p)
        return ExactQuotient(np.asarray(p, dtype=object), self.q * left)

    def __sub__(self, other: "ExactQuotient") -> "ExactQuotient":
        return self + -other

    def __mul__(self, other: "ExactQuotient") -> "ExactQuotient":
        if not (self.p.ndim and other.p.ndim):
            return ExactQuotient(np.asarray(self.p * other.p, dtype=object), self.q * other.q)
        if self.p.shape[1] != other.p.shape[0]:
            raise InputError(
                f"Values of shapes {self.p.shape} and {other.p.shape} have no matrix product."
            )
        return ExactQuotient(self.p @ other.p, self.q * other.q)

    def __truediv__(self, other: "ExactQuotient") -> "ExactQuotient":
        below = other._scalar("A divisor")
        if below.degree < 0:
            raise InputError("The divisor is zero.")
        return ExactQuotient(self._mapped(lambda entry: entry * other.q), self.q * below)

    def power(self, exponent: int) -> "ExactQuotient":
        """A whole power of a scalar function."""
        above, below = self._scalar("The base of a power"), self.q
        _check_degree(self.degree * abs(exponent))
        if exponent < 0:
            above, below = below, above
        if below.degree < 0:
            raise InputError("The zero function has no negative power.")
        return ExactQuotient(np.array(above ** abs(exponent), dtype=object), below ** abs(exponent))

    def compose(self, inner: "ExactQuotient") -> "ExactQuotient":
        """The function at a/b, for a scalar a/b: each x^k becomes a^k·b^(degree − k)."""
        a, b, degree = inner._scalar("The inner function"), inner.q, self.degree
        _check_degree(degree * inner.degree)
        powers = [b**0]
        for _ in range(degree):
            powers.append(powers[-1] * b)

        def substituted(polynomial: ExactPolynomial) -> ExactPolynomial:
            total = polynomial.coefficient(degree)
            for k in reversed(range(degree)):
                total = total * a + polynomial.coefficient(k) * powers[degree - k]
            return total

        q = substituted(self.q)
        if q.degree < 0:
            raise InputError("The inner function is a constant, and the outer has a pole there.")
        return ExactQuotient(self._mapped(substituted), q)

    def derivative(self, order: int) -> "ExactQuotient":
        """Derivative k has the denominator q·s^k, where s has each root of q once."""
        common = self.q.gcd(self.q.derivative())
        s, t = self.q // common, self.q.derivative() // common  # q′/q = t/s.
        _check_degree(self.q.degree + order * s.degree)

        def differentiated(above: ExactPolynomial) -> ExactPolynomial:
            for k in range(order):
                above = above.derivative() * s - above * (t + s.derivative().scaled(k))
            return above

        return ExactQuotient(self._mapped(differentiated), self.q * s**order)

    def _scalar(self, role: str) -> ExactPolynomial:
        if self.p.ndim:
            raise InputError(f"{role} must be a scalar function, and this one has matrix values.")
        return self.p.item()


def _check_degree(degree: int) -> None:
    check_integer("The degree of the result", degree, 0, MAX_ORDER)
