"""The left and right interpolation data of the Loewner framework."""

import random
from dataclasses import dataclass, replace

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, array, identity
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.methods.loewner.choices import Choices
from hiprec_rational.problem.conjugates import conjugate_positions
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.samples import Table
from hiprec_rational.progress import stage


@dataclass(frozen=True)
class Side:
    """A row for each row of the Loewner matrix, or for each column.

    On the left the directions are ℓ and the values ℓᵀ·f(μ). On the right they are r and f(λ)·r.
    """

    points: Array
    directions: Array
    values: Array
    conjugates: Array | None  # Where each row's conjugate stands, if the data are a real system's.
    weights: Array | None = None  # The factors that the directions and values already carry.


@dataclass(frozen=True)
class Interpolation:
    """The data that the Loewner matrices are made of."""

    left: Side
    right: Side
    # Where a left point meets a right one: the row, the column and ℓᵀ·f′·r.
    met_rows: Array
    met_columns: Array
    slopes: Array


@stage("samples")
def left_and_right(table: Table, choices: Choices) -> Interpolation:
    """The samples divided into rows and columns, with a derivative where a point is both."""
    partition, directions = choices.partition(table.x), choices.directions
    values = table.y.reshape(len(table.x), *(table.y.shape[1:] or (1, 1)))
    shared = np.intersect1d(partition.left, partition.right)
    slopes = _derivatives(table, shared, choices.target.function).reshape(
        len(shared), *values.shape[1:]
    )
    smooth = np.array([all(map(gmpy2.is_finite, slope.flat)) for slope in slopes], dtype=bool)
    if len(shared) and not (smooth.all() if choices.needs_derivatives else smooth.any()):
        raise InputError(
            f"The point x = {show(table.x[shared[~smooth][0]], 15)} is in both the left and the "
            "right set, which needs a derivative there. Give derivatives, or use the alternating "
            "partition."
        )
    rows = partition.left[~np.isin(partition.left, shared[~smooth])]
    left, row_samples = _side(table.x, values, rows, directions)
    right, column_samples = _side(table.x, values.swapaxes(1, 2), partition.right, directions)
    if not (len(left.points) and len(right.points)):
        raise InputError("There are too few samples: the left and right sets each need one.")
    met = [
        (i, j, left.directions[i] @ slope @ right.directions[j])
        for sample, slope in zip(shared[smooth], slopes[smooth], strict=True)
        for i in np.flatnonzero(row_samples == sample)
        for j in np.flatnonzero(column_samples == sample)
    ]
    met_rows, met_columns, met_slopes = np.array(met, dtype=object).reshape(-1, 3).T
    data = Interpolation(left, right, met_rows.astype(int), met_columns.astype(int), met_slopes)
    if choices.weights is None:
        return data
    return _scaled(data, choices.weights[row_samples], choices.weights[column_samples])


def _scaled(data: Interpolation, rows: Array, columns: Array) -> Interpolation:
    """The data of diag(rows)·L·diag(columns)."""
    left, right = (
        Side(s.points, s.directions * w[:, None], s.values * w[:, None], s.conjugates, w)
        for s, w in ((data.left, rows), (data.right, columns))
    )
    slopes = data.slopes * rows[data.met_rows] * columns[data.met_columns]
    return replace(data, left=left, right=right, slopes=slopes)


def _derivatives(table: Table, positions: Array, function: Function | None) -> Array:
    if table.derivatives is not None:
        return table.derivatives[positions]
    if function is not None and len(positions):
        return function.derivatives(table.x[positions])
    return np.full(table.y[positions].shape, gmpy2.nan(), dtype=object)


def _side(points: Array, values: Array, chosen: Array, kind: str) -> tuple[Side, Array]:
    """The side, and the sample that each of its rows comes from."""
    partners, ports = conjugate_positions(points[chosen], values[chosen]), values.shape[1]
    if kind == "tangential" and ports > 1:
        directions = _random_directions(len(chosen), ports)
        if partners is not None:
            directions = directions[np.minimum(partners, np.arange(len(chosen)))]
        projected = (directions[:, :, None] * values[chosen]).sum(axis=1)
        return Side(points[chosen], directions, projected, partners), chosen
    samples = np.repeat(chosen, ports)
    if partners is not None:
        partners = (ports * partners[:, None] + np.arange(ports)).ravel()
    directions = np.tile(identity(ports), (len(chosen), 1))
    rows = values[chosen].reshape(len(samples), values.shape[2])
    return Side(points[samples], directions, rows, partners), samples


def _random_directions(count: int, ports: int) -> Array:
    """Real unit vectors, the same at every precision and in every run."""
    draw = random.Random(count * ports).random
    directions = array([[draw() - 0.5 for _ in range(ports)] for _ in range(count)])
    lengths = [gmpy2.sqrt(row @ row) for row in directions]
    return directions.reshape(count, ports) / np.array(lengths, dtype=object)[:, None]
