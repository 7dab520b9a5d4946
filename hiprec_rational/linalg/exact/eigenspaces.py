"""One run of an exact eigenproblem: its distinct eigenvalues, each with a basis of eigenvectors.

Rounding scatters an eigenvalue of a Jordan block of size k by eps^(1/k), but the mean of the
scattered values is as accurate as a simple eigenvalue. The exact multiplicities say how many
computed values belong to ∞ and to 0, and how many clusters the others form.
"""

from dataclasses import dataclass, replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    exponents,
    identity,
    largest,
    norm,
    powers_of_two,
    real_part,
    to_doubles,
    vector,
)
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.linalg.eigen.balancing import balancing_shifts
from hiprec_rational.linalg.eigen.decoupling import decoupled_eig, decoupled_eigvals
from hiprec_rational.linalg.eigen.vectors import generic_shift, leading_rows, normalised
from hiprec_rational.linalg.exact.entries import ExactMatrix, noise
from hiprec_rational.linalg.exact.modular import Multiplicities
from hiprec_rational.linalg.systems.elimination import SingularError, solve

# Rounding scatters a multiple eigenvalue by about eps if it has all its eigenvectors, and by at
# least eps^(1/2) if not. A size below eps to this power, between the two, counts as rounding.
_ROUNDING_POWER = 0.75


@dataclass(frozen=True)
class Eigenspace:
    """A distinct eigenvalue, with bases of its eigenvectors, which have no columns if unwanted."""

    value: Scalar
    multiplicity: int
    is_exact: bool  # Whether the value is ∞ or 0 by the exact count.
    right: Array
    left: Array

    @property
    def is_defective(self) -> bool:
        return self.right.shape[1] < self.multiplicity

    def real_part(self) -> "Eigenspace":
        right, left = real_part(self.right), real_part(self.left)
        return replace(self, value=self.value.real, right=right, left=left)

    def conjugate(self) -> "Eigenspace":
        right, left = conjugate(self.right), conjugate(self.left)
        return replace(self, value=self.value.conjugate(), right=right, left=left)


def eigenspaces(
    a: ExactMatrix, b: ExactMatrix | None, counts: Multiplicities, vectors: bool
) -> list[Eigenspace]:
    """Those of a perturbed copy of the problem. `vectors` asks for the right ones."""
    standard, shift = _standard_form(a, b, counts)
    scales = powers_of_two(balancing_shifts(standard))
    matrix = standard * scales / scales[:, None]
    size = largest(matrix) or mpfr(1)
    # The solver drops entries below its rounding, and two runs must not agree by dropping the same.
    matrix = matrix + noise(matrix.shape) * size
    no_vectors = matrix[:, :0]
    found, columns = decoupled_eig(matrix) if vectors else (decoupled_eigvals(matrix), no_vectors)
    computed, rounding = vector(found), scaled(mpfr(1), -int(_ROUNDING_POWER * working_bits()))
    spaces = []
    for members, known in _groups(computed, counts, shift):
        mean, basis = computed[members].sum() / len(members), no_vectors
        if vectors:
            basis = columns[:, members] * scales[:, None]
            if largest(computed[members] - mean) > rounding * size:
                # Balancing can level a Jordan block's 1 with a rounded 0, so it is left out here.
                singular = standard - identity(len(a)) * mean
                basis = _null_space(singular, len(members), rounding * largest(standard))
            basis = _canonical(basis)
        value = known if known is not None else mean if shift is None else shift + 1 / mean
        spaces.append(Eigenspace(value, len(members), known is not None, basis, no_vectors))
    return spaces


def _standard_form(
    a: ExactMatrix, b: ExactMatrix | None, counts: Multiplicities
) -> tuple[Array, mpfr | None]:
    """A matrix with the pencil's right eigenvectors, and the shift s if it needs one.

    It is B⁻¹A if B is regular. Otherwise it is (A − sB)⁻¹B, with the eigenvalues 1/(λ − s).
    """
    first = a.perturbed()
    if b is None:
        return first, None
    second = b.perturbed()
    if not counts.infinite:
        return solve(second, first), None
    shift = generic_shift(first, second) if counts.zero else mpfr(0)
    return solve(first - second * shift, second), shift


def _groups(
    computed: Array, counts: Multiplicities, shift: mpfr | None
) -> list[tuple[Array, Scalar | None]]:
    """The indices of each distinct eigenvalue, with its value if that is ∞ or 0."""
    groups: list[tuple[Array, Scalar | None]] = []
    rest = np.arange(len(computed))
    for count, value in ((counts.infinite, gmpy2.inf()), (counts.zero, mpfr(0))):
        if count:
            image = 0 if shift is None else 1 / (value - shift)
            rest = rest[np.argsort(np.abs(computed[rest] - image), kind="stable")]
            groups.append((rest[:count], value))
            rest = rest[count:]
    labels = np.arange(len(rest))
    if counts.repeated:
        labels = _clusters(computed[rest], len(rest) - counts.repeated)
    return groups + [(rest[labels == label], None) for label in np.unique(labels)]


def _clusters(values: Array, count: int) -> Array:
    """A label for each value, from joining the nearest two clusters until `count` are left."""
    first, second = np.triu_indices(len(values), 1)
    labels, left = np.arange(len(values)), len(values)
    for pair in np.argsort(exponents(values[first] - values[second]), kind="stable"):
        kept, joined = labels[first[pair]], labels[second[pair]]
        if left > count and kept != joined:
            labels[labels == joined], left = kept, left - 1
    return labels


def _null_space(matrix: Array, most: int, rounding: mpfr) -> Array:
    """From one to `most` vectors that span the null space, up to entries of the size `rounding`.

    Elimination with complete pivoting stops when only rounding is left. At the thousands of bits
    that a defective eigenvalue can need, that is tens of times faster than an SVD.
    """
    upper, size = matrix.copy(), len(matrix)
    columns, rank = np.arange(size), 0
    while rank < size - 1:
        sizes = exponents(upper[rank:, rank:])
        i, j = (rank + int(k) for k in np.unravel_index(sizes.argmax(), sizes.shape))
        if rank >= size - most and abs(upper[i, j]) <= rounding:
            break
        if not upper[i, j]:
            raise SingularError
        upper[[rank, i]] = upper[[i, rank]]
        upper[:, [rank, j]], columns[[rank, j]] = upper[:, [j, rank]], columns[[j, rank]]
        upper[rank, rank:] = upper[rank, rank:] * (1 / upper[rank, rank])
        upper[rank + 1 :, rank:] -= np.outer(upper[rank + 1 :, rank], upper[rank, rank:])
        rank += 1
    basis = identity(size)[:, rank:]
    for k in reversed(range(rank)):
        basis[k] = -np.dot(upper[k, k + 1 :], basis[k + 1 :])
    return basis[np.argsort(columns)]


def _canonical(basis: Array) -> Array:
    """An orthonormal basis that depends only on the space, so that two runs can be compared.

    It comes from the basis that is the identity in some rows, so it is real if the space has a real
    basis. Each of those rows is the one farthest from the span of the rows before it.
    """
    if basis.shape[1] > 1:
        basis = _orthonormalised(basis)
        rest, rows = to_doubles(basis), []
        for _ in range(basis.shape[1]):
            rows.append(int(leading_rows(np.linalg.norm(rest, axis=1))))
            direction = rest[rows[-1]] / np.linalg.norm(rest[rows[-1]])
            rest = rest - np.outer(rest @ direction.conj(), direction)
        basis = _orthonormalised(solve(basis[sorted(rows)].T, basis.T).T)
    return normalised(basis)


def _orthonormalised(basis: Array) -> Array:
    """The columns after the modified Gram–Schmidt process."""
    result = basis.copy()
    for k, column in enumerate(result.T):
        if not (length := norm(column)):
            raise SingularError
        column /= length
        result[:, k + 1 :] -= np.outer(column, np.dot(conjugate(column), result[:, k + 1 :]))
    return result
