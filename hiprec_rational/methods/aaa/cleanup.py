"""Removal of Froissart doublets: spurious poles, each all but cancelled by a zero."""

from itertools import pairwise

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import largest
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.goal import Goal, Record
from hiprec_rational.methods.aaa.greedy import Approximant, on_support
from hiprec_rational.methods.ties import first_largest
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import core

# A pole is suspect if it moves no sample's value by more than this many times the noise.
_SUSPECT = 100
# A fall of the error by the first factor in one step, and then by less than the second in all
# later steps, shows that the samples are rational but for noise.
_CLIFF, _PLATEAU = 1e8, 1e3
# Residues and distances are compared only in order of magnitude.
_DISTANCE_BITS = 64
# A simpler fit may have this many times the error, or the second factor times the noise.
_ERROR_GROWTH, _NOISE_GROWTH = 2, 10


@stage("clean-up")
def simplified(
    data: Data, fit: Approximant, goal: Goal, record: Record, accuracy: int | None
) -> Approximant:
    """The fit without what its goal does not need. The values hold `accuracy` digits."""
    if goal.cleanup:
        noise = _noise_level(data, record.steps, accuracy)
        allowed = max(_ERROR_GROWTH * fit.error, _NOISE_GROWTH * noise)
        if goal.is_met(fit.error, data.scale):
            allowed = min(allowed, goal.tolerance * data.scale)
        before, fit = fit.degree, _without_doublets(data, fit, noise, allowed)
        if fit.degree < before:
            record.warnings.append(
                f"Clean-up removed spurious poles, from degree {before} to degree {fit.degree}."
            )
    # A real system gains two degrees a step, and may have needed only one.
    if data.mirror is not None and len(fit.support) > 1 and fit.degree < len(fit.support):
        last = data.with_conjugate(fit.support[-1])
        exact = goal.cleanup and fit.at_rounding
        if len(last) == 2 and (exact or goal.is_met(fit.error, data.scale)):
            support = [i for i in fit.support if i not in last]
            lower = on_support(data, support, fit.is_blended, free_node=True)
            if (exact and lower.at_rounding) or goal.is_met(lower.error, data.scale):
                return lower
    return fit


def _noise_level(data: Data, steps: list[Approximant], accuracy: int | None) -> mpfr:
    """The size of the errors in the samples."""
    least = min(step.error for step in steps)
    levels = [data.rounding_level, least if any(step.at_rounding for step in steps) else 0]
    if accuracy is not None:
        levels.append(data.scale * mpfr(10) ** (1 - accuracy))
    for before, after in pairwise(steps[:-1]):
        if after.error * _CLIFF < before.error and after.error < least * _PLATEAU:
            levels.append(after.error)
    return max(levels)


def _without_doublets(data: Data, fit: Approximant, noise: mpfr, allowed: mpfr) -> Approximant:
    """Drop the support point nearest each spurious pole, while the error stays within `allowed`.

    A pole is judged by |residue|/distance to the samples, which is the most that it adds to any of
    them. Poles that cluster at a singularity have tiny residues, but are as close to the samples.
    """
    # A doublet adds about as much as the error, so a fit far above the noise has none.
    while len(fit.support) > 1 and fit.error <= _SUSPECT * noise:
        support = _pruned(data, fit.support, _spurious_poles(data, fit, noise))
        if len(support) == len(fit.support):
            break
        simpler = on_support(data, support, fit.is_blended)
        if simpler.error > allowed and data.mirror is not None:
            simpler = on_support(data, support, fit.is_blended, free_node=True)
        if simpler.error > allowed or simpler.degree >= fit.degree:
            break
        fit = simpler
    return fit


def _spurious_poles(data: Data, fit: Approximant, noise: mpfr) -> list[mpfr]:
    r = data.rational(fit.quotient)
    with working(_DISTANCE_BITS):
        return [
            pole
            for pole, residue in zip(core(r).poles(), core(r).residues, strict=True)
            if largest(np.atleast_1d(residue)) <= _SUSPECT * noise * np.abs(data.x - pole).min()
        ]


def _pruned(data: Data, support: list[int], poles: list[mpfr]) -> list[int]:
    kept = list(support)
    for count, pole in enumerate(poles):
        if len(support) - len(kept) > count:
            continue  # The last point was dropped with its conjugate, which serves this pole.
        nearest = kept[first_largest(1 / np.abs(data.x[kept] - pole))]
        kept = [index for index in kept if index not in data.with_conjugate(nearest)] or kept
    return kept
