"""First trials for the Remez exchange."""

from collections.abc import Callable

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.barycentric import level_by_eigenvalues
from hiprec_rational.methods.minimax.continuation import Guess
from hiprec_rational.methods.minimax.interpolant import Iterate, interpolate
from hiprec_rational.methods.minimax.peaks import Trial, survey
from hiprec_rational.methods.minimax.problem import Problem

_ACCURACY_BITS = 48


def surveyed(problem: Problem, trial: Trial) -> Trial:
    """`trial` with all the peaks of its error, and not only one between each two nodes."""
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


COLD = ()
