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
from hiprec_rational.methods.minimax.exchange.reference import Curve, Trial, climb, curve
from hiprec_rational.methods.minimax.standard_form.problem import Problem
from hiprec_rational.methods.minimax.starts.continuation import Guess

_STEPS = 30
_HALVINGS = 4
_ACCURACY_BITS = 24
# The largest change in the logarithm of a gap between nodes, in one step.
_LONGEST_STEP = 3


def level_by_nodes(problem: Problem, guess: Guess, tolerance: float) -> tuple[Trial, Array]:
    """The trial whose spread is within `tolerance`, or else the last one, and its nodes."""
    trial, nodes = _interpolant(problem, guess), guess.nodes
    with suppress(Breakdown):
        for _ in range(_STEPS):
            if trial.spread < tolerance:
                break
            with working(problem.bits(trial.lower, nodes, _ACCURACY_BITS)):
                trial, nodes = _damped_step(problem, trial, nodes)
    return trial, nodes


def _damped_step(problem: Problem, trial: Trial, nodes: Array) -> tuple[Trial, Array]:
    """Stretch the gaps between nodes and anchors, which keeps their order and their clustering."""
    moves = _newton_moves(problem, trial, nodes)
    points = np.r_[nodes, problem.anchors]
    order = np.argsort(points)
    points, moves = points[order], np.r_[moves, 0 * problem.anchors][order]
    rates = np.diff(moves) / np.diff(points)
    if not all_finite(rates):
        raise Breakdown
    length = min(1, _LONGEST_STEP / largest(rates))
    for _ in range(_HALVINGS):
        gaps = np.diff(points) * elementwise(gmpy2.exp, length * rates)
        moved = _laid_out(gaps, problem.anchors, np.flatnonzero(order >= len(nodes)))
        try:
            new = _interpolant(
                problem, Guess(trial.degrees, moved, trial.lower, trial.iterate.guard)
            )
            if _unevenness(new) < (1 - length / 10) * _unevenness(trial):
                return new, moved
        except Breakdown:
            pass
        length /= 2
    raise Breakdown


def _newton_moves(problem: Problem, trial: Trial, nodes: Array) -> Array:
    """The first-order moves of the nodes that give all peaks one height."""
    t, errors, _, weight, q = trial.peaks
    logs = elementwise(gmpy2.log, np.abs(errors))
    # The barycentric weights of s. They have one sign, as both ω′ and the errors alternate.
    shares = q * q * np.abs(errors) / (weight * node_products(t))
    terms = shares * (logs - np.dot(shares, logs) / shares.sum())
    s = vector(np.prod(gaps := z - t) * np.sum(terms / gaps) for z in nodes)

    h = np.minimum(np.diff(t), problem.clearance(nodes)) * gmpy2.sqrt(problem.noise() / trial.lower)
    (target, weight), (p, q) = problem.sample(nodes + h), trial.iterate.parts(nodes + h)
    slopes = (target / weight - p / q) / h
    return gmpy2.sign(errors[-1]) * s / (q * q * slopes)


def _laid_out(gaps: Array, anchors: Array, positions: Array) -> Array:
    """The nodes with these gaps, scaled to fit between the anchors at `positions` among them."""
    pieces = []
    for k in range(len(anchors) - 1):
        sums = np.cumsum(gaps[positions[k] : positions[k + 1]])
        pieces.append(anchors[k] + (anchors[k + 1] - anchors[k]) * (sums[:-1] / sums[-1]))
    return np.concatenate(pieces)


def _unevenness(trial: Trial) -> float:
    return float(np.std([float(gmpy2.log(abs(error) / trial.upper)) for error in trial.errors]))


def _interpolant(problem: Problem, guess: Guess) -> Trial:
    """The interpolant at the nodes, with one peak from each cell that they bound.

    The precision starts from what the guessed level needs, and rises if the error is smaller.
    """
    nodes, degrees, guard = guess.nodes, guess.degrees, guess.guard
    walls = np.r_[problem.anchors[:1], nodes, problem.anchors[-1:]]
    bits = problem.bits(guess.level / 2**16, nodes, _ACCURACY_BITS)
    while True:  # The bits rise each time, and `problem.bits` is bounded.
        with working(bits):
            target, weight = problem.sample(nodes)
            r = interpolate(nodes, target / weight, weight, degrees, guard)
            samples = curve(problem, r, _samples(problem, nodes))
            starts = samples.at(_largest_in_each_cell(nodes, samples))
            bits, guard = problem.bits(min(np.abs(starts.errors)), nodes, _ACCURACY_BITS), r.guard
            if bits <= working_bits():
                problem.check_resolved(largest(starts.errors), degrees)
                trial = Trial(r, degrees, climb(problem, r, starts, walls[:-1], walls[1:], steps=4))
                if not trial.lower:
                    raise Breakdown
                return trial
            bits += 32


def _samples(problem: Problem, nodes: Array) -> Array:
    """Where peaks may be: mid-cell, or at or beside an anchor."""
    points = np.sort(np.r_[nodes, problem.anchors])
    low, high = points[:-1], points[1:]
    middles = problem.between(low, high)
    beside = (problem.clearance(low) == 0) | (problem.clearance(high) == 0)
    quarters = [problem.between(a[beside], b[beside]) for a, b in ((low, middles), (middles, high))]
    return np.concatenate([problem.anchors, middles, *quarters])


def _largest_in_each_cell(nodes: Array, samples: Curve) -> list[int]:
    sizes = np.abs(samples.errors)
    best: dict[int, int] = {}
    for i, cell in enumerate(np.searchsorted(nodes, samples.points).tolist()):
        if cell not in best or sizes[i] > sizes[best[cell]]:
            best[cell] = i
    if len(best) <= len(nodes):
        raise Breakdown
    return [best[cell] for cell in sorted(best)]
