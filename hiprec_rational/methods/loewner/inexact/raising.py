"""Raising the default order while the measured error still falls markedly.

Singular values only suggest an order. Bounds on what noise adds to them are pessimistic, and those
of a delay or of graded points can look like a plateau of noise. The error on the samples decides.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import is_complex, rms
from hiprec_rational.errors import HiprecError
from hiprec_rational.methods.loewner.method import Model
from hiprec_rational.methods.loewner.truncation import Profile
from hiprec_rational.methods.measure import rms_error
from hiprec_rational.problem.noise import noise_of, rounding_of
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import core

# A model whose RMS error is this many times the samples' own may lack a singular vector.
_SUSPECT_ERROR = 1.5
# Each step must divide the error by this. A vector that only fits noise gains a few percent.
_CLEAR_GAIN = 1.25
# An odd order often gains nothing, so the search ends only after this many steps without gain.
_MOST_MISSES = 2
_MOST_STEPS = 12  # Each costs a projection and its poles.
# Singular values within this many bits are taken in one step, as the pair of a resonance is.
_CLUSTER_BITS = 0.015
# A pole among real samples is more often an artefact than not, so it must gain this factor.
_POLE_PENALTY = 10
# A leap past a plateau takes many vectors at once, so it must gain more than a step does.
_LEAP_GAIN = 10
_HIGHEST_LEAP = 120  # A model of higher order takes minutes.
# A leap to full order interpolates any noise. It is tried only if the RMS error exceeds this share
# of the values' RMS.
_UNEXPLAINED = 0.5


class Measured(NamedTuple):
    """A model and its RMS error."""

    model: Model
    error: mpfr


def near(goal: mpfr) -> Callable[[Measured], bool]:
    """The test of whether an error is about that of the samples themselves."""
    return lambda found: bool(found.error <= _SUSPECT_ERROR * goal)


def raised(
    trial: Callable[[int], Measured],
    first: Measured,
    suffices: Callable[[Measured], bool],
    profile: Profile,
    table: Table,
) -> Measured:
    """The first model, or the `trial` of more singular vectors if that is clearly better."""
    best, vectors, misses = first, first.model.vectors, 0
    for _ in range(_MOST_STEPS):
        if misses == _MOST_MISSES or vectors >= profile.rank or suffices(best):
            break
        vectors = profile.count_above(profile.logs[vectors] - _CLUSTER_BITS)
        misses += 1
        with suppress(HiprecError):  # The pencil may be singular, or beyond the precision.
            found = trial(vectors) if vectors < profile.size else best
            vectors = max(vectors, found.model.vectors)
            if _CLEAR_GAIN * _score(found, profile, table) < _score(best, profile, table):
                best, misses = found, 0
    return best


def error_checked(
    model_of: Callable[[int], Model], first: Model, profile: Profile, target: Target, table: Table
) -> Model:
    """The default model of samples of limited accuracy, where it is not refitted."""

    def trial(vectors: int) -> Measured:
        model = model_of(vectors)
        return Measured(model, rms_error(model.rational, table))

    noise = None if target.samples is None else noise_of(target.samples)
    suffices = near(noise.rms if noise else rounding_of(table.y, target.accuracy_digits))
    best = Measured(first, rms_error(first.rational, table))
    # With no noise in sight, what looked like its plateau may be signal down to the last digit.
    last = profile.count_above(profile.data_floor)
    if not noise and not suffices(best) and first.vectors < last <= _HIGHEST_LEAP:
        is_unexplained = best.error > _UNEXPLAINED * rms(table.y)
        if last < profile.size or is_unexplained:
            with suppress(HiprecError):
                found = trial(last)
                best = found if _LEAP_GAIN * found.error < best.error else best
    return raised(trial, best, suffices, profile, table).model


def _score(found: Measured, profile: Profile, table: Table) -> mpfr:
    """The error, scaled up by the share of vectors used, since more vectors also follow more noise.

    An interpolant uses them all, and scores infinity.
    """
    x, spare = table.x, 1 - found.model.vectors / profile.size
    has_pole = not is_complex(x) and len(core(found.model.rational).real_poles(min(x), max(x))) > 0
    return found.error * (_POLE_PENALTY if has_pole else 1) / spare if spare else gmpy2.inf()
