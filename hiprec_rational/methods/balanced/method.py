"""The balanced Loewner method, step by step.

With Löwner's weights, the Loewner matrix is a quadrature of the Hankel matrix of f's Chebyshev
coefficients. So this is Carathéodory–Fejér approximation, on samples that may be graded at will.
"""

from dataclasses import dataclass

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector, zeros
from hiprec_rational.arithmetic.precision import epsilon, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.cauchy.decomposition import Decomposition, decompose
from hiprec_rational.linalg.cauchy.matrix import CauchyLike
from hiprec_rational.methods.balanced.grid import Grid
from hiprec_rational.methods.balanced.levelling import Levelled, levelled
from hiprec_rational.methods.balanced.poles import outer_zeros, sign_changes
from hiprec_rational.problem.balancing import balancing_weights

# A fit this near its singular value is as good as the method gets, and no other vector is tried.
_NEAR_BEST = 1.3
# Singular values within this many bits of one another may lie on one plateau, as those of noise do.
_PLATEAU_BITS = 1.5
# A vector with more changes of sign than twice its number, plus this, describes noise.
_SPARE_CHANGES = 8
# Poles get this many bits beyond those of the error, which then does not depend on the precision.
_POLE_BITS = 56
# Entries of a unit vector below this many roundings have no reliable sign.
_ROUNDINGS = 2**8


@dataclass(frozen=True)
class BalancedSVD:
    """The SVD of diag(a)·L·diag(b), with the right points and their weights b."""

    decomposition: Decomposition
    nodes: Array
    weights: Array
    weight_error: float

    @property
    def logs(self) -> Array:
        """log₂ of the singular values that stand above the negligible, descending."""
        return self.decomposition.log_values


def balanced_svd(
    x: Array, y: Array, backend: Backend, *, negligible: mpfr, exact_points: int, noisy: bool
) -> BalancedSVD:
    """Steps 1 to 3, which serve every order. The points ascend."""
    # 1. Deal the samples alternately to the rows and the columns, and take Löwner's weights.
    weights, weight_error = balancing_weights(x, exact_points)
    a, b = weights[0::2], weights[1::2]

    # 2. M_ij = a_i·(f(x_i) − f(y_j))/(x_i − y_j)·b_j, held by its generators.
    left, right = np.column_stack([a * y[0::2], a]), np.column_stack([b, -b * y[1::2]])
    nowhere = np.zeros(0, dtype=int)
    matrix = CauchyLike(x[0::2], x[1::2], left, right, nowhere, nowhere, zeros(0))

    # 3. σ_(r+1) estimates the best error of order r, and half of it bounds that from below.
    decomposition = decompose(matrix, backend, negligible=negligible, noisy=noisy)
    return BalancedSVD(decomposition, x[1::2], b, weight_error)


def balanced_model(svd: BalancedSVD, grid: Grid, order: int) -> Levelled:
    """Steps 4 to 6: a fit of at most this order, with no pole on the domain."""
    best, resolved = None, min(order, len(svd.logs) - 1)
    for index in _vectors_to_try(svd.logs, resolved):
        # 4. The poles are the zeros of Σ b_j·v_j/(z − y_j) off the domain, for v = v_(r+1).
        if (poles := _poles_of_vector(svd, grid, index)) is None:
            continue

        # 5. With the poles fixed, fit the numerator to all samples, and level the error.
        model = _fitted(grid, poles, order)

        # 6. Equal singular values give a pole too many. Drop those that matter least.
        while len(model.poles) > order:
            model = _fitted(grid, _without_weakest(model, order), order)

        best = model if best is None or model.error < best.error else best
        if best.error <= _NEAR_BEST * 2 ** mpfr(svd.logs[resolved]):
            break
    return best or _fitted(grid, vector([]), order)


def _vectors_to_try(logs: Array, order: int) -> list[int]:
    """Vector r + 1, then its neighbours, then the last before a plateau. They count from 0."""
    if not len(logs):
        return []
    plateau = int(np.count_nonzero(logs > logs[order] + _PLATEAU_BITS))
    tried = dict.fromkeys([order, order + 1, order - 1, plateau, plateau - 1])
    return [index for index in tried if 0 <= index < len(logs)]


def _poles_of_vector(svd: BalancedSVD, grid: Grid, index: int) -> Array | None:
    """None if the vector describes noise, or its zeros do not settle."""
    vectors = svd.decomposition.between(index, index + 1).v
    if not vectors.shape[1]:
        return None
    kept = np.abs(vectors[:, 0]) > _ROUNDINGS * epsilon()
    nodes, c = svd.nodes[kept], (svd.weights * vectors[:, 0])[kept]
    if np.count_nonzero(sign_changes(c)) > 2 * index + _SPARE_CHANGES:
        return None
    bits = min(grid.log_scale - int(svd.logs[index]) + _POLE_BITS, working_bits() + _POLE_BITS)
    found = outer_zeros(nodes, c, grid.spans_a_gap(nodes), bits)
    return None if found is None else vector(z for z in found if not grid.holds(z))


def _fitted(grid: Grid, poles: Array, order: int) -> Levelled:
    """A missing pole counts as one at infinity, unless the domain reaches there."""
    degree = max(order, len(poles)) if grid.is_finite else len(poles)
    return levelled(grid.line, grid.y, poles, min(degree, len(grid.y) - 1))


def _without_weakest(model: Levelled, order: int) -> Array:
    """The poles without the weaker half of those in excess. Conjugates go together."""
    upper = sorted((z for z in model.poles if z.imag >= 0), key=model.influence)
    dropped = upper[: max(1, (len(model.poles) - order) // 2)]
    return vector(z for z in model.poles if z not in dropped and z.conjugate() not in dropped)
