"""The dominant eigenvector of a positive semidefinite matrix, refined from a start in doubles."""

from collections.abc import Callable

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    from_doubles,
    identity,
    norm,
    to_doubles,
)
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.linalg.singular.svd import svd

# Doubles cannot separate eigenvalues whose relative gap is smaller.
_MIN_GAP = 1e-12
# A correction that gains less than this factor shows a cluster that doubles cannot resolve.
_MIN_GAIN = 16


def dominant_eigenvector(
    apply: Callable[[Array], Array], values: Array, vectors: Array, tolerance: mpfr
) -> tuple[Array, mpfr]:
    """A unit vector v and the largest eigenvalue λ, with ‖Mv − λv‖ ≤ tolerance · λ.

    `apply` multiplies by M. `values` and `vectors` are NumPy's `eigh` of a positive multiple of M.
    They give Newton corrections that gain about 14 digits each. Where a cluster of eigenvalues
    stalls those, a full decomposition takes over.
    """
    gaps = 1 - values / values[-1]
    others, gaps = vectors[:, gaps > _MIN_GAP], gaps[gaps > _MIN_GAP]
    v, previous = from_doubles(vectors[:, -1]), gmpy2.inf()
    for _ in range(working_bits()):
        v = v / norm(v)
        image = apply(v)
        value = np.dot(conjugate(v), image).real
        residual = image / value - v
        size = norm(residual)
        if size <= tolerance:
            return image / norm(image), value
        if size * _MIN_GAIN > previous:
            break
        correction = others @ (others.conj().T @ to_doubles(residual / size) / gaps)
        v, previous = v + from_doubles(correction) * size, size
    full = svd(np.array([apply(column) for column in identity(len(v))]).T, vectors=1)
    return full.u[:, 0], full.s[0]
