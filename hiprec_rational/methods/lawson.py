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
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.least_vector.blending import blended_vector
from hiprec_rational.linalg.least_vector.cholesky import inverse_cholesky, least_eigenvector
from hiprec_rational.linalg.least_vector.grams import PlaneGrams, RealGrams, residual_squares
from hiprec_rational.linalg.least_vector.updating import WholeMatrix
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.methods.ties import TIE
from hiprec_rational.progress import report, stage
from hiprec_rational.rational.forms.barycentric import BarycentricCore, cauchy_basis, deviations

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
    """What Lawson's iteration found."""

    quotient: BarycentricCore  # The best iterate, which may be the start.
    history: list[mpfr]  # The maximum error of each step on the samples.


@stage("Lawson")
def lawson(
    x: Array, f: Array, start: BarycentricCore, steps: int, backend: Backend, blend: bool = False
) -> Outcome:
    """Lower the maximum of |f − r|, where `f` has a row for each point of `x`.

    r = n/d keeps the nodes of `start`, but no longer interpolates. Each step minimises
    Σ λ_i·|f_i·d_i − n_i|² subject to Σ λ_i·|d_i|² = 1, and multiplies each λ_i by a power of the
    error at x_i. The root of each minimum is a lower bound on the best error. With `blend`, d is a
    blend of the least singular vectors, as it was for AAA.
    """
    system = _System.of(x, f, start, backend)
    ascent = _Ascent(system.first_weights)
    best, least, iterate = start, system.first_error, start
    history: list[mpfr] = []
    while len(history) < steps and least > ascent.bound * (1 + TIE):
        report(f"step {len(history) + 1}")

        # Solve the weighted least-squares problem, and keep the best iterate.
        iterate = system.solve(ascent.weights, iterate.denominator if blend else None)
        squared_errors, squared_denominators = system.squares(iterate)
        history.append(gmpy2.sqrt(squared_errors.max()))
        if history[-1] < least * (1 - TIE):
            best, least = iterate, history[-1]
        if not 0 < history[-1] < gmpy2.inf():
            break

        # Move the weights toward the samples with the largest errors.
        ascent.update(squared_errors.mean(axis=1), squared_denominators)
    return Outcome(best, history)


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
    """The least-squares problem of a step, with the values divided by their largest, `size`."""

    x: Array
    f: Array
    size: mpfr
    nodes: Array
    basis: Array
    backend: Backend
    first_weights: Array  # These make the first step a true least-squares fit, to first order.
    first_error: mpfr

    @staticmethod
    def of(x: Array, f: Array, start: BarycentricCore, backend: Backend) -> "_System":
        size = largest(f) or mpfr(1)
        with extra_bits(_GUARD_BITS):
            basis, scaled = cauchy_basis(x, start.nodes), f / size
            below = basis @ start.denominator
            error = deviations(f, basis @ start.numerator, below).max()
        heights = np.abs(below)
        for row in np.flatnonzero(heights == 0):  # A pole on a sample.
            heights[row] = epsilon() * largest(basis[row])
        return _System(x, scaled, size, start.nodes, basis, backend, 1 / heights**2, +error)

    def solve(self, weights: Array, last: Array | None) -> BarycentricCore:
        """The step for these λ. Given the `last` denominator, it blends, starting from that."""
        if self.backend.structured:
            return self._by_gram_matrices(weights, last)
        return self._by_svd(weights, last)

    def squares(self, r: BarycentricCore) -> tuple[Array, Array]:
        """The squares of the errors, entry by entry, and of |d|, at each point."""
        with working(self._gram_bits):
            n, d = r.numerator / self.size, r.denominator
            if self.backend.structured:
                residuals, below = self._grams.squares(n, d)
            else:
                residuals, below = residual_squares(self.basis, self.f, n, d)
        errors = residuals * (self.size**2 / below)[:, None]
        errors[below == 0] = gmpy2.inf()
        return errors, below

    def _by_svd(self, weights: Array, last: Array | None) -> BarycentricCore:
        """In an orthonormal basis n is the projection of f·d, and d is a least singular vector."""
        weighted = self.basis * elementwise(gmpy2.sqrt, weights)[:, None]
        lengths = vector(map(norm, weighted.T))
        full, product = self.backend.svd(weighted / lengths), self.backend.matmul
        back = full.v / np.maximum(full.s, epsilon()) / lengths[:, None]
        products = [full.u * entry[:, None] for entry in self.f.T]
        along = [product(adjoint(full.u), part) for part in products]
        across = [part - product(full.u, a) for part, a in zip(products, along, strict=True)]
        matrix = WholeMatrix(np.vstack(across), self.backend)
        if last is None:
            d = back @ matrix.least_vector()[0]
        else:
            d = _blended(lambda c: back @ matrix.constrained_vector(adjoint(back) @ c)[0], last)
        n = back @ (adjoint(full.u) @ (self.f * (weighted @ d)[:, None]))
        return BarycentricCore(self.nodes, n * self.size, d)

    def _by_gram_matrices(self, weights: Array, last: Array | None) -> BarycentricCore:
        """The same from the normal equations, with the extra bits that they lose."""
        accuracy = epsilon()
        with working(self._gram_bits):
            grams, ridge = self._grams(weights), epsilon() * 2**_RIDGE_BITS
            scales = vector(gmpy2.rec_sqrt(entry.real) for entry in grams[0].diagonal())
            both = np.outer(scales, scales)
            plain, squares, *mixed = (gram * both for gram in grams)
            back = inverse_cholesky(plain, ridge)
            along = [matmul(adjoint(back), gram) for gram in mixed]
            across = squares - sum(matmul(adjoint(a), a) for a in along)
            factor = inverse_cholesky(across, ridge * len(mixed))
            if last is None:
                d = least_eigenvector(factor, plain, back, accuracy)
            else:
                d = _blended(lambda c: factor @ (adjoint(factor) @ c), last / scales)
            n = back @ np.array([a @ d for a in along]).T
            return BarycentricCore(self.nodes, n * (self.size * scales[:, None]), d * scales)

    @cached_property
    def _is_real(self) -> bool:
        return not is_complex(self.x) and not is_complex(self.nodes)

    @cached_property
    def _gram_bits(self) -> int:
        """The normal equations lose bits to the condition number, and real ones to close nodes."""
        lost = min(max(gmpy2.get_exp(self.size / self.first_error), 0), working_bits())
        if self._is_real and len(self.x) > 1:
            gaps = np.diff(np.sort(self.x))
            lost += gmpy2.get_exp(gaps.sum() / gaps.min())
        return working_bits() + lost + _GUARD_BITS

    @cached_property
    def _grams(self) -> RealGrams | PlaneGrams:
        copies = 2 if self._is_real else self.f.shape[1] + 4
        need = copies * self.basis.size * memory.number_bytes(working_bits(), not self._is_real)
        memory.require(need, "Lawson's iteration", "Use fewer samples or a lower degree.")
        if self._is_real:
            return RealGrams(cauchy_basis(self.x, self.nodes), self.nodes, self.f)
        return PlaneGrams(self.basis, self.f, self.first_weights)


def _blended(minimiser: Callable[[Array], Array], last: Array) -> Array:
    return blended_vector(lambda c: (minimiser(c), gmpy2.inf()), 1 / conjugate(last))[0]
