"""The default model of noisy data.

Divided differences amplify noise where the points are dense, so plain singular values follow the
spacing. Balanced ones level off at the size of the noise, and those above it give the order. The
stacked matrices then place the poles, and least squares on all samples gives the rest.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, largest, norm
from hiprec_rational.errors import HiprecError
from hiprec_rational.methods.loewner.method import Model
from hiprec_rational.methods.loewner.residues import refitted
from hiprec_rational.problem.noise import noise_of
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# The balanced singular values of pure noise stay below this multiple of its standard deviation.
_NOISE_CEILING = 5
# A frequency response that is written with no more digits than this is noisy by its rounding.
_ROUNDED_DIGITS = 8
# More values than this gain the poles little, and make the SVD of full rank slow.
_MOST_VALUES = 1200
# A pole is dropped if the RMS error grows by no more than this factor.
_AFFORDABLE = 1.1
# Each try is a refit, and a constant matrix seldom takes more poles than this.
_FAR_TRIES = 4
# A model whose RMS error is this many times the noise may lack a singular vector. At most so many
# are added, each of which must divide the error by the last figure.
_SUSPECT_ERROR, _FURTHER_VECTORS, _CLEAR_GAIN = 1.5, 3, 1.25
_JUST_BELOW = 0.99  # The order is counted from singular values that are only roughly known.


def noise_ceiling(target: Target) -> mpfr | None:
    """The level below which balanced singular values are noise. None for data without noise."""
    if target.samples is None or target.function is not None:
        return None
    y, noise = target.table().y, noise_of(target.samples)
    digits = target.data_digits or math.inf
    if noise is not None:
        deviation = noise.largest
    elif target.is_frequency_response and digits <= _ROUNDED_DIGITS:
        deviation = largest(y) * gmpy2.exp10(-digits)
    else:
        return None
    return _NOISE_CEILING * deviation * gmpy2.sqrt(max(y.shape[1:], default=1))


def thinned(table: Table, is_completed: bool) -> Table:
    """Every k-th sample along the axis, if there are too many for a quick SVD."""
    rows = len(table.x) * max(table.y.shape[1:], default=1) * (2 if is_completed else 1)
    if rows <= _MOST_VALUES:
        return table
    along = sorted(range(len(table.x)), key=lambda i: (table.x[i].real, table.x[i].imag))
    places = np.linspace(0, len(along) - 1, max(2, len(along) * _MOST_VALUES // rows))
    kept = np.array(along)[np.round(places).astype(int)]
    return Table(table.x[kept], table.y[kept], None, table.warnings)


def settled(
    model_above: Callable[[mpfr], Model], first: Model, target: Target, table: Table, stable: bool
) -> Model:
    """The first model refitted and pruned, or one of more singular vectors if that is far better.

    The singular value of a constant term can lie just under the ceiling of the noise. Without its
    vector the other poles move to make up for it.
    """
    noise = None if target.samples is None else noise_of(target.samples)
    best, error = _pruned(first, table, stable)
    for _ in range(_FURTHER_VECTORS):
        if noise is None or error <= _SUSPECT_ERROR * noise.rms or not best.singular_values[-1]:
            break
        try:
            larger = model_above(_JUST_BELOW * best.singular_values[-1])
            trial, lower = _pruned(larger, table, stable)
        except HiprecError:  # The samples support no higher order.
            break
        if _CLEAR_GAIN * lower > error:
            break
        best, error = trial, lower
    return best


def _pruned(model: Model, table: Table, stable: bool) -> tuple[Model, mpfr]:
    """The refitted model, without the poles that it does as well without, and its RMS error.

    A far pole may only stand for the constant term, and one between real samples for noise.
    """
    r = model.rational
    poles, best = core(r).poles(), refitted(r, table, stable=stable)
    error, reach = _rms_error(best[0], table), largest(table.x)
    allowed = _AFFORDABLE * error
    among = [] if is_complex(table.x) else core(r).real_poles(min(table.x), max(table.x))
    far = sorted((p for p in poles if abs(p) > reach and p.imag >= 0), key=abs, reverse=True)
    for suspect in (*among, *far[:_FAR_TRIES]):
        others = poles[(poles != suspect) & (poles != suspect.conjugate())]
        trial = refitted(r, table, stable=stable, poles=others)
        if (raised := _rms_error(trial[0], table)) <= allowed:
            best, poles, error = trial, others, raised
    return replace(model, rational=best[0], realization=best[1]), error


def _rms_error(model: Rational, table: Table) -> mpfr:
    differences: Array = table.y - core(model).values(table.x).reshape(table.y.shape)
    return norm(differences) / gmpy2.sqrt(differences.size)
