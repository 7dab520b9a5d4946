"""The Remez exchange: level the error on a reference, move the reference to the peaks, repeat."""

from collections.abc import Iterator

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    Iterate,
    interpolate,
    node_products,
)
from hiprec_rational.methods.minimax.exchange.levelling import level_by_eigenvalues
from hiprec_rational.methods.minimax.exchange.reference import Trial, survey, track
from hiprec_rational.methods.minimax.standard_form.problem import Problem
from hiprec_rational.progress import report

_STEPS = 80
_PATIENCE = 5
_HALVINGS = 4
# Below this spread one Newton step solves the levelling equations well enough.
_NEAR = 0.5


def exchange(problem: Problem, trial: Trial, tolerance: mpfr) -> Iterator[Trial]:
    """`trial` and its successors, until the spread is within `tolerance` or stops improving."""
    yield trial
    lower, spread, stalled = trial.lower, trial.spread, 0
    for step in range(_STEPS):
        if trial.spread <= problem.attainable(tolerance, trial.upper) or not trial.lower:
            return
        report(f"type {trial.degrees}, exchange {step + 1}")
        # Convergence is quadratic, and the peaks must be placed for the step after this one.
        accuracy = -gmpy2.get_exp(max(trial.spread**4, tolerance))
        try:
            with working(problem.bits(trial.lower, trial.points, accuracy + 32)):
                trial = _step(problem, trial)
        except Breakdown:
            return
        yield trial
        improved = trial.lower > lower * (1 + trial.spread / 50) or trial.spread < 0.7 * spread
        stalled = 0 if improved else stalled + 1
        lower, spread = max(lower, trial.lower), min(spread, trial.spread)
        if stalled == _PATIENCE:
            return


def is_settled(trial: Trial) -> bool:
    """Whether a new peak is too unlikely to be worth a search. The final check would find it."""
    return trial.spread < (0.1 if len(trial.points) > 40 else 1e-4)


def _step(problem: Problem, trial: Trial) -> Trial:
    if problem.is_structured and (trial.spread < _NEAR or not trial.degrees[1]):
        try:
            new = _examined(problem, _level_by_newton(problem, trial), trial)
            if new.spread < trial.spread or new.lower > trial.lower or not trial.degrees[1]:
                return new
        except Breakdown:
            pass
    for reference in _references(trial):
        try:
            levelled = level_by_eigenvalues(problem, trial.degrees, reference, trial.iterate.guard)
            return _examined(problem, levelled, trial, reference)
        except Breakdown:
            pass
    raise Breakdown


def _examined(
    problem: Problem, iterate: Iterate, previous: Trial, reference: Array | None = None
) -> Trial:
    if reference is None:
        reference = previous.points[previous.reference]
    if is_settled(previous):
        new = track(problem, iterate, previous.degrees, previous.points)
    else:
        new = survey(problem, iterate, previous.degrees, reference)
    return new.levelled_on(reference)


def _references(trial: Trial) -> Iterator[Array]:
    """The peaks; then, in case those give a pole, references ever nearer the last good one."""
    peaks = trial.points[trial.reference]
    yield peaks
    if trial.source is not None:
        for k in range(1, _HALVINGS):
            yield trial.source + (peaks - trial.source) / 2**k


def _level_by_newton(problem: Problem, trial: Trial) -> Iterate:
    """Level the error in O(n²) operations, exactly for polynomials and else to second order.

    The level is a mean of the peaks' heights, under the weights that annihilate every first-order
    change of R. Interpolation at all points but one then gives R.
    """
    t = trial.points[trial.reference]
    (target, weight), (p, q) = problem.sample(t), trial.iterate.parts(t)
    errors = target - weight * p / q
    shares = q * q / (weight * node_products(t))
    level = np.dot(shares, np.abs(errors)) / shares.sum()
    values = (target - np.where(errors > 0, level, -level)) / weight
    # What is left of the mismatch is least at the point with the largest share.
    kept = np.arange(len(t)) != np.argmax(shares)
    return interpolate(t[kept], values[kept], weight[kept], trial.degrees, trial.iterate.guard)
