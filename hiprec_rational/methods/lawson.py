"""Lawson's iteration: reweighted least squares, toward the best approximation on the samples.

With r = p/q in a fixed barycentric basis, each step minimises Σ w_i|f_i·q_i − p_i|² subject to
Σ w_i|q_i|² = 1, and then multiplies each w_i by a power of the error at x_i. Under this
normalisation the square root of the minimum is a lower bound on the best error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    elementwise,
    is_complex,
    largest,
    norm,
    zeros,
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.least_vector.cholesky import inverse_cholesky, least_eigenvector
from hiprec_rational.linalg.least_vector.updating import WholeMatrix
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.methods.ties import TIE
from hiprec_rational.progress import report, stage
from hiprec_rational.rational.forms.barycentric import BarycentricCore, cauchy_basis, deviations

_GUARD_BITS = 96
# A weight that fell to zero could never rise again.
_LEAST_FACTOR = 2.0**-10
# Lawson's exponent 1 is slow on smooth functions and oscillates on kinks, so it adapts.
_GROWTH, _SHRINKAGE, _MAX_EXPONENT = 1.25, 0.3, 1.6

# From the weights of the residual and of the normalisation, the numerator and the denominator.
Solver = Callable[[Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Outcome:
    quotient: BarycentricCore  # The best iterate, which may be the start.
    max_error: mpfr
    lower_bound: mpfr  # On the error of any quotient of this degree.
    history: list[mpfr]  # The maximum error of each step.


@stage("Lawson")
def lawson(
    x: Array,
    f: Array,
    start: BarycentricCore,
    steps: int,
    backend: Backend,
    weight: Array | None = None,
) -> Outcome:
    """Lower the maximum of weight·|f − r|. `f` has a row for each point, as for AAA."""
    scales = np.full(len(x), mpfr(1)) if weight is None else weight
    best, least = start, (scales * start.errors_at(x, f)).max()
    history: list[mpfr] = []
    if not least:
        return Outcome(best, least, least, history)
    accuracy = epsilon()
    uses_gram = backend.structured and not is_complex(x) and not is_complex(start.nodes)
    with extra_bits(_gram_bits(x, largest(f) * scales.max() / least) if uses_gram else 0):
        basis = cauchy_basis(x, start.nodes)
        solve: Solver = partial(_solve_by_svd, basis, f, backend)
        if uses_gram:
            solve = _GramSolver(basis, f, start.nodes, accuracy)
        # These weights make the first step a true least-squares fit, to first order.
        heights = np.abs(basis @ start.denominator) + accuracy * np.abs(basis).max(axis=1)
        ascent = _Ascent(1 / heights**2)
        while len(history) < steps and least > ascent.bound * (1 + TIE):
            report(f"step {len(history) + 1}")
            w = ascent.weights
            numerator, denominator = solve(w if weight is None else w * weight**2, w)
            q = basis @ denominator
            errors = deviations(f, basis @ numerator, q) * scales[:, None]
            history.append(errors.max())
            if history[-1] < least * (1 - TIE):
                best, least = BarycentricCore(start.nodes, numerator, denominator), history[-1]
            if not 0 < history[-1] < gmpy2.inf():
                break
            ascent.update((errors**2).mean(axis=1), np.abs(q) ** 2)
    return Outcome(best, +least, +ascent.bound, [+error for error in history])


class _Ascent:
    """Lawson's weights. A step that lowers the bound is taken again, with a smaller exponent."""

    def __init__(self, weights: Array) -> None:
        self.weights, self.bound = weights, mpfr(0)
        self._exponent = 1 / _GROWTH

    def update(self, squared_errors: Array, squared_denominators: Array) -> None:
        measure = self.weights * squared_denominators
        level = gmpy2.sqrt(measure @ squared_errors / measure.sum())
        if level >= self.bound * (1 - TIE):
            relative = elementwise(gmpy2.sqrt, squared_errors / squared_errors.max())
            self.bound, self._base = level, self.weights
            self._factors = np.maximum(relative, mpfr(_LEAST_FACTOR))
            self._exponent = min(self._exponent * _GROWTH, _MAX_EXPONENT)
        else:
            self._exponent *= _SHRINKAGE
        self.weights = self._base * self._factors**self._exponent


def _solve_by_svd(
    basis: Array, f: Array, backend: Backend, residual: Array, normal: Array
) -> tuple[Array, Array]:
    """In orthonormal bases p is the projection of f·q, and q is a least singular vector."""
    above, to_numerator = _orthonormal(basis, residual, backend)
    below, to_denominator = above, to_numerator
    if residual is not normal:
        below, to_denominator = _orthonormal(basis, normal, backend)
        below = below * elementwise(gmpy2.sqrt, residual / normal)[:, None]
    scale = largest(f)
    products = [below * entry[:, None] for entry in f.T / scale]
    along = [backend.matmul(adjoint(above), product) for product in products]
    across = [p - backend.matmul(above, a) for p, a in zip(products, along, strict=True)]
    q = WholeMatrix(np.vstack(across), backend).least_vector()[0]
    return to_numerator @ np.array([a @ q for a in along]).T * scale, to_denominator @ q


def _orthonormal(basis: Array, weights: Array, backend: Backend) -> tuple[Array, Array]:
    """Orthonormal U and square T with U = diag(√weights)·basis·T."""
    weighted = basis * elementwise(gmpy2.sqrt, weights)[:, None]
    lengths = np.array([norm(column) for column in weighted.T])
    full = backend.svd(weighted / lengths)
    return full.u, full.v / np.maximum(full.s, epsilon()) / lengths[:, None]


def _gram_bits(x: Array, condition: mpfr) -> int:
    """The bits that Gram matrices lose: to the condition number, and to close nodes."""
    gaps = np.diff(np.sort(x))
    spread = gmpy2.get_exp(gaps.sum() / gaps.min()) if gaps.size else 0
    return min(max(gmpy2.get_exp(condition), 0), working_bits()) + spread + _GUARD_BITS


class _GramSolver:
    """The same step for real points, from Gram matrices that partial fractions give in O(Nm)."""

    def __init__(self, basis: Array, f: Array, nodes: Array, accuracy: mpfr) -> None:
        self._f, self._sizes = f, (np.abs(f) ** 2).sum(axis=1)
        self._accuracy = accuracy
        self._squares = basis * basis
        # A sample that is a node adds to the diagonal alone.
        self._apart = (basis != 0).all(axis=1)
        self._cauchy = basis[self._apart]
        self._inverse_gaps = 1 / (nodes[:, None] - nodes)

    def __call__(self, residual: Array, normal: Array) -> tuple[Array, Array]:
        above = self._orthonormaliser(residual)
        below = above if residual is normal else self._orthonormaliser(normal)
        along = [self._form(above, residual * entry, below) for entry in self._f.T]
        whole = self._form(below, residual * self._sizes, below)
        across = whole - sum(matmul(adjoint(a), a) for a in along)
        q = least_eigenvector(across, self._ridge() * (largest(whole) or 1), self._accuracy)
        return above @ np.array([a @ q for a in along]).T, below @ q

    def _gram(self, weights: Array) -> Array:
        """Σ_i weights_i/((x_i − z_j)(x_i − z_k))."""
        sums = weights[self._apart] @ self._cauchy if self._cauchy.size else zeros(1)
        gram = (sums[:, None] - sums) * self._inverse_gaps
        np.fill_diagonal(gram, weights @ self._squares)
        return gram

    def _orthonormaliser(self, weights: Array) -> Array:
        gram = self._gram(weights)
        scales = elementwise(gmpy2.rec_sqrt, gram.diagonal())
        return scales[:, None] * inverse_cholesky(gram * scales * scales[:, None], self._ridge())

    def _form(self, left: Array, weights: Array, right: Array) -> Array:
        return matmul(left.T, matmul(self._gram(weights), right))

    def _ridge(self) -> mpfr:
        return epsilon() * 2 ** (_GUARD_BITS // 4)
