"""Newton steps on the poles, for the fits that the singular vector leaves far from the best.

Carathéodory–Fejér poles lose accuracy as a singularity grows stronger. To first order, the
functions near p/q are the s/q² with deg s ≤ deg p + deg q. The best of those is a linear problem,
and it moves pole z by s(z)/(p(z)·q′(z)). This is the step of Osborne and Watson's method.
"""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.methods.balanced.grid import Grid
from hiprec_rational.methods.balanced.levelling import Levelled, levelled

# A step costs about five levellings. x^0.1 needs three, and weaker singularities one.
_MAX_STEPS = 6
# A step that does not lower the error is tried again at these fractions of its length.
_DAMPINGS = (1, 0.5, 0.2)
# The steps end when one gains less than this factor.
_LEAST_GAIN = 1.02
# A pole with hardly any residue is sent far away. Its offset changes by e to this power at most.
_MAX_GROWTH = 4


def polished(grid: Grid, model: Levelled, goal: mpfr) -> Levelled:
    """The model with its poles moved until its error at the samples reaches `goal` or stalls."""
    degree = len(model.nodes) - 1
    if not len(model.poles) or degree + len(model.poles) >= len(grid.y) - 1:
        return model
    for _ in range(_MAX_STEPS):
        if model.error <= goal:
            break
        steps, before = _newton_steps(grid, model), model.error
        for damping in _DAMPINGS:
            poles = _moved(grid, model.poles, steps * damping)
            if poles is not None:
                trial = levelled(grid.line, grid.y, poles, degree)
                if trial.error < before:
                    model = trial
                    break
        if model.error * _LEAST_GAIN > before:
            break
    return model


def _newton_steps(grid: Grid, model: Levelled) -> Array:
    poles = model.poles
    tangent = levelled(grid.line, grid.y, np.repeat(poles, 2), len(model.nodes) - 1 + len(poles))
    slopes = ((z - np.delete(poles, k)).prod(initial=mpfr(1)) for k, z in enumerate(poles))
    return vector(
        tangent.numerator(z) / (model.numerator(z) * slope)
        for z, slope in zip(poles, slopes, strict=True)
    )


def _moved(grid: Grid, poles: Array, steps: Array) -> Array | None:
    """The poles after the steps, in exact conjugate pairs. None if one would meet the domain.

    A pole moves in the logarithm of its offset from the nearest sample. So it cannot cross that
    sample, and poles that cluster geometrically can move by large factors.
    """
    real, upper = [], []
    for z, step in zip(poles, steps, strict=True):
        anchor = grid.line.x[grid.line.nearest(z)]
        growth = step / (z - anchor)
        moved = anchor + (z - anchor) * gmpy2.exp(growth / max(abs(growth) / _MAX_GROWTH, 1))
        if not gmpy2.is_finite(moved) or grid.holds(moved.real if z.imag == 0 else moved):
            return None
        if z.imag == 0:
            real.append(moved.real)
        elif z.imag > 0:
            upper.append(moved)
    return vector([*real, *upper, *(z.conjugate() for z in upper)])
