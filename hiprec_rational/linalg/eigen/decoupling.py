"""Eigenvalues by Newton's method on A·X = X·M, with M block diagonal, from a start in doubles.

Each block of M belongs to a cluster of eigenvalues that doubles cannot tell apart, and is then
solved in the same way on its own scale. The residual is kept in multiprecision, and only the
corrections are found in doubles.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, exponents, identity, to_doubles
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.linalg.eigen.qr_iteration import qr_eig, qr_eigvals
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.products.planes import WIDTH, Planes, add
from hiprec_rational.linalg.products.threads import reproducible, scipy_part

# Eigenvalues this close, beside the norm, share a block. A wider gap is tried if that fails.
_GAPS = (1e-8, 1e-5, 1e-3, 3e-2)
# A Newton step that gains fewer bits than this shows that the clusters were cut too finely.
_MIN_GAIN_BITS = 5
# Up to this size the QR iteration costs less than setting up the refinement.
_SMALL_SIZE = 10
# Planes cost the square of the precision, so past this many bits a row QR is cheaper again.
_MAX_BITS_A_ROW = 100
# Doubles invert a basis of this condition number to three digits, the least that a step needs.
_MAX_CONDITION = 1e13
_DOUBLE_PLANES = 4  # Hold all the bits of a double.


def decoupled_eigvals(a: Array) -> list[Scalar]:
    """The eigenvalues of a matrix that differs from `a` by about its rounding, in norm."""
    return _solved(a, _rounding_floor(a), vectors=False)[0]


def decoupled_eig(a: Array) -> tuple[list[Scalar], Array]:
    """The eigenvalues as `decoupled_eigvals` gives them, and right eigenvectors as columns."""
    return _solved(a, _rounding_floor(a), vectors=True)


def is_worth_refining(size: int, bits: int) -> bool:
    """Whether Newton's method reaches so many bits sooner than the QR iteration would."""
    return size > _SMALL_SIZE and bits <= _MAX_BITS_A_ROW * size


def _rounding_floor(a: Array) -> int:
    return int(exponents(a).max()) - working_bits()


def _solved(a: Array, floor: int, vectors: bool) -> tuple[list[Scalar], Array]:
    """The eigenvalues of a matrix within about 2^floor of `a`, and its vectors or no columns."""
    size, no_vectors = len(a), a[:, :0]
    if size > _SMALL_SIZE:
        mean = a.trace() / size
        centred = a - identity(size) * mean
        top = int(exponents(centred).max())
        if top <= floor:
            return [mean] * size, identity(size)
        is_worthwhile = is_worth_refining(size, top - floor)
        if is_worthwhile and (blocks := _blocks(centred * scaled(mpfr(1), -top), floor - top)):
            parts = [_solved(block, floor - top, vectors) for _, block in blocks]
            values = [mean + scaled(value, top) for found, _ in parts for value in found]
            if not vectors:
                return values, no_vectors
            pairs = zip(blocks, parts, strict=True)
            return values, np.hstack([matmul(x.to_array(), y) for (x, _), (_, y) in pairs])
    return qr_eig(a) if vectors else (qr_eigvals(a), no_vectors)


def _blocks(a: Array, floor: int) -> list[tuple[Planes, Array]] | None:
    """Two or more pairs X, M with a·X = X·M, for a matrix whose entries are at most 1 in size."""
    planes = Planes.from_array(a, floor - WIDTH)
    with suppress(np.linalg.LinAlgError):
        for x0, m0, labels in _starts(to_doubles(a)):
            if refined := refine(planes, x0, m0, labels, floor):
                x, m = refined
                edges = np.searchsorted(labels, np.arange(labels[-1] + 2))
                spans = map(slice, edges, edges[1:])
                return [(x[:, span], m[span, span].to_array()) for span in spans]
    return None


def _starts(a: Array) -> Iterator[tuple[Array, Array, Array]]:
    """X, M and the block of each column, for ever wider clusters. Only clusters need SciPy."""
    values, vectors = np.linalg.eig(a)
    if np.count_nonzero(_distances(values) < _GAPS[0]) == len(a):
        yield vectors, np.diag(values), np.arange(len(a))

    with reproducible():  # SciPy's own BLAS may have loaded just now.
        triangle, unitary = scipy_part("linalg").schur(a.astype(complex), output="complex")
    tried = {1}
    for gap in _GAPS:
        count, labels = scipy_part("sparse.csgraph").connected_components(
            _distances(triangle.diagonal()) < gap, directed=False
        )
        if count not in tried:
            tried.add(count)
            yield *_invariant_bases(triangle, unitary, labels), np.sort(labels)


def _distances(values: Array) -> Array:
    return np.abs(np.subtract.outer(values, values))


def _invariant_bases(triangle: Array, unitary: Array, labels: Array) -> tuple[Array, Array]:
    """X and a triangular M in doubles: an orthonormal basis and a block for each cluster."""
    bases, blocks = [], []
    for label in range(labels.max() + 1):
        reordered, basis, _, size, *_ = scipy_part("linalg.lapack").ztrsen(
            labels == label, triangle, unitary, job="N"
        )
        bases.append(basis[:, :size].copy())
        blocks.append(reordered[:size, :size].copy())
    return np.hstack(bases), scipy_part("linalg").block_diag(*blocks)


def refine(
    a: Planes, x0: Array, m0: Array, labels: Array, floor: int
) -> tuple[Planes, Planes] | None:
    """X and M, once X⁻¹(A·X − X·M) is below 2^floor, or None if that residual stops falling.

    `x0` and `m0` are the start in doubles, and `labels` numbers the block of each column.
    With E = X⁻¹(A·X − X·M), a step adds the blocks of E to M, and X·Z to X, where Z·M − M·Z is
    the rest of E.
    """
    if not np.linalg.cond(x0) < _MAX_CONDITION:
        return None
    inverse, in_block = np.linalg.inv(x0), labels[:, None] == labels
    fine = floor - WIDTH - int(np.log2(np.abs(inverse).max()))
    is_diagonal = in_block.sum() == len(labels)

    def times_blocks(left: Planes, blocks: Planes) -> Planes:
        if is_diagonal:
            return left.entrywise(blocks[np.diag_indices(len(labels))][None], fine)
        return left.times(blocks, fine)

    x, m = Planes.from_doubles(x0, _DOUBLE_PLANES), Planes.from_doubles(m0, _DOUBLE_PLANES)
    residual, previous = a.times(x, fine) - times_blocks(x, m), 0.0
    while True:
        digits, exponent = residual.to_doubles()
        e = inverse @ digits
        size = exponent + np.log2(np.abs(e).max()) if e.any() else -np.inf
        if size <= floor:
            return x, m
        z = _commutator_solution(m0, np.where(in_block, 0, e), is_diagonal)
        if size > previous - _MIN_GAIN_BITS or not np.isfinite(z).all():
            return None
        dx = Planes.from_doubles(x0 @ z, _DOUBLE_PLANES, exponent)
        dm = Planes.from_doubles(np.where(in_block, e, 0), _DOUBLE_PLANES, exponent)
        x, previous = x + dx, size
        residual = add(residual, a.times(dx, fine), -times_blocks(dx, m), -times_blocks(x, dm))
        m = m + dm


def _commutator_solution(m: Array, e: Array, is_diagonal: bool) -> Array:
    """The Z with Z·M − M·Z = E, which is zero on the blocks. It is not finite if it overflows."""
    if is_diagonal:
        return e / (m.diagonal() - m.diagonal()[:, None] + np.eye(len(m)))
    with reproducible():
        z, shrink, _ = scipy_part("linalg.lapack").ztrsyl(m, m, -e, isgn=-1)
    return z if shrink == 1 else np.full_like(z, np.inf)
