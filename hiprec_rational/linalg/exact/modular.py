"""Exact ranks and multiplicities, from the images of a matrix modulo primes.

A nonzero determinant or discriminant vanishes modulo p only if p divides it. So each prime bounds
the rank from below, and the larger bound of two 62-bit primes is wrong only if both divide.
"""

from dataclasses import dataclass

import gmpy2
import numpy as np
from flint import nmod_mat, nmod_poly
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise
from hiprec_rational.arithmetic.exact import Exact
from hiprec_rational.linalg.exact.entries import ExactMatrix
from hiprec_rational.linalg.systems.elimination import SingularError

# Arbitrary primes, far from any round number that an entry might hold. Each is 5 modulo 8, so that
# 2^((p − 1)/4) is a square root of −1, which stands for i.
_PRIMES = (3_141_592_653_589_793_573, 2_718_281_828_459_045_269)
# An arbitrary residue, which is an eigenvalue modulo p with a chance of about n/p.
_SHIFT = 1_618_033_988_749_894_848


@dataclass(frozen=True, order=True)
class Multiplicities:
    """How many eigenvalues are infinite, how many are 0, and how many others repeat one."""

    infinite: int
    zero: int
    repeated: int


def rank(*side_by_side: ExactMatrix) -> int:
    """The rank of a matrix, or of several with as many rows, joined side by side."""
    full = min(len(side_by_side[0]), sum(matrix.shape[1] for matrix in side_by_side))
    found = 0
    for p in _PRIMES:
        if found < full:
            residues = np.hstack([_residues(matrix, p) for matrix in side_by_side])
            found = max(found, nmod_mat(residues.tolist(), p).rank())
    return found


def orthogonal_columns(a: ExactMatrix, b: ExactMatrix) -> Array:
    """For each column of b, whether it is orthogonal to every column of a."""
    products = [
        (_image(a.transposed(), p, conjugated=True) * _image(b, p)).tolist() for p in _PRIMES
    ]
    return (np.array(products, dtype=object) == 0).all(axis=(0, 1))


def multiplicities(a: ExactMatrix, b: ExactMatrix | None) -> Multiplicities:
    """Those of the eigenvalues of a, or of the pencil a − λb. A singular pencil is refused."""
    found = []
    for p in _PRIMES:
        if counts := _multiplicities(a, b, p):
            found.append(counts)
            if counts == Multiplicities(0, 0, 0):
                break
    if not found:
        raise SingularError(
            "The pencil is singular: det(A − λB) is 0 for every λ, so it has no eigenvalues."
        )
    return min(found)


def eigenvector_count(a: ExactMatrix, b: ExactMatrix | None) -> int:
    """How many independent eigenvectors a regular pencil has, those at infinity included.

    They span the null space of q(C), where q has each distinct eigenvalue of C as a simple root.
    """
    counts = [len(a)]
    for p in _PRIMES:
        if (matrix := _shifted_inverse(a, b, p)) is not None:
            polynomial, unit = matrix.charpoly(), _identity(len(a), p)
            value = unit * 0
            for coefficient in (polynomial // polynomial.gcd(polynomial.derivative())).coeffs()[
                ::-1
            ]:
                value = value * matrix + unit * coefficient
            counts.append(len(a) - value.rank())
    return min(counts)


def _shifted_inverse(a: ExactMatrix, b: ExactMatrix | None, p: int) -> nmod_mat | None:
    """C = (A − sB)⁻¹B, whose eigenvalues are 1/(λ − s), or None if A − sB is singular."""
    second = _identity(len(a), p) if b is None else _image(b, p)
    try:
        return (_image(a, p) - second * _SHIFT).solve(second)
    except ZeroDivisionError:
        return None


def _identity(size: int, p: int) -> nmod_mat:
    return nmod_mat(np.eye(size, dtype=int).tolist(), p)


def _multiplicities(a: ExactMatrix, b: ExactMatrix | None, p: int) -> Multiplicities | None:
    if (matrix := _shifted_inverse(a, b, p)) is None:
        return None
    polynomial = matrix.charpoly()
    counts = []
    for factor in (nmod_poly([0, 1], p), nmod_poly([1, _SHIFT], p)):  # λ = ∞, and λ = 0.
        degree = polynomial.degree()
        polynomial //= polynomial.gcd(factor**degree)
        counts.append(degree - polynomial.degree())
    return Multiplicities(counts[0], counts[1], polynomial.gcd(polynomial.derivative()).degree())


def _image(matrix: ExactMatrix, p: int, conjugated: bool = False) -> nmod_mat:
    return nmod_mat(_residues(matrix, p, conjugated).tolist(), p)


def _residues(matrix: ExactMatrix, p: int, conjugated: bool = False) -> Array:
    def residue(number: Exact) -> int:
        if isinstance(number, mpfr):
            mantissa, exponent = number.as_mantissa_exp()
            return int(mantissa * gmpy2.powmod(2, exponent, p) % p)
        return int(gmpy2.divm(number.numerator, number.denominator, p))

    if matrix.imag is None:
        return elementwise(residue, matrix.real)
    i = pow(2, (p - 1) // 4, p) * (-1 if conjugated else 1)
    return (elementwise(residue, matrix.real) + i * elementwise(residue, matrix.imag)) % p
