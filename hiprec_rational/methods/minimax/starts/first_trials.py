"""First trials for the Remez exchange."""

from collections.abc import Callable

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    Degrees,
    Iterate,
    interpolate,
)
from hiprec_rational.methods.minimax.exchange.levelling import level_by_eigenvalues
from hiprec_rational.methods.minimax.exchange.reference import Trial, alternating, survey
from hiprec_rational.methods.minimax.exchange.remez import is_settled
from hiprec_rational.methods.minimax.standard_form.problem import Problem
from hiprec_rational.methods.minimax.starts.continuation import Guess, chebyshev_nodes
from hiprec_rational.methods.quotient import cauchy_basis

_ACCURACY_BITS = 48
_LAWSON_STEPS = 15


def surveyed(problem: Problem, trial: Trial) -> Trial:
    """`trial` with all the peaks of its error, and not only one between each two nodes."""
    if is_settled(trial):
        return trial
    with working(problem.bits(trial.lower, trial.points, _ACCURACY_BITS)):
        return survey(problem, trial.iterate, trial.degrees, trial.points)


def from_nodes(problem: Problem, guess: Guess) -> Trial:
    """The interpolant at the guessed nodes."""

    def build() -> Iterate:
        target, weight = problem.sample(guess.nodes)
        return interpolate(guess.nodes, target / weight, weight, guess.degrees, guess.guard)

    return _trial(problem, guess, build)


def from_reference(problem: Problem, guess: Guess) -> Trial:
    """The function whose error is level at the ends and midway between the guessed nodes."""
    with working(problem.bits(guess.level, guess.nodes, _ACCURACY_BITS)):
        walls = np.r_[problem.anchors[:1], guess.nodes, problem.anchors[-1:]]
        reference = problem.between(walls[:-1], walls[1:])
        # An end where the weight vanishes has no error to level.
        usable = problem.sample(walls[[0, -1]])[1] > problem.sample(reference[[0, -1]])[1] / 1024
        reference[[0, -1]] = np.where(usable, walls[[0, -1]], reference[[0, -1]])
    return _levelled(problem, guess, reference)


def from_lawson(problem: Problem, degrees: Degrees) -> Trial:
    """The function whose error is level where that of an AAA-Lawson fit of like size peaks."""
    from hiprec_rational.methods.aaa.start import near_best

    count = sum(degrees) + 2
    with working(problem.resolution + 64):
        t = problem.grid(chebyshev_nodes(problem.anchors[0], problem.anchors[-1], count))
        t = t[problem.sample(t)[1] > 0]
        target, weight = problem.sample(t)
        values = target / weight
        fit = near_best(t, values[:, None], -(-sum(degrees) // 2), _LAWSON_STEPS, weight)
        basis = cauchy_basis(t, fit.quotient.nodes)
        r = np.dot(basis, fit.quotient.numerator[:, 0]) / np.dot(basis, fit.quotient.denominator)
        reference = t[alternating(target - weight * r, count)]
        if len(reference) < count:
            raise Breakdown
        nodes = problem.between(reference[:-1], reference[1:])
    return _levelled(problem, Guess(degrees, nodes, fit.max_error, 0), reference)


def _levelled(problem: Problem, guess: Guess, reference: Array) -> Trial:
    def build() -> Iterate:
        return level_by_eigenvalues(problem, guess.degrees, reference, guess.guard)

    return _trial(problem, guess, build).levelled_on(reference)


def _trial(problem: Problem, guess: Guess, build: Callable[[], Iterate]) -> Trial:
    """Build and survey an iterate, in more bits if its error is smaller than was guessed."""
    nodes = guess.nodes
    bits = problem.bits(guess.level / 2**32, nodes, _ACCURACY_BITS)
    while True:  # The bits rise each time, and `problem.bits` is bounded.
        with working(bits):
            iterate = build()
            samples = np.r_[problem.anchors, problem.between(nodes[:-1], nodes[1:])]
            level = largest(problem.errors(iterate, samples))
            if problem.bits(level, nodes, _ACCURACY_BITS) <= bits:
                return survey(problem, iterate, guess.degrees, nodes)
            bits = problem.bits(level * (level / problem.scale), nodes, _ACCURACY_BITS + 32)
