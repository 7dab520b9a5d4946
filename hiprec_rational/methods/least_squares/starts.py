"""Poles to start from: a Loewner matrix's, a spread along the samples, or another order's."""

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.methods.least_squares.poles import one_of_each_pair
from hiprec_rational.methods.least_squares.problem import Model, Problem

# The Loewner matrix takes at most these samples, and these combinations of a matrix's entries.
_LOEWNER_SAMPLES, _LOEWNER_ENTRIES = 300, 3
# A new pole lies as far from a sample as does its neighbour of this rank.
_NEIGHBOUR = 4
# Spread poles lie this share of their spacing from the samples, so that the basis is well scaled.
_SPREAD_DISTANCE = 0.3
# A real pole for samples on the real line starts here, just beyond them.
_BEYOND = 1.5


class LoewnerPoles:
    """The poles of every order, from one SVD of a balanced Loewner matrix in doubles.

    As functions of the right point λ, the matrix's rows are sums of fractions with f's poles. So
    its leading singular vectors V nearly satisfy λ·V = V·A + a polynomial, and A has those poles.
    Rows and columns are weighted by the root of the points' spacing, as in a quadrature rule.
    """

    def __init__(self, problem: Problem) -> None:
        _, rows = np.unique(_folded(problem), return_index=True)
        rows = rows[evenly(len(rows), _LOEWNER_SAMPLES)]
        x, weights = problem.x[rows], 1 if problem.weights is None else problem.weights[rows]
        mixtures = np.linalg.svd(problem.data, full_matrices=False)[2][:_LOEWNER_ENTRIES]
        y = (problem.y[rows] @ mixtures.T).T / weights
        distances = abs(x[:, None] - x) + np.diag(np.full(len(x), np.inf))
        scales = np.sqrt(np.minimum(distances.min(axis=1), 1) * weights)

        def block(left: Array, values: Array) -> Array:
            entries = (values[:, ::2, None] - y[:, None, 1::2]) / (left[::2, None] - x[1::2])
            return np.nan_to_num(entries * scales[::2, None] * scales[1::2]).reshape(
                -1, len(x) // 2
            )

        matrix = block(x, y)
        if problem.is_real:
            mirrored = block(x.conj(), y.conj())
            matrix = np.vstack([matrix + mirrored, 1j * (matrix - mirrored)])
        self._problem, self._right, self._scales = problem, x[1::2, None], scales[1::2, None]
        matrix = self._real_form(matrix.T)
        if problem.linear:  # A linear term adds a constant to each row.
            constant = self._real_form(self._scales + 0j)
            matrix = matrix - constant @ np.linalg.lstsq(constant, matrix)[0]
        self._vectors = np.linalg.svd(matrix, full_matrices=False)[0] if matrix.size else matrix

    def __call__(self, order: int) -> Array | None:
        """The poles of this order, or None if the matrix is too small to have so many."""
        if order + 2 > min(self._vectors.shape):
            return None
        v = self._vectors[:, :order]
        half = len(self._right)
        values = v[:half] + 1j * v[half:] if self._problem.is_real else v
        powers = self._scales * self._right ** np.arange(1 + self._problem.linear)
        basis = np.hstack([v, self._real_form(powers)])
        shift = np.linalg.lstsq(basis, self._real_form(self._right * values))[0][:order]
        return one_of_each_pair(self._problem, np.linalg.eigvals(shift) + 0j)

    def _real_form(self, values: Array) -> Array:
        return np.vstack([values.real, values.imag]) if self._problem.is_real else values


def spread_poles(problem: Problem, order: int) -> Array:
    """Lightly damped poles beside evenly chosen samples, as vector fitting starts with."""
    x = np.unique(_folded(problem))
    count = order // 2 if problem.is_real else order
    marks = x[np.linspace(0, len(x) - 1, 2 * count + 1).astype(int)]
    poles = _beside(problem, marks[1::2], _SPREAD_DISTANCE * (marks[2::2] - marks[:-1:2]))
    is_odd = problem.is_real and order % 2
    return np.append(poles, _real_pole(problem, x[len(x) // 2])) if is_odd else poles


def resized(problem: Problem, model: Model, order: int, *, exchange: int = 0) -> Array:
    """The model's poles, less those that matter least, and with new ones where it fits worst.

    `exchange` drops at least so many poles more than the order requires.
    """
    orders = problem.orders(model.poles)
    ranked = np.argsort(-_importance(problem, model), kind="stable")
    poles = model.poles[ranked[np.cumsum(orders[ranked]) <= order - exchange]]
    x = problem.arithmetic.lower(_folded(problem))
    errors = (abs(problem.unstack(model.residual)) ** 2).sum(axis=1)
    while lacking := order - problem.orders(poles).sum():
        worst = x[np.argmax(errors)]
        nearest = np.argsort(abs(x - worst))[: _NEIGHBOUR + 1]
        errors[nearest] = 0
        if problem.is_real and lacking == 1:
            new = _real_pole(problem, worst)
        else:
            new = _beside(problem, np.array([worst]), x[nearest[-1:]] - worst)
        poles = np.concatenate([poles, problem.arithmetic.lift(new)])
    return poles


def evenly(count: int, most: int) -> Array:
    """At most `most` indices below `count`, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _importance(problem: Problem, model: Model) -> Array:
    """For each pole, roughly the rise in cost without it, over its share of the order."""
    inverse = problem.arithmetic.inverse(model.r)
    rises = (model.coefficients**2).sum(axis=1) / (inverse**2).sum(axis=1)
    real, imag = problem.arithmetic.parts(problem.terms(model.poles, rises)[0])
    return (real + imag) / problem.orders(model.poles)


def _folded(problem: Problem) -> Array:
    """The points. For a real model, their images in the upper half-plane."""
    is_below = problem.is_real & (problem.arithmetic.parts(problem.x)[1] < 0)
    return np.where(is_below, np.conjugate(problem.x), problem.x)


def _beside(problem: Problem, points: Array, steps: Array) -> Array:
    """Poles at a right angle to the steps from the points. A real model's are not real."""
    steps = np.where(steps != 0, steps, _SPREAD_DISTANCE)
    poles = points + 1j * steps
    if not problem.is_real:
        return poles
    return poles.real + 1j * np.maximum(abs(poles.imag), abs(steps) / 2)


def _real_pole(problem: Problem, point: complex) -> Array:
    """A real pole that acts near the point."""
    if point.real:
        return np.array([np.copysign(_BEYOND, point.real) + 0j])
    return np.array([-(abs(point) or float(problem.slowest)) * _BEYOND + 0j])
