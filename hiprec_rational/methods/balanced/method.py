"""The balanced Loewner method, step by step.

With Löwner's weights, the Loewner matrix is a quadrature of the Hankel matrix of f's Chebyshev
coefficients. So this is Carathéodory–Fejér approximation, on samples that may be graded at will.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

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
# At strong singularities, such as x^0.1, even the right vector is this far off before polishing.
_ACCEPTABLE = 2.5
# Singular values within this many bits of one another may lie on one plateau, as those of noise do.
_PLATEAU_BITS = 1.5
# A vector with more changes of sign than twice its number, plus this, describes noise.
_SPARE_CHANGES = 100
# Up to this many poles too many are weighed by their effect on the fit.
_SPARE_POLES = 2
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

    # 2. M_ij = a_i·(f(x_i) − f(y_j))/(x_i − y_j)·b_j, held by its generators. A constant in f
    #    changes nothing but the rounding errors, so it is taken out.
    y = y - (max(y) + min(y)) / 2 if min(y) * max(y) > 0 else y
    left, right = np.column_stack([a * y[0::2], a]), np.column_stack([b, -b * y[1::2]])
    nowhere = np.zeros(0, dtype=int)
    matrix = CauchyLike(x[0::2], x[1::2], left, right, nowhere, nowhere, zeros(0))

    # 3. σ_(r+1) estimates the best error of order r, and half of it bounds that from below.
    decomposition = decompose(matrix, backend, negligible=negligible, noisy=noisy)
    return BalancedSVD(decomposition, x[1::2], b, weight_error)


def balanced_model(svd: BalancedSVD, grid: Grid, order: int, degree: int) -> Levelled:
    """Steps 4 to 6: a fit with at most `order` poles, none of them on the domain.

    The numerator has this `degree`, which noisy data may use to make up for poles.
    """
    best, index = None, min(order, len(svd.logs) - 1)
    for v in _vectors_to_try(svd, index):
        # 4. The poles are the zeros of Σ b_j·v_j/(z − y_j) off the domain, for v = v_(r+1).
        if (poles := _poles_of_vector(svd, grid, v, index)) is None:
            continue

        # 5. With the poles fixed, fit the numerator to all samples, and level the error.
        model = _fitted(grid, poles, degree)

        # 6. Equal singular values give a pole too many. Drop those that matter least.
        while len(model.poles) > order:
            model = _fitted(grid, _without_weakest(model, order), degree)

        best = model if best is None or model.error < best.error else best
        is_regular = len(poles) == order and len(grid.spans) == 1
        if best.error <= (_ACCEPTABLE if is_regular else _NEAR_BEST) * 2 ** mpfr(svd.logs[index]):
            break
    return best or _fitted(grid, vector([]), degree)


def _vectors_to_try(svd: BalancedSVD, index: int) -> Iterator[Array]:
    """Right singular vector `index`, counted from 0, and then those that can stand in for it."""
    if index < 0:
        return

    @cache
    def right(k: int) -> Array:
        return svd.decomposition.between(k, k + 1).v[:, 0]

    yield right(index)
    neighbours = [k for k in (index + 1, index - 1) if 0 <= k < len(svd.logs)]
    # If f is constant on either side of a gap or a jump, each vector lives on one side alone.
    for k in sorted(neighbours, key=lambda k: abs(svd.logs[k] - svd.logs[index])):
        yield from (right(index) + right(k), right(index) - right(k))
    plateau = int(np.count_nonzero(svd.logs > svd.logs[index] + _PLATEAU_BITS))
    others = dict.fromkeys([*neighbours, plateau, plateau - 1])
    yield from (right(k) for k in others if k >= 0 and k != index)


def _poles_of_vector(svd: BalancedSVD, grid: Grid, v: Array, index: int) -> Array | None:
    """None if the vector describes noise, or its zeros do not settle."""
    kept = np.abs(v) > _ROUNDINGS * epsilon()
    nodes, c = svd.nodes[kept], (svd.weights * v)[kept]
    if np.count_nonzero(sign_changes(c)) > 2 * index + _SPARE_CHANGES:
        return None
    bits = min(int(svd.logs[0] - svd.logs[index]), working_bits()) + _POLE_BITS
    found = outer_zeros(nodes, c, grid.spans_a_gap(nodes), bits)
    if found is None:
        return None
    poles = [z for z in found if not grid.holds(z)]
    if len(poles) > index + _SPARE_POLES:
        # Noise adds changes of sign, and their zeros lie about a gap away from the samples.
        heights = [grid.line.gaps_away(z) for z in poles]
        least = sorted(heights)[-index - _SPARE_POLES]
        poles = [z for z, height in zip(poles, heights, strict=True) if height >= least]
    return vector(poles)


def _fitted(grid: Grid, poles: Array, degree: int) -> Levelled:
    """A missing pole counts as one at infinity, unless the domain reaches there."""
    degree = max(degree, len(poles)) if grid.is_finite else len(poles)
    return levelled(grid.line, grid.y, poles, min(degree, len(grid.y) - 1))


def _without_weakest(model: Levelled, order: int) -> Array:
    """The poles without the weaker half of those in excess. Conjugates go together."""
    upper = sorted((z for z in model.poles if z.imag >= 0), key=model.influence)
    # Poles hold more than the working precision, to which `conjugate` would round them.
    dropped = {(z.real, abs(z.imag)) for z in upper[: max(1, (len(model.poles) - order) // 2)]}
    return vector(z for z in model.poles if (z.real, abs(z.imag)) not in dropped)
