"""The default model of noisy data.

Divided differences amplify noise where the points are dense, so plain singular values follow the
spacing. Balanced ones level off at the size of the noise, and those above it give the order. The
stacked matrices then place the poles, and least squares on all samples gives the rest.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, ascending_order, is_complex, largest
from hiprec_rational.methods.loewner.inexact.raising import Measured, near, raised
from hiprec_rational.methods.loewner.inexact.residues import refitted
from hiprec_rational.methods.loewner.method import Model
from hiprec_rational.methods.loewner.truncation import Profile
from hiprec_rational.methods.measure import largest_entries, rms_error
from hiprec_rational.problem.noise import noise_of, rounding_of
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import core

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
# The refit has no weights, so even the right poles leave a few times the noise in small values.
_NEAR_RELATIVE_NOISE = 5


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
    along = ascending_order(table.x)
    places = np.linspace(0, len(along) - 1, max(2, len(along) * _MOST_VALUES // rows))
    kept = along[np.round(places).astype(int)]
    return Table(table.x[kept], table.y[kept], None, table.warnings)


def settled(
    model_of: Callable[[int], Model],
    first: Model,
    profile: Profile,
    target: Target,
    table: Table,
    stable: bool,
) -> Model:
    """The first model refitted and pruned, or one of more singular vectors if that is far better.

    The singular value of a constant term or of a weak resonance can lie under the ceiling of the
    noise. Without its vector the other poles move to make up for it.
    """
    noise = None if target.samples is None else noise_of(target.samples)
    goal = noise.rms if noise else rounding_of(table.y, target.data_digits)

    @cache
    def trial(vectors: int) -> Measured:
        return _pruned(model_of(vectors), table, stable)

    best = raised(trial, _pruned(first, table, stable), near(goal), profile, table)
    if noise is None or not noise.is_relative:
        return best.model
    # The noise of the largest values can hide a weak resonance. More vectors may also just follow
    # that noise, so they are kept only if they bring the small values near their own.
    weights, allowed = _relative_weights(table), _NEAR_RELATIVE_NOISE * noise.ratio

    def fits_small_values(found: Measured) -> bool:
        return bool(rms_error(found.model.rational, table, weights) <= allowed)

    further = raised(trial, best, fits_small_values, profile, table)
    return (further if fits_small_values(further) else best).model


def _relative_weights(table: Table) -> Array:
    """1/|f|, by the largest of three neighbours, so that a zero crossing does not count."""
    along = ascending_order(table.x)
    sizes = np.pad(largest_entries(table.y[along]), 1, "edge")
    sizes = np.maximum(np.maximum(sizes[:-2], sizes[2:]), sizes[1:-1])
    return 1 / np.where(sizes > 0, sizes, largest(sizes))[np.argsort(along)]


def _pruned(model: Model, table: Table, stable: bool) -> Measured:
    """The refitted model, without the poles that it does as well without, and its RMS error.

    A far pole may only stand for the constant term, and one between real samples for noise.
    """
    r = model.rational
    poles, best = core(r).poles(), refitted(r, table, stable=stable)
    error, reach = rms_error(best[0], table), largest(table.x)
    allowed = _AFFORDABLE * error
    among = [] if is_complex(table.x) else core(r).real_poles(min(table.x), max(table.x))
    far = sorted((p for p in poles if abs(p) > reach and p.imag >= 0), key=abs, reverse=True)
    for suspect in (*among, *far[:_FAR_TRIES]):
        others = poles[(poles != suspect) & (poles != suspect.conjugate())]
        trial = refitted(r, table, stable=stable, poles=others)
        if (higher := rms_error(trial[0], table)) <= allowed:
            best, poles, error = trial, others, higher
    return Measured(replace(model, rational=best[0], realization=best[1]), error)
