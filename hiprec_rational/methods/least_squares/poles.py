"""Moving poles: to the zeros of a sum of fractions, and back into the stable region.

The stable region has a margin. With v = p for a pole within the samples' reach, it is
Re v ≤ −margin·|v|. For a pole beyond them v = 1/p and it is Re v ≤ −margin, which also keeps the
pole from passing through infinity to the right half-plane.
"""

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.methods.least_squares.problem import Problem

_POLISHING_STEPS = 2
# Newton's method may move a zero by this share of the distance to the next, and no more.
_SAFE_SHARE = 0.1
# A pole is on the edge of the stable region if it is within this many margins of the axis.
_EDGE_MARGINS = 2


def zeros_of(problem: Problem, poles: Array, coefficients: Array) -> Array:
    """The zeros of σ = c₀ + Σ c_j/(x − p_j), given by its coefficients in the basis.

    They are the eigenvalues of A − b·cᵀ/c₀, where (A, b, c, c₀) is a realization of σ.
    """
    arithmetic = problem.arithmetic
    residues, (constant,) = problem.terms(poles, coefficients)
    residues = residues / (constant if constant != 0 else arithmetic.roundoff)
    # The QR iteration keeps the small eigenvalues of a matrix that is graded downward.
    descending = np.argsort(-abs(poles), kind="stable")
    poles, residues = poles[descending], residues[descending]
    if problem.is_real:
        matrix = _real_matrix(problem, poles, residues)
    else:
        matrix = np.diag(poles) - residues
    zeros = one_of_each_pair(problem, arithmetic.eigenvalues(matrix))
    if arithmetic.is_precise:
        return zeros
    return _polished(
        problem, zeros, *(problem.with_conjugates(poles, v) for v in (poles, residues))
    )


def one_of_each_pair(problem: Problem, values: Array) -> Array:
    """Eigenvalues of a real matrix as an array of poles. A complex model's stay as they are."""
    if not problem.is_real:
        return values
    real, imag = problem.arithmetic.parts(values)
    upper = imag > abs(values) * problem.arithmetic.roundoff**0.5
    upper[np.argsort(-imag, kind="stable")[len(values) // 2 :]] = False
    flattest = np.argsort(abs(imag), kind="stable")[: len(values) - 2 * upper.sum()]
    return np.concatenate([values[upper], real[flattest] + 0j])


def admitted(problem: Problem, poles: Array, *, reflect: bool) -> Array:
    """Distinct poles, with any that are not stable reflected, or else moved to the edge."""
    if problem.margin is not None:
        v, edge, is_far = _stability_coordinates(problem, poles)
        real, imag = problem.arithmetic.parts(v)
        moved = np.minimum(-abs(real) if reflect else real, edge) + 1j * imag
        poles = np.where(real > edge, np.where(is_far, 1 / moved, moved), poles)
    repeats = np.tril(poles[:, None] == poles, -1).sum(axis=1)
    if not repeats.any():
        return poles
    return poles - repeats * (abs(poles) + problem.slowest) * problem.arithmetic.roundoff ** (1 / 3)


def stability_constraints(problem: Problem, poles: Array) -> tuple[Array, Array]:
    """G and h, such that to first order the zeros of 1 + δ are stable if G·c ≤ h.

    c holds the coefficients of δ in the basis. Its residue at a pole moves that pole by −c_j.
    """
    v, edge, is_far = _stability_coordinates(problem, poles)
    real, imag = problem.arithmetic.parts(np.where(is_far, v * v, 0 * v - 1))
    double = problem.has_two_columns(poles)
    constants = np.zeros((len(poles), problem.width))
    rows = np.hstack([constants, np.diag(real), -np.diag(imag)[:, double]])
    return rows, edge - problem.arithmetic.parts(v)[0]


def on_the_edge(problem: Problem, poles: Array) -> tuple[Array, Array]:
    """Which poles stability holds at the imaginary axis, and which it holds at infinity."""
    if problem.margin is None:
        return np.zeros(len(poles), bool), np.zeros(len(poles), bool)
    v, edge, is_far = _stability_coordinates(problem, poles)
    is_held = problem.arithmetic.parts(v)[0] > _EDGE_MARGINS * edge
    at_infinity = is_far & (abs(v) < problem.margin**0.5)
    return is_held & ~at_infinity, is_held & at_infinity


def _stability_coordinates(problem: Problem, poles: Array) -> tuple[Array, Array, Array]:
    """v, the largest Re v that is allowed, and whether v is 1/p."""
    is_far = abs(poles) > 1
    v = np.where(is_far, 1 / poles, poles)
    sizes = np.maximum(abs(problem.arithmetic.parts(v)[1]), problem.slowest)
    return v, -(problem.margin or 0) * np.where(is_far, 1, sizes), is_far


def _real_matrix(problem: Problem, poles: Array, residues: Array) -> Array:
    """A − b·cᵀ in real form, with a 2×2 block for each conjugate pair."""
    orders = problem.orders(poles)
    first = np.cumsum(orders) - orders
    pair = first[orders == 2]
    size = int(orders.sum())
    a, b, c = (problem.arithmetic.lift(np.zeros(shape)) for shape in ((size, size), size, size))
    real, imag = problem.arithmetic.parts(poles)
    a[first, first], a[pair + 1, pair + 1] = real, real[orders == 2]
    a[pair, pair + 1], a[pair + 1, pair] = imag[orders == 2], -imag[orders == 2]
    real, imag = problem.arithmetic.parts(residues)
    b[first] += orders
    c[first], c[pair + 1] = real, imag[orders == 2]
    return a - b[:, None] * c


def _polished(problem: Problem, zeros: Array, poles: Array, residues: Array) -> Array:
    """Newton's method on q·σ, since eigenvalues in doubles are right only beside the largest."""
    for _ in range(_POLISHING_STEPS):
        inverses = 1 / (zeros[:, None] - poles)
        sigma, slope = 1 + inverses @ residues, -(inverses**2) @ residues
        steps = sigma / (slope + sigma * inverses.sum(axis=1))
        gaps = abs(zeros[:, None] - problem.with_conjugates(zeros, zeros))
        np.fill_diagonal(gaps, np.inf)
        steps = np.where(problem.has_two_columns(zeros), steps, steps.real)
        zeros = np.where(abs(steps) < _SAFE_SHARE * gaps.min(axis=1), zeros - steps, zeros)
    return zeros
