"""The singular value decomposition: a start in doubles, refined to the working precision."""

from collections.abc import Callable
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    elementwise,
    exponents,
    identity,
    largest,
    norm,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.products.planes import Planes, assembled
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.linalg.singular.orthonormal import completed, whitening
from hiprec_rational.linalg.singular.refinement import Subspaces, refine
from hiprec_rational.linalg.singular.rook import GUARD_BITS, DenseRemainder, rook_factors
from hiprec_rational.linalg.singular.starts import GradedMatrix, Start, dense_floor, dense_start
from hiprec_rational.linalg.singular.vectors import Columns

# Subspaces are refined with this many more bits, which separating a cluster's vectors can cost.
_CLUSTER_GUARD_BITS = 20


@dataclass(frozen=True)
class SVD:
    """Leading singular triplets: A·v = u·diag(s), with s descending."""

    u: Array
    s: Array
    v: Array

    def take(self, which: Array | slice) -> "SVD":
        """Some of the triplets."""
        return SVD(self.u[:, which], self.s[which], self.v[:, which])


@dataclass(frozen=True)
class PlaneSVD:
    """Singular triplets whose vectors are still on digit planes."""

    u: Columns
    s: Array
    v: Columns


@reproducible()
def svd(a: Array, vectors: int | None = None) -> SVD:
    """The `vectors` leading singular triplets of any matrix: by default min(rows, columns)."""
    count = min(a.shape) if vectors is None else vectors
    u, values, v = zeros(a.shape[0], 0), zeros(0), zeros(a.shape[1], 0)
    if count and (a != 0).any():
        exponent = int(exponents(a).max()) + 2
        start = dense_start(Planes.from_array(a, dense_floor(), -exponent), exponent)
        if start.reach >= count:
            found = triplets(lambda _: start, 0, count)
        else:
            with extra_bits(GUARD_BITS):
                graded = GradedMatrix.of(rook_factors(DenseRemainder(a), a.shape, mpfr(0)))
            found = triplets(graded.start, 0, min(count, len(graded.log_values)))
        u, values, v = found.u.array(), found.s, found.v.array()
    values = np.append(values, zeros(count - len(values)))
    return SVD(completed(u, count), values, completed(v, count))


def triplets(start_for: Callable[[int], Start], first: int, stop: int) -> PlaneSVD:
    """Triplets `first` to `stop` − 1. `start_for(count)` gives a start that reaches a count."""
    tolerance = epsilon()
    with extra_bits(_CLUSTER_GUARD_BITS):
        subspaces = refine(start_for(stop), first, stop)
        found = _separated(subspaces, tolerance)
    kept = np.argsort(-found.s, kind="stable")[first - subspaces.first : stop - subspaces.first]
    return PlaneSVD(found.u.take(kept), found.s[kept] * 1, found.v.take(kept))


def _separated(found: Subspaces, tolerance: mpfr) -> PlaneSVD:
    """The triplets within each cluster, normalised."""
    floor, u, v = -working_bits(), found.u, found.v
    cores = vector(core[k, k] for core in found.cores for k in range(len(core)))
    u_changes, v_changes = [], []
    for cluster, core in zip(found.clusters, found.cores, strict=True):
        if len(core) > 1:
            part = _resolve(u[:, cluster].to_array(), core, v[:, cluster].to_array(), tolerance)
            cores[cluster], place = part.s, (slice(None), cluster)
            u_changes += [(place, -u[place]), (place, Planes.from_array(part.u, floor))]
            v_changes += [(place, -v[place]), (place, Planes.from_array(part.v, floor))]
    if u_changes:
        u, v = assembled(u.shape, [((), u), *u_changes]), assembled(v.shape, [((), v), *v_changes])
    left, right = (elementwise(gmpy2.rec_sqrt, w.squared_norms(floor).to_array()) for w in (u, v))
    sizes = np.abs(cores)
    return PlaneSVD(
        Columns(u.compact(), left * cores / sizes),
        sizes * right / left,
        Columns(v.compact(), right),
    )


def _resolve(u: Array, core: Array, v: Array, tolerance: mpfr) -> SVD:
    """The triplets of a cluster, from A·v = u·core with u and v nearly orthonormal."""
    right = whitening(matmul(adjoint(v), v))
    u, v = matmul(u, matmul(core, right)), matmul(v, right)
    rotation = _eigenvectors(matmul(adjoint(u), u), tolerance)
    u, v = matmul(u, rotation), matmul(v, rotation)
    values = vector(map(norm, u.T))
    return SVD(u * (1 / values), values, v)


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
