"""The numerator for given poles, by least squares with Lawson's reweighting.

Partial fractions are an ill-conditioned basis, and Lagrange functions at Leja points are a good
one. So f is first interpolated in multiprecision. What remains is of the size of the final error,
and a correction to it needs only doubles.
"""

from dataclasses import dataclass

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    exponents,
    from_doubles,
    largest,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.linalg.products.threads import scipy_part
from hiprec_rational.memory import require
from hiprec_rational.methods.balanced.line import Line
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.fractions import GUARD_BITS, over_common_denominator

# Lawson's iteration comes within a few percent of its limit in this many steps.
_LAWSON_STEPS = 24
# No weight falls below this fraction of the mean, which keeps the normal equations definite.
_LEAST_WEIGHT = 1e-6
# Lagrange functions stay below this, so that the interpolant is near the final fit.
_LARGEST_BASIS = 50
# Leja points seldom need an exchange. The cap ends a cycle that rounding could cause.
_MAX_SWAPS = 100
# Products of n factors lose log₂ n bits, and the interpolant as many again.
_SPARE_BITS = 40


@dataclass(frozen=True)
class Levelled:
    """r = Σ weights·values/(x − nodes) / Σ weights/(x − nodes), whose denominator has `poles`."""

    poles: Array
    nodes: Array
    weights: Array
    values: Array
    residual: Array  # f − r at the samples as doubles, over `error`.
    error: mpfr  # The largest at the samples.

    def influence(self, pole: mpfr) -> mpfr:
        """The least change of the values that would cancel this pole."""
        with extra_bits(_SPARE_BITS):
            terms = self.weights / (pole - self.nodes)
            return abs(terms @ self.values) / np.abs(terms).sum()

    def numerator(self, z: Scalar) -> Scalar:
        """p(z), where r = p/q and q is monic."""
        with extra_bits(_SPARE_BITS):
            offsets = z - self.nodes
            return (self.weights / offsets) @ self.values * offsets.prod()

    def coefficients(self) -> tuple[Array, Array]:
        """The numerator and the denominator in powers of x."""
        # A pole must keep the working precision relative to its distance from the nodes.
        closeness = (exponents(self.poles) - _reach(self.poles, self.nodes)).max(initial=0)
        bits = working_bits() + GUARD_BITS + int(closeness)
        with extra_bits(_SPARE_BITS):
            sizes = exponents(self.weights * (largest(self.values) or 1))
            terms = (self.weights * self.values)[:, None]
        p = over_common_denominator(self.nodes, terms, sizes, bits)[0][:, 0]
        ones = zeros(len(self.poles), 1) + 1
        return p, over_common_denominator(self.poles, ones, exponents(ones), bits)[1]


@stage("levelling")
def levelled(line: Line, y: Array, poles: Array, degree: int) -> Levelled:
    """Nearly the best fit to the samples with these poles and a numerator of this degree."""
    require(32 * len(y) * (degree + 1), f"A {len(y)}×{degree + 1} basis", "Use fewer samples.")
    chosen = _leja_points(line, poles, degree + 1)
    with extra_bits(_SPARE_BITS):
        for _ in range(_MAX_SWAPS):
            nodes = line.x[chosen]
            weights = _weights(nodes, poles)
            basis = _lagrange_basis(line, chosen, weights)
            if (better := _swapped(basis, chosen)) is None:
                break
            chosen = better
        residual = zeros(len(y))
        for i in np.setdiff1d(np.arange(len(y)), chosen):
            terms = weights / (line.x[i] - nodes)
            residual[i] = y[i] - terms @ y[chosen] / terms.sum()
        size = largest(residual) or mpfr(1)
        correction, rest = _lawson(basis, to_doubles(residual / size))
        values, height = y[chosen] + from_doubles(correction) * size, np.abs(rest).max()
    return Levelled(poles, nodes, weights, values, rest / (height or 1), size * height)


def _leja_points(line: Line, poles: Array, count: int) -> Array:
    """Each next point is the one where ∏(x − chosen)/∏(x − poles) is largest."""
    logs, chosen = np.zeros(len(line.x)), []
    with np.errstate(divide="ignore"):
        for pole in poles:
            logs -= np.log(np.abs(line.offsets_from(pole)))
        for _ in range(count):
            chosen.append(int(np.argmax(logs)))
            logs += np.log(np.abs(line.offsets(chosen[-1])))
    return np.sort(chosen)


def _swapped(basis: Array, chosen: Array) -> Array | None:
    """Better nodes, by the exchanges of the maximum-volume method. None if these are good."""
    if not np.abs(basis).max() > _LARGEST_BASIS:
        return None
    basis, chosen = basis.copy(), chosen.copy()
    for _ in range(_MAX_SWAPS):
        i, k = np.unravel_index(np.argmax(np.abs(basis)), basis.shape)
        if not abs(basis[i, k]) > _LARGEST_BASIS / 2:
            break
        column, chosen[k] = basis[:, k] / basis[i, k], i
        basis -= np.outer(column, basis[i])
        basis[:, k] = column
    return np.sort(chosen)


def _weights(nodes: Array, poles: Array) -> Array:
    """q(z_k)/∏_{j≠k}(z_k − z_j), with which the barycentric denominator is q."""
    one = mpfr(1)
    return vector(
        (z - poles).prod(initial=one).real / (z - np.delete(nodes, k)).prod(initial=one)
        for k, z in enumerate(nodes)
    )


def _lagrange_basis(line: Line, chosen: Array, weights: Array) -> Array:
    """At every sample, the functions with these poles that are 1 at one node and 0 at the rest."""
    with np.errstate(all="ignore"):
        terms = to_doubles(weights / largest(weights)) / np.array([*map(line.offsets, chosen)]).T
        basis = terms / terms.sum(axis=1, keepdims=True)
    basis[chosen] = np.eye(len(chosen))
    return np.nan_to_num(basis, nan=0, posinf=1 / np.finfo(float).eps, neginf=0)


def _lawson(basis: Array, target: Array) -> tuple[Array, Array]:
    """The coefficients of the best step, and its residual."""
    linalg = scipy_part("linalg")
    best, weights = (np.zeros(basis.shape[1]), target), np.ones(len(target))
    for _ in range(_LAWSON_STEPS if target.any() else 0):
        roots = np.sqrt(weights)
        scaled = basis * roots[:, None]
        try:
            factor = linalg.cho_factor(scaled.T @ scaled)
            coefficients = linalg.cho_solve(factor, scaled.T @ (roots * target))
        except np.linalg.LinAlgError:
            break
        rest = target - basis @ coefficients
        if np.abs(rest).max() < np.abs(best[1]).max():
            best = coefficients, rest
        if not rest.any():
            break
        weights = weights * np.abs(rest)
        weights = weights / weights.mean() + _LEAST_WEIGHT
    return best


def _reach(poles: Array, nodes: Array) -> Array:
    """The binary exponent of each pole's distance to the nearest of the ascending nodes."""
    above = np.searchsorted(nodes, vector(pole.real for pole in poles)).clip(0, len(nodes) - 1)
    sides = (exponents(poles - nodes[k]) for k in (above, (above - 1).clip(0)))
    return np.minimum(*sides)
