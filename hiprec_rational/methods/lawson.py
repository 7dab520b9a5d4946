"""Lawson's iteration: reweighted least squares, toward the best approximation on the samples."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational import memory
from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    conjugate,
    elementwise,
    is_complex,
    largest,
    norm,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.least_vector.blending import blended_vector
from hiprec_rational.linalg.least_vector.cholesky import inverse_cholesky, least_eigenvector
from hiprec_rational.linalg.least_vector.grams import PlaneGrams, RealGrams
from hiprec_rational.linalg.least_vector.updating import WholeMatrix
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.methods.ties import TIE
from hiprec_rational.progress import report, stage
from hiprec_rational.rational.forms.barycentric import BarycentricCore, cauchy_basis

# Gram matrices have these extra bits for the condition of the basis, and for weights that decay.
_GUARD_BITS = 64
# Their rounding errors, summed over the samples, stay below a ridge this many bits above ε.
_RIDGE_BITS = 24
# No step shrinks a weight by more than this, since one that fell to zero could never rise again.
_LEAST_FACTOR = 2.0**-10
# Lawson's exponent 1 is slow on smooth functions and oscillates on kinks, so it adapts.
_GROWTH, _SHRINKAGE, _MAX_EXPONENT = 1.25, 0.3, 1.6


@dataclass(frozen=True)
class Outcome:
    """What Lawson's iteration found. Errors are on the samples."""

    quotient: BarycentricCore  # The best iterate, which may be the start.
    max_error: mpfr
    lower_bound: mpfr  # On the error of any quotient of this degree. 0 for blended steps.
    history: list[mpfr]  # The maximum error of each step.


@stage("Lawson")
def lawson(
    x: Array,
    f: Array,
    start: BarycentricCore,
    steps: int,
    backend: Backend,
    weight: Array | None = None,
    blend: bool = False,
) -> Outcome:
    """Lower the maximum of weight·|f − r|, where `f` has a row for each point of `x`.

    r = n/d keeps the nodes of `start`, but no longer interpolates. Each step minimises
    Σ λ_i·|f_i·d_i − n_i|² subject to Σ λ_i·|d_i|² = 1, and multiplies each λ_i by a power of the
    error at x_i. The root of each minimum is a lower bound on the best error. With `blend`, d is a
    blend of the least singular vectors, as it was for AAA.
    """
    basis = cauchy_basis(x, start.nodes)
    heights = np.abs(basis @ start.denominator)
    scales = zeros(len(x)) + 1 if weight is None else weight
    best, least = start, (scales * start.errors_at(x, f)).max()
    history: list[mpfr] = []
    if not least or not steps:
        return Outcome(best, least, mpfr(0), history)

    # These λ make the first step a true least-squares fit, to first order.
    ascent = _Ascent(1 / (heights + epsilon() * np.abs(basis).max(axis=1)) ** 2)
    system = _System(x, f, start.nodes, scales, backend, ascent.weights, least)
    solve = system.by_gram_matrices if backend.structured else system.by_svd
    iterate = start
    while len(history) < steps and least > ascent.bound * (1 + TIE):
        report(f"step {len(history) + 1}")
        iterate = solve(ascent.weights, iterate.denominator if blend else None)
        squared_errors, squared_denominators = system.squares(iterate)
        history.append(gmpy2.sqrt(squared_errors.max()))
        if history[-1] < least * (1 - TIE):
            best, least = iterate, history[-1]
        if not 0 < history[-1] < gmpy2.inf():
            break
        ascent.update(squared_errors.mean(axis=1), squared_denominators)
    return Outcome(best, least, mpfr(0) if blend else ascent.bound, history)


class _Ascent:
    """Lawson's weights λ. A step that lowers the bound is taken again, with a smaller exponent."""

    def __init__(self, weights: Array) -> None:
        self.weights, self.bound = weights, mpfr(0)
        self._exponent = 1 / _GROWTH

    def update(self, squared_errors: Array, squared_denominators: Array) -> None:
        measure = self.weights * squared_denominators
        level = gmpy2.sqrt(measure @ squared_errors / measure.sum())
        if level >= self.bound * (1 - TIE):
            self.bound, self._base = level, self.weights
            self._squares = np.maximum(
                squared_errors / squared_errors.max(), mpfr(_LEAST_FACTOR**2)
            )
            self._exponent = min(self._exponent * _GROWTH, _MAX_EXPONENT)
        else:
            self._exponent *= _SHRINKAGE
        self.weights = self._base * self._squares ** mpfr(self._exponent / 2)


@dataclass(frozen=True)
class _System:
    """The least-squares problem of a step, which each of two methods solves for given λ.

    If they are given the `last` denominator, they blend singular vectors, starting from it.
    """

    x: Array
    f: Array
    nodes: Array
    scales: Array  # The weight of the error at each point.
    backend: Backend
    first_weights: Array
    first_error: mpfr

    def by_svd(self, weights: Array, last: Array | None) -> BarycentricCore:
        """In orthonormal bases n is the projection of f·d, and d is a least singular vector."""
        product = self.backend.matmul
        above, to_numerator = self._orthonormal(weights * self.scales**2)
        below, to_denominator = above, to_numerator
        if self._is_weighted:
            below, to_denominator = self._orthonormal(weights)
        size = largest(self.f)
        products = [below * (self.scales * entry)[:, None] for entry in self.f.T / size]
        along = [product(adjoint(above), part) for part in products]
        across = [part - product(above, a) for part, a in zip(products, along, strict=True)]
        matrix = WholeMatrix(np.vstack(across), self.backend)

        def minimiser(c: Array) -> Array:
            return matrix.constrained_vector(adjoint(to_denominator) @ c)[0]

        d = matrix.least_vector()[0] if last is None else _blended(minimiser, to_denominator, last)
        numerator = to_numerator @ np.array([a @ d for a in along]).T * size
        return BarycentricCore(self.nodes, numerator, to_denominator @ d)

    def by_gram_matrices(self, weights: Array, last: Array | None) -> BarycentricCore:
        """The same from the normal equations, with the extra bits that they lose."""
        accuracy = epsilon()
        with working(self._gram_bits):
            plain, squares, *mixed = self._grams(weights)
            ridge = epsilon() * 2**_RIDGE_BITS
            below = above = _orthonormaliser(plain, ridge)
            if self._is_weighted:
                above = _orthonormaliser(mixed.pop(), ridge)
            along = [matmul(adjoint(above), matmul(gram, below)) for gram in mixed]
            whole = matmul(adjoint(below), matmul(squares, below))
            across = whole - sum(matmul(adjoint(a), a) for a in along)
            ridge *= largest(whole.diagonal()) or 1
            if last is None:
                d = least_eigenvector(across, ridge, accuracy)
            else:
                factor = inverse_cholesky(across, ridge)
                left = adjoint(matmul(below, factor))
                d = _blended(lambda c: factor @ (left @ c), below, last)
            numerator = above @ np.array([a @ d for a in along]).T * largest(self.f)
            return BarycentricCore(self.nodes, numerator, below @ d)

    def squares(self, r: BarycentricCore) -> tuple[Array, Array]:
        """The squares of the weighted errors, entry by entry, and of |d|, at each point."""
        both = np.column_stack([r.denominator, r.numerator])
        if self.backend.structured:
            with working(self._gram_bits):
                sums = self._grams.times(both)
        else:
            sums = self._basis @ both
        below = _squared(sums[:, :1])
        with extra_bits(_GUARD_BITS):
            residuals = self.f * sums[:, :1] - sums[:, 1:]
        errors = _squared(residuals) * self.scales[:, None] ** 2 / below
        return np.where(below == 0, gmpy2.inf(), errors), below[:, 0]

    @cached_property
    def _is_weighted(self) -> bool:
        return bool((self.scales != 1).any())

    @cached_property
    def _basis(self) -> Array:
        return cauchy_basis(self.x, self.nodes)

    def _orthonormal(self, weights: Array) -> tuple[Array, Array]:
        """Orthonormal U and square T with U = diag(√weights)·basis·T."""
        weighted = self._basis * elementwise(gmpy2.sqrt, weights)[:, None]
        lengths = np.array([norm(column) for column in weighted.T])
        full = self.backend.svd(weighted / lengths)
        return full.u, full.v / np.maximum(full.s, epsilon()) / lengths[:, None]

    @cached_property
    def _is_real(self) -> bool:
        return not is_complex(self.x) and not is_complex(self.nodes)

    @cached_property
    def _gram_bits(self) -> int:
        """The normal equations lose bits to the condition number, and real ones to close nodes."""
        condition = gmpy2.get_exp(largest(self.f) * self.scales.max() / self.first_error)
        lost = min(max(condition, 0), working_bits())
        if self._is_real and len(self.x) > 1:
            gaps = np.diff(np.sort(self.x))
            lost += gmpy2.get_exp(gaps.sum() / gaps.min())
        return working_bits() + lost + _GUARD_BITS

    @cached_property
    def _grams(self) -> RealGrams | PlaneGrams:
        """Those of Σ λ|d|², Σ λ|f·d|², Σ λ·conj(n)·f·d for each entry, and any weighted Σ λ|n|²."""
        f, squares = self.f / largest(self.f), (self.scales / self.scales.max()) ** 2
        factors = [zeros(len(f)) + 1, squares * _squared(f).sum(axis=1), *(squares * f.T)]
        table = np.column_stack([*factors, squares] if self._is_weighted else factors)
        each = memory.number_bytes(working_bits(), not self._is_real)
        count = len(self.nodes) * (2 * len(f) if self._is_real else table.size)
        memory.require(count * each, "Lawson's iteration", "Use fewer samples or a lower degree.")
        if self._is_real:
            return RealGrams(self._basis, self.nodes, table)
        return PlaneGrams(self._basis, table, self.first_weights)


def _blended(minimiser: Callable[[Array], Array], to_weights: Array, last: Array) -> Array:
    """The blend, in the coordinates of `minimiser`, which `to_weights` turns into weights."""
    found = []

    def weights(c: Array) -> tuple[Array, mpfr]:
        found.append(minimiser(c))
        return to_weights @ found[-1], gmpy2.inf()

    blended_vector(weights, 1 / conjugate(last))
    return found[-1]


def _orthonormaliser(gram: Array, ridge: mpfr) -> Array:
    scales = vector(gmpy2.rec_sqrt(entry.real) for entry in gram.diagonal())
    return scales[:, None] * inverse_cholesky(gram * scales * scales[:, None], ridge)


def _squared(values: Array) -> Array:
    """|values|², without the square root that `abs` takes."""
    return elementwise(lambda z: gmpy2.norm(z) if isinstance(z, gmpy2.mpc) else z * z, values)
