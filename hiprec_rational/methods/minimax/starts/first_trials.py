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
from hiprec_rational.methods.minimax.exchange.reference import (
    Trial,
    alternating,
    is_settled,
    survey,
)
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts.continuation import Guess, chebyshev_nodes
from hiprec_rational.methods.quotient import cauchy_basis

_ACCURACY_BITS = 48
_LAWSON_STEPS = 15


def surveyed(form: StandardForm, trial: Trial) -> Trial:
    """`trial` with all the peaks of its error, and not only one between each two nodes."""
    if is_settled(trial):
        return trial
    with working(form.bits(trial.lower, trial.points, _ACCURACY_BITS)):
        return survey(form, trial.iterate, trial.degrees, trial.points)


def from_nodes(form: StandardForm, guess: Guess) -> Trial:
    """The interpolant at the guessed nodes."""

    def build() -> Iterate:
        goal, weight = form.sample(guess.nodes)
        return interpolate(guess.nodes, goal / weight, weight, guess.degrees, guess.guard)

    return _trial(form, guess, build)


def from_reference(form: StandardForm, guess: Guess) -> Trial:
    """The function whose error is level at the ends and midway between the guessed nodes."""
    with working(form.bits(guess.level, guess.nodes, _ACCURACY_BITS)):
        walls = np.r_[form.anchors[:1], guess.nodes, form.anchors[-1:]]
        reference = form.between(walls[:-1], walls[1:])
        # An end where the weight vanishes has no error to level.
        usable = form.sample(walls[[0, -1]])[1] > form.sample(reference[[0, -1]])[1] / 1024
        reference[[0, -1]] = np.where(usable, walls[[0, -1]], reference[[0, -1]])
    return _levelled(form, guess, reference)


def from_lawson(form: StandardForm, degrees: Degrees) -> Trial:
    """The function whose error is level where that of an AAA-Lawson fit of like size peaks."""
    from hiprec_rational.methods.aaa.start import near_best

    count = sum(degrees) + 2
    with working(form.resolution + 64):
        t = form.grid(chebyshev_nodes(form.anchors[0], form.anchors[-1], count))
        t = t[form.sample(t)[1] > 0]
        goal, weight = form.sample(t)
        values = goal / weight
        fit = near_best(t, values[:, None], -(-sum(degrees) // 2), _LAWSON_STEPS, weight)
        basis = cauchy_basis(t, fit.quotient.nodes)
        r = np.dot(basis, fit.quotient.numerator[:, 0]) / np.dot(basis, fit.quotient.denominator)
        reference = t[alternating(goal - weight * r, count)]
        if len(reference) < count:
            raise Breakdown
        nodes = form.between(reference[:-1], reference[1:])
    return _levelled(form, Guess(degrees, nodes, fit.max_error, 0), reference)


def _levelled(form: StandardForm, guess: Guess, reference: Array) -> Trial:
    def build() -> Iterate:
        return level_by_eigenvalues(form, guess.degrees, reference, guess.guard)

    return _trial(form, guess, build).levelled_on(reference)


def _trial(form: StandardForm, guess: Guess, build: Callable[[], Iterate]) -> Trial:
    """Build and survey an iterate, in more bits if its error is smaller than was guessed."""
    nodes = guess.nodes
    bits = form.bits(guess.level / 2**32, nodes, _ACCURACY_BITS)
    while True:  # The bits rise each time, and `problem.bits` is bounded.
        with working(bits):
            iterate = build()
            samples = np.r_[form.anchors, form.between(nodes[:-1], nodes[1:])]
            level = largest(form.errors(iterate, samples))
            if form.bits(level, nodes, _ACCURACY_BITS) <= bits:
                return survey(form, iterate, guess.degrees, nodes)
            bits = form.bits(level * (level / form.scale), nodes, _ACCURACY_BITS + 32)
