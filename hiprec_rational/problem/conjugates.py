"""Samples of real systems, for which f(z̄) is the conjugate of f(z)."""

from dataclasses import replace

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, conjugate, real_part
from hiprec_rational.errors import InputError
from hiprec_rational.problem.samples import Table


def check_response(points: Array) -> None:
    """Refuse points that cannot be those of a frequency response."""
    if all(x.imag == 0 for x in points):
        raise InputError("A frequency response is sampled at x = iω, but all the points are real.")


def completed(table: Table) -> Table:
    """The samples with those at the conjugate points added, and real values at real points."""
    present = set(table.x)
    lacking = np.array([x.conjugate() not in present for x in table.x])
    on_axis = np.array([x.imag == 0 for x in table.x])
    check_response(table.x)

    def extended(values: Array) -> Array:
        values = values.copy()
        values[on_axis] = real_part(values[on_axis])
        return np.concatenate([values, conjugate(values[lacking])])

    slopes = None if table.derivatives is None else extended(table.derivatives)
    return replace(table, x=extended(table.x), y=extended(table.y), derivatives=slopes)


def conjugate_positions(points: Array, *values: Array) -> Array | None:
    """Where each point's conjugate stands, if all are there and hold the conjugate values."""
    position = {x: index for index, x in enumerate(points)}
    if any(x.conjugate() not in position for x in points):
        return None
    partners = np.array([position[x.conjugate()] for x in points], dtype=int)
    return partners if all((v[partners] == conjugate(v)).all() for v in values) else None
