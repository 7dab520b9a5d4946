"""The fast step: Newton's method on the points where r interpolates f.

Moving the m + n + 1 nodes z_j changes R by s/q², to first order, where s is a polynomial of degree
m + n. To level log|error| at the m + n + 2 peaks between the nodes is therefore to interpolate s.
"""

from contextlib import suppress

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, elementwise, largest, vector
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    all_finite,
    interpolate,
    node_products,
)
from hiprec_rational.methods.minimax.exchange.reference import ErrorSamples, Trial, climb, errors_at
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts.continuation import Guess

# Newton's method needs under 10 steps from a good guess. Past these caps the exchange does better.
_STEPS, _HALVINGS = 30, 4
# This step only levels the error to about three digits, so its peaks need not be sharp.
_ACCURACY_BITS, _CLIMBING_STEPS = 24, 4
# A full step must lessen the unevenness by one part in this many (Armijo's rule).
_SUFFICIENT_DECREASE = 10
# The error may be this many bits smaller than was guessed without a second pass.
_GUESS_SLACK_BITS = 16
_RETRY_BITS = 32
# The largest change in the logarithm of a gap between nodes, in one step.
_LONGEST_STEP = 3


def level_by_nodes(form: StandardForm, guess: Guess, tolerance: float) -> tuple[Trial, Array]:
    """The trial whose spread is within `tolerance`, or else the last one, and its nodes."""
    trial, nodes = _interpolant(form, guess), guess.nodes
    with suppress(Breakdown):
        for _ in range(_STEPS):
            if trial.spread < tolerance:
                break
            with working(form.bits(trial.lower, nodes, _ACCURACY_BITS)):
                trial, nodes = _damped_step(form, trial, nodes)
    return trial, nodes


def _damped_step(form: StandardForm, trial: Trial, nodes: Array) -> tuple[Trial, Array]:
    """Stretch the gaps between nodes and anchors, which keeps their order and their clustering."""
    moves = _newton_moves(form, trial, nodes)
    points = np.r_[nodes, form.anchors]
    order = np.argsort(points)
    points, moves = points[order], np.r_[moves, 0 * form.anchors][order]
    rates = np.diff(moves) / np.diff(points)
    if not all_finite(rates):
        raise Breakdown
    length = min(1, _LONGEST_STEP / largest(rates))
    for _ in range(_HALVINGS):
        gaps = np.diff(points) * elementwise(gmpy2.exp, length * rates)
        moved = _laid_out(gaps, form.anchors, np.flatnonzero(order >= len(nodes)))
        try:
            new = _interpolant(form, Guess(trial.degrees, moved, trial.lower, trial.iterate.guard))
            if _unevenness(new) < (1 - length / _SUFFICIENT_DECREASE) * _unevenness(trial):
                return new, moved
        except Breakdown:
            pass
        length /= 2
    raise Breakdown


def _newton_moves(form: StandardForm, trial: Trial, nodes: Array) -> Array:
    """The first-order moves of the nodes that give all peaks one height."""
    t, errors, _, weight, q = trial.peaks
    logs = elementwise(gmpy2.log, np.abs(errors))
    # The barycentric weights of s. They have one sign, as both ω′ and the errors alternate.
    shares = q * q * np.abs(errors) / (weight * node_products(t))
    terms = shares * (logs - np.dot(shares, logs) / shares.sum())
    s = vector(np.prod(gaps := z - t) * np.sum(terms / gaps) for z in nodes)

    h = np.minimum(np.diff(t), form.clearance(nodes)) * gmpy2.sqrt(form.noise() / trial.lower)
    (goal, weight), (p, q) = form.sample(nodes + h), trial.iterate.parts(nodes + h)
    slopes = (goal / weight - p / q) / h
    return gmpy2.sign(errors[-1]) * s / (q * q * slopes)


def _laid_out(gaps: Array, anchors: Array, positions: Array) -> Array:
    """The nodes with these gaps, scaled to fit between the anchors at `positions` among them."""
    pieces = []
    for k in range(len(anchors) - 1):
        sums = np.cumsum(gaps[positions[k] : positions[k + 1]])
        pieces.append(anchors[k] + (anchors[k + 1] - anchors[k]) * (sums[:-1] / sums[-1]))
    return np.concatenate(pieces)


def _unevenness(trial: Trial) -> float:
    """The standard deviation of the logarithms of the peaks' heights."""
    return float(np.std([float(gmpy2.log(abs(error) / trial.upper)) for error in trial.errors]))


def _interpolant(form: StandardForm, guess: Guess) -> Trial:
    """The interpolant at the nodes, with one peak from each cell that they bound.

    The precision starts from what the guessed level needs, and rises if the error is smaller.
    """
    nodes, degrees, guard = guess.nodes, guess.degrees, guess.guard
    walls = np.r_[form.anchors[:1], nodes, form.anchors[-1:]]
    bits = form.bits(guess.level / 2**_GUESS_SLACK_BITS, nodes, _ACCURACY_BITS)
    while True:  # The bits rise each time, and `form.bits` is bounded.
        with working(bits):
            goal, weight = form.sample(nodes)
            r = interpolate(nodes, goal / weight, weight, degrees, guard)
            samples = errors_at(form, r, _samples(form, nodes))
            starts = samples.at(_largest_in_each_cell(nodes, samples))
            bits, guard = form.bits(min(np.abs(starts.errors)), nodes, _ACCURACY_BITS), r.guard
            if bits <= working_bits():
                form.check_resolved(largest(starts.errors), degrees)
                peaks = climb(form, r, starts, walls[:-1], walls[1:], _CLIMBING_STEPS)
                trial = Trial(r, degrees, peaks, form.is_relative)
                if not trial.lower:
                    raise Breakdown
                return trial
            bits += _RETRY_BITS


def _samples(form: StandardForm, nodes: Array) -> Array:
    """Where peaks may be: mid-cell, or at or beside an anchor."""
    points = np.sort(np.r_[nodes, form.anchors])
    low, high = points[:-1], points[1:]
    middles = form.between(low, high)
    beside = (form.clearance(low) == 0) | (form.clearance(high) == 0)
    quarters = [form.between(a[beside], b[beside]) for a, b in ((low, middles), (middles, high))]
    return np.concatenate([form.anchors, middles, *quarters])


def _largest_in_each_cell(nodes: Array, samples: ErrorSamples) -> list[int]:
    sizes = np.abs(samples.errors)
    best: dict[int, int] = {}
    for i, cell in enumerate(np.searchsorted(nodes, samples.points).tolist()):
        if cell not in best or sizes[i] > sizes[best[cell]]:
            best[cell] = i
    if len(best) <= len(nodes):
        raise Breakdown
    return [best[cell] for cell in sorted(best)]
