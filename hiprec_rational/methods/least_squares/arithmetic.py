"""The few dense operations that the iteration needs, in doubles and in multiprecision.

The iteration is written once, on arrays of doubles or of gmpy2 numbers.
"""

import gmpy2
import numpy as np
import scipy.linalg

from hiprec_rational.arithmetic.arrays import (
    Array,
    from_doubles,
    identity,
    imag_part,
    real_part,
    to_doubles,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import epsilon
from hiprec_rational.linalg.backends.interface import Backend

# A Gram matrix gets this many units of roundoff on its diagonal, so that it is definite.
_RIDGE = 100


class Doubles:
    """LAPACK, on real matrices."""

    is_precise = False
    roundoff: Scalar = 2.0**-53
    # The relative accuracy that is asked of the result.
    accuracy: Scalar = 1e-6

    def lift(self, values: Array) -> Array:
        """Doubles as numbers of this arithmetic."""
        return values

    def lower(self, values: Array) -> Array:
        """Numbers of this arithmetic as doubles."""
        return values

    def parts(self, values: Array) -> tuple[Array, Array]:
        """The real and the imaginary parts."""
        return values.real, values.imag

    def product(self, a: Array, b: Array) -> Array:
        """a·b."""
        return a @ b

    def qr(self, a: Array) -> tuple[Array, Array]:
        """The thin QR factors."""
        return scipy.linalg.qr(a, mode="economic", check_finite=False)

    def triangle(self, a: Array) -> Array:
        """The factor R alone."""
        return np.asarray(np.linalg.qr(a, mode="r"))

    def cholesky(self, gram: Array) -> Array:
        """An upper triangular R with RᵀR = gram, but for rounding. `gram` may be singular."""
        ridge = _RIDGE * self.roundoff * np.diag(gram.diagonal() + gram.diagonal().mean())
        return np.linalg.cholesky(gram + ridge).T

    def inverse(self, r: Array) -> Array:
        """The inverse of an upper triangular matrix."""
        return self.back_substitute(r, self.lift(np.eye(len(r))))

    def back_substitute(self, r: Array, b: Array) -> Array:
        """R⁻¹·b, for an upper triangular R."""
        return scipy.linalg.solve_triangular(r, b, check_finite=False)

    def solve(self, a: Array, b: Array) -> Array:
        """a⁻¹·b."""
        return np.linalg.solve(a, b)

    def eigenvalues(self, a: Array) -> Array:
        """The eigenvalues, all of the complex type."""
        return np.linalg.eigvals(a) + 0j


class Precise(Doubles):
    """A back end, at a working precision of at least twice the bits that `accuracy` asks for.

    That leaves room for Gram matrices, whose products are far cheaper than Householder's QR.
    """

    is_precise = True

    def __init__(self, backend: Backend, accuracy: Scalar) -> None:
        self.backend, self.accuracy, self.roundoff = backend, accuracy, epsilon()

    def lift(self, values: Array) -> Array:
        return from_doubles(values)

    def lower(self, values: Array) -> Array:
        return to_doubles(values)

    def parts(self, values: Array) -> tuple[Array, Array]:
        return real_part(values), imag_part(values)

    def product(self, a: Array, b: Array) -> Array:
        return a @ b if b.ndim == 1 else self.backend.matmul(a, b)

    def qr(self, a: Array) -> tuple[Array, Array]:
        r = self.triangle(a)
        return self.product(a, self.inverse(r)), r

    def triangle(self, a: Array) -> Array:
        return self.cholesky(self.product(a.T, a))

    def cholesky(self, gram: Array) -> Array:
        r = zeros(*gram.shape)
        ridges = _RIDGE * self.roundoff * (gram.diagonal() + self.roundoff)
        for k, ridge in enumerate(ridges):
            row = gram[k, k:] - r[:k, k] @ r[:k, k:]
            if row[0] > ridge:
                r[k, k:] = row / gmpy2.sqrt(row[0])
            else:  # The column depends on earlier ones.
                r[k, k] = gmpy2.sqrt(gram[k, k] + ridge)
        return r

    def inverse(self, r: Array) -> Array:
        return self.back_substitute(r, identity(len(r)))

    def back_substitute(self, r: Array, b: Array) -> Array:
        x = b.copy()
        for k in reversed(range(len(r))):
            x[k] = (x[k] - r[k, k + 1 :] @ x[k + 1 :]) / r[k, k]
        return x

    def solve(self, a: Array, b: Array) -> Array:
        return self.backend.solve(a, b)

    def eigenvalues(self, a: Array) -> Array:
        return self.backend.eigvals(a) + 0j
