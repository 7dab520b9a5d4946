"""The minimax problem on samples, in a chart: minimise max |a_i·y/(b_i·y)| over complex y.

With g_i the squared error, this is: minimise t subject to g_i(y) ≤ t. A primal-dual interior-point
method applies Newton's method to its optimality conditions, relaxed to λ_i·(t − g_i) = μ, and lets
μ fall. It needs no set of extreme points, so errors of nearly constant modulus do it no harm. The
multipliers λ are the weights at which Lawson's iteration would converge.
"""

from dataclasses import dataclass

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.methods.minimax.plane.chart import Rows

# The gap, which is μ times the number of samples over t, falls by this factor at a time.
_REDUCTION = 8
# Newton steps for one gap. A few suffice, unless the way leads along a curved valley.
_MAX_STEPS = 40
# The steps for one gap end when the next would gain less than this share of it.
_CENTRED = 0.02
# A step keeps Re(new q/old q) above this on the samples. By Rouché's theorem, no pole then crosses
# the boundary of a region.
_LEAST_RATIO = 0.25
# Armijo's share of the predicted gain, and the halvings of a step that may be tried to get it.
_ARMIJO, _HALVINGS = 0.05, 30
# Multipliers stay within this factor of μ/(t − g), so that the step is a good one for the barrier.
_MULTIPLIER_RANGE = 30
# The damping of Newton's matrix changes by this factor, and is raised at most this often in a step.
_DAMPING_FACTOR, _DAMPINGS = 5, 40
# Newton's iteration for t starts below its limit and doubles the least slack until it is near.
_LEVEL_STEPS, _LEVEL_ACCURACY = 60, 1e-9


@dataclass(frozen=True)
class Solution:
    """A point y, with Lawson weights for the rows `rows.at(y)`."""

    y: Array
    weights: Array


def descend(rows: Rows, y: Array, first_gap: float, last_gap: float) -> list[Solution]:
    """The solutions for relative gaps that fall from the first to the last."""
    found, gap, weights = [], max(first_gap, last_gap), None
    while True:
        y, weights = _centred(rows, y, weights, gap)
        found.append(Solution(y, weights))
        if gap <= last_gap:
            return found
        gap = max(gap / _REDUCTION, last_gap)


def _centred(rows: Rows, y: Array, weights: Array | None, gap: float) -> tuple[Array, Array]:
    """Newton's method for one gap."""
    count, damping = len(rows.a), gap
    for _ in range(_MAX_STEPS):
        y = y / np.linalg.norm(y)
        local = rows.at(y)
        height = np.abs(local.a @ y).max()
        local = Rows(local.a / height, local.b)
        mu = gap / count
        value, slacks = _barrier(np.abs(local.a @ y) ** 2, mu)
        central = mu / slacks
        weights = central if weights is None else weights
        weights = weights.clip(central / _MULTIPLIER_RANGE, central * _MULTIPLIER_RANGE)
        step, changes, gain, damping = _newton_step(local, y, weights, slacks, mu, damping)
        length = _step_length(local, y, step, mu, value, gain)
        y = y + length * step
        aim = central - weights * changes / slacks
        weights = np.maximum(weights + length * (aim - weights), weights / _MULTIPLIER_RANGE)
        if gain <= _CENTRED * gap or not length:
            break
        damping = damping / _DAMPING_FACTOR if length == 1 else damping * _DAMPING_FACTOR
    assert weights is not None
    return y, weights


def _barrier(squares: Array, mu: float) -> tuple[float, Array]:
    """The least t − μ·Σ log(t − g_i) over t, and the slacks t − g_i that give it."""
    top = squares.max()
    depths, least = top - squares, mu
    for _ in range(_LEVEL_STEPS):
        shares = mu / (depths + least)
        # Newton's step for 1/Σ shares = 1, which is concave in t and so is never overshot.
        rise = mu * shares.sum() * (shares.sum() - 1) / (shares @ shares)
        least += rise
        if rise <= _LEVEL_ACCURACY * least:
            break
    return top + least - mu * np.log((depths + least) / mu).sum(), depths + least


def _newton_step(
    rows: Rows, y: Array, weights: Array, slacks: Array, mu: float, damping: float
) -> tuple[Array, Array, float, float]:
    """The step in y, the change of the slacks, the predicted gain, and the damping that it took.

    For rows with b·y = 1 and J = a − e·b, the error after a step z is e + J·z/(1 + b·z). Steps are
    orthogonal to y, whose own direction only rescales p and q.
    """
    errors = rows.a @ y
    across = np.linalg.qr(y[:, None], mode="complete")[0][:, 1:]
    b = rows.b @ across
    jacobian = rows.a @ across - errors[:, None] * b
    pull = errors.conj()[:, None] * jacobian
    hermitian = (jacobian.conj().T * weights) @ jacobian
    bilinear = (pull.T * weights) @ b
    bilinear += bilinear.T
    plus, minus = hermitian + bilinear, hermitian - bilinear
    curvature = 2 * np.block([[minus.real, -minus.imag], [plus.imag, plus.real]])
    # The gradients of g_i − t, in the real and imaginary parts of z, and in t.
    slopes = np.column_stack([2 * pull.real, -2 * pull.imag, -np.ones(len(errors))])
    scaled = slopes * np.sqrt(weights / slacks)[:, None]
    matrix = scaled.T @ scaled + np.pad(curvature, (0, 1))
    gradient = slopes.T @ (mu / slacks)
    gradient[-1] += 1
    size = np.trace(hermitian).real / len(hermitian)
    factor, damping = _damped_cholesky(matrix, size, damping)
    step = -np.linalg.solve(factor.T, np.linalg.solve(factor, gradient))
    real, imag = np.split(step[:-1], 2)
    return across @ (real + 1j * imag), -slopes @ step, float(-gradient @ step), damping


def _damped_cholesky(matrix: Array, size: float, damping: float) -> tuple[Array, float]:
    """The problem is not convex, so the diagonal is raised until the matrix is definite."""
    for _ in range(_DAMPINGS):
        try:
            return np.linalg.cholesky(matrix + damping * size * np.eye(len(matrix))), damping
        except np.linalg.LinAlgError:
            damping *= _DAMPING_FACTOR
    return np.eye(len(matrix)) * np.abs(matrix).max(), damping


def _step_length(rows: Rows, y: Array, step: Array, mu: float, value: float, gain: float) -> float:
    """The longest of 1, 1/2, 1/4, … that lowers the barrier enough, or else 0."""
    errors, above, below = rows.a @ y, rows.a @ step, rows.b @ step
    for length in 0.5 ** np.arange(_HALVINGS):
        ratios = 1 + length * below
        if ratios.real.min() >= _LEAST_RATIO:
            squares = np.abs((errors + length * above) / ratios) ** 2
            if _barrier(squares, mu)[0] <= value - _ARMIJO * length * gain:
                return float(length)
    return 0.0
