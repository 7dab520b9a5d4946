"""First trials for the Remez exchange."""

from collections.abc import Callable

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import HiprecError
from hiprec_rational.methods.balanced import BalancedProblem
from hiprec_rational.methods.driver import silenced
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
from hiprec_rational.methods.minimax.standard_form.form import StandardForm, location_bits
from hiprec_rational.methods.minimax.starts.continuation import Guess

# A first trial needs only enough bits of its error to choose the next reference.
_ACCURACY_BITS = 48
# The error may be this many bits smaller than was guessed without a second pass.
_GUESS_SLACK_BITS = 32
# The balanced fit only places the reference, for which a few digits of its error are enough.
_BALANCED_DIGITS = 3
# An end joins the reference if its weight is above this share of its neighbour's.
_LEAST_END_WEIGHT = 2.0**-10


def zero_function(form: StandardForm) -> Trial:
    """R = 0."""
    with working(2 * form.resolution + _ACCURACY_BITS):
        return survey(form, Iterate(vector([mpfr(0)]), vector([mpfr(1)])), (-1, 0), vector([]))


def surveyed(form: StandardForm, trial: Trial) -> Trial:
    """`trial` with all the peaks of its error, and not only one between each two nodes."""
    if is_settled(trial):
        return trial
    with working(form.bits(trial.lower, trial.points, _ACCURACY_BITS)):
        return survey(form, trial.iterate, trial.degrees, trial.points)


def from_nodes(form: StandardForm, guess: Guess) -> Trial:
    """The interpolant at the guessed nodes, which are enough only on a single interval."""
    if form.gaps:
        raise Breakdown

    def build() -> Iterate:
        goal, weight = form.sample(guess.nodes)
        return interpolate(guess.nodes, goal / weight, weight, guess.degrees, guess.guard)

    return _trial(form, guess, build)


def from_reference(form: StandardForm, guess: Guess) -> Trial:
    """The function whose error is level at the ends and midway between the guessed nodes."""
    with working(form.bits(guess.level, guess.nodes, _ACCURACY_BITS)):
        pieces = []
        for a, b in form.intervals:
            walls = np.r_[
                vector([a]), guess.nodes[(a < guess.nodes) & (guess.nodes < b)], vector([b])
            ]
            points = form.between(walls[:-1], walls[1:])
            # An end where the weight vanishes has no error to level.
            ends, beside = (form.sample(t[[0, -1]])[1] for t in (walls, points))
            points[[0, -1]] = np.where(
                ends > _LEAST_END_WEIGHT * beside, walls[[0, -1]], points[[0, -1]]
            )
            pieces.append(points)
        reference = np.concatenate(pieces)[: sum(guess.degrees) + 2]
    if len(reference) < sum(guess.degrees) + 2:
        raise Breakdown
    return _levelled(form, guess, reference)


def from_balanced(form: StandardForm, degrees: Degrees) -> Trial:
    """The function whose error is level where that of a balanced Loewner fit of like size peaks.

    That fit is near the best for a diagonal type with no weight, and its cost grows only as n².
    """
    count, variable = sum(degrees) + 2, form.variable
    order = count - 2 + (variable.parity == "odd") if variable.parity else (count - 1) // 2
    try:
        with silenced():
            r = (
                BalancedProblem(form.target, "fast")
                .fit(order=order, digits=None, verify=_BALANCED_DIGITS)
                .rational
            )
        with working(bits_for(r.digits)):
            extrema = ErrorCurve(r, form.target).extrema()
    except HiprecError as error:
        raise Breakdown from error
    peaks = [e for e in extrema if not variable.parity or e.x >= variable.origin]
    peaks = peaks[:: variable.direction]
    peaks = [peaks[k] for k in alternating(vector(e.error for e in peaks), count)]
    if len(peaks) < count:
        raise Breakdown
    with working(location_bits(form.resolution)):
        t = variable.to_t(vector(e.x for e in peaks))
        # An end or a kink has been rounded on its way through x.
        for anchor in form.anchors:
            t[np.abs(t - anchor) <= abs(anchor) * mpfr(10) ** (1 - r.digits)] = anchor
        nodes = form.between(t[:-1], t[1:])
    return _levelled(form, Guess(degrees, nodes, abs(peaks[0].error), 0), t)


def _levelled(form: StandardForm, guess: Guess, reference: Array) -> Trial:
    def build() -> Iterate:
        return level_by_eigenvalues(form, guess.degrees, reference, guess.guard)

    return _trial(form, guess, build).levelled_on(reference)


def _trial(form: StandardForm, guess: Guess, build: Callable[[], Iterate]) -> Trial:
    """Build and survey an iterate, in more bits if its error is smaller than was guessed."""
    nodes = guess.nodes
    bits = form.bits(guess.level / 2**_GUESS_SLACK_BITS, nodes, _ACCURACY_BITS)
    while True:  # The bits rise each time, and `form.bits` is bounded.
        with working(bits):
            iterate = build()
            samples = np.r_[form.anchors, form.between(nodes[:-1], nodes[1:])]
            level = largest(form.errors(iterate, samples))
            if form.bits(level, nodes, _ACCURACY_BITS) <= bits:
                return survey(form, iterate, guess.degrees, nodes)
            bits = form.bits(
                level * (level / form.scale), nodes, _ACCURACY_BITS + _GUESS_SLACK_BITS
            )
