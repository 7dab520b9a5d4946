"""The singular value decomposition: a start in doubles, refined to the working precision."""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    exponents,
    identity,
    largest,
    norm,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.linalg.singular.orthonormal import completed, whitening
from hiprec_rational.linalg.singular.refinement import refine
from hiprec_rational.linalg.singular.rook import DenseRemainder, rook_factors
from hiprec_rational.linalg.singular.starts import Start, dense_floor, dense_start, graded_start

ELIMINATION_GUARD_BITS = 32
_CLUSTER_GUARD_BITS = 20


@dataclass(frozen=True)
class SVD:
    """Leading singular triplets: A·v = u·diag(s), with s descending."""

    u: Array
    s: Array
    v: Array

    def take(self, which: Array | slice) -> "SVD":
        return SVD(self.u[:, which], self.s[which], self.v[:, which])


@reproducible()
def svd(a: Array, vectors: int | None = None) -> SVD:
    """The `vectors` leading singular triplets of any matrix: by default min(rows, columns)."""
    count = min(a.shape) if vectors is None else vectors
    found = SVD(zeros(a.shape[0], 0), zeros(0), zeros(a.shape[1], 0))
    if (a != 0).any():
        exponent = int(exponents(a).max()) + 2
        start = dense_start(Planes.from_array(a, dense_floor(), -exponent), exponent)
        if start.reach < count:
            with extra_bits(ELIMINATION_GUARD_BITS):
                factors = rook_factors(DenseRemainder(a), a.shape, mpfr(0))
            start = graded_start(factors)
        found = triplets(start, min(count, start.reach))
    values = np.append(found.s, zeros(count - len(found.s)))
    return SVD(completed(found.u, count), values, completed(found.v, count))


def triplets(start: Start, count: int) -> SVD:
    """The `count` leading triplets, for a count from 1 to the start's reach."""
    with extra_bits(_CLUSTER_GUARD_BITS):
        found = refine(start, count)
    parts = [
        _resolve(found.u[:, cluster], core, found.v[:, cluster])
        for cluster, core in zip(found.clusters, found.cores, strict=True)
    ]
    return merged(parts).take(slice(count))


def merged(parts: list[SVD]) -> SVD:
    """Triplets from orthogonal subspaces, in one descending list."""
    values = np.concatenate([part.s for part in parts])
    u, v = np.hstack([part.u for part in parts]), np.hstack([part.v for part in parts])
    return SVD(u, values, v).take(np.argsort(-values, kind="stable"))


def _resolve(u: Array, core: Array, v: Array) -> SVD:
    """The triplets of a cluster, from A·v = u·core with u and v nearly orthonormal."""
    tolerance = epsilon()
    with extra_bits(_CLUSTER_GUARD_BITS):
        if len(core) == 1:
            left, right = core[0, 0] / abs(core[0, 0]) / norm(u), 1 / norm(v)
            value = abs(core[0, 0]) * right / abs(left)
        else:
            right = whitening(matmul(adjoint(v), v))
            u, v = matmul(u, matmul(core, right)), matmul(v, right)
            rotation = _eigenvectors(matmul(adjoint(u), u), tolerance)
            u, v = matmul(u, rotation), matmul(v, rotation)
            value = vector(map(norm, u.T))
            left, right = 1 / value, 1
    return SVD(u * left, np.atleast_1d(value) * 1, v * right)


def _eigenvectors(gram: Array, tolerance: mpfr) -> Array:
    """Eigenvectors of a Hermitian matrix with close eigenvalues. A shift spreads them out."""
    unit = identity(len(gram))
    mean = gram.trace().real / len(gram)
    centred = gram - mean * unit
    spread = largest(centred)
    if spread <= tolerance * mean:
        return unit
    centred = (centred + adjoint(centred)) / (2 * spread)
    # The precision falls by what the shift cancelled, which bounds the depth of the recursion.
    cancelled = max(0, gmpy2.get_exp(mean / spread) - _CLUSTER_GUARD_BITS)
    radius = np.abs(np.linalg.eigvalsh(to_doubles(centred))).max()
    with extra_bits(-cancelled):
        rough = svd(centred + 2 * float(radius) * unit).v
    return matmul(rough, whitening(matmul(adjoint(rough), rough)))
