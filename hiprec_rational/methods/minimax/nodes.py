"""The fast step: Newton's method on the points where r interpolates f.

Moving the m + n + 1 nodes z_j changes R by s/q², to first order, where s is a polynomial of degree
m + n. To level log|error| at the m + n + 2 peaks between the nodes is therefore to interpolate s.
"""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, largest, vector
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.methods.minimax.continuation import Guess
from hiprec_rational.methods.minimax.interpolant import (
    Breakdown,
    Degrees,
    Iterate,
    all_finite,
    interpolate,
    node_products,
)
from hiprec_rational.methods.minimax.peaks import Trial, climb, errors_without_poles
from hiprec_rational.methods.minimax.problem import Problem

_STEPS = 30
_HALVINGS = 4
_ACCURACY_BITS = 24
# The largest change in the logarithm of a gap between nodes, in one step.
_LONGEST_STEP = 3


def level_by_nodes(problem: Problem, guess: Guess, tolerance: float) -> tuple[Trial, Array]:
    """The trial whose spread is within `tolerance`, and its nodes."""
    nodes = guess.nodes
    trial = _interpolant(problem, guess.degrees, nodes, guess.level, guess.guard)
    for _ in range(_STEPS):
        if trial.spread < tolerance:
            return trial, nodes
        with working(problem.bits(trial.lower, nodes, _ACCURACY_BITS)):
            trial, nodes = _damped_step(problem, trial, nodes)
    raise Breakdown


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
            new = _interpolant(problem, trial.degrees, moved, trial.lower, trial.iterate.guard)
            if _unevenness(new) < (1 - length / 10) * _unevenness(trial):
                return new, moved
        except Breakdown:
            pass
        length /= 2
    raise Breakdown


def _newton_moves(problem: Problem, trial: Trial, nodes: Array) -> Array:
    """The first-order moves of the nodes that give all peaks one height."""
    t, r = trial.points, trial.iterate
    logs = elementwise(gmpy2.log, np.abs(trial.errors))
    # The barycentric weights of s. They have one sign, as both ω′ and the errors alternate.
    shares = r.parts(t)[1] ** 2 * np.abs(trial.errors) / (problem.sample(t)[1] * node_products(t))
    terms = shares * (logs - np.dot(shares, logs) / shares.sum())
    s = vector(np.prod(gaps := z - t) * np.sum(terms / gaps) for z in nodes)

    h = np.minimum(np.diff(t), problem.clearance(nodes)) * gmpy2.sqrt(problem.noise() / trial.lower)
    (target, weight), (p, q) = problem.sample(nodes + h), r.parts(nodes + h)
    slopes = (target / weight - p / q) / h
    return gmpy2.sign(trial.errors[-1]) * s / (q * q * slopes)


def _laid_out(gaps: Array, anchors: Array, positions: Array) -> Array:
    """The nodes with these gaps, scaled to fit between the anchors at `positions` among them."""
    pieces = []
    for k in range(len(anchors) - 1):
        sums = np.cumsum(gaps[positions[k] : positions[k + 1]])
        pieces.append(anchors[k] + (anchors[k + 1] - anchors[k]) * (sums[:-1] / sums[-1]))
    return np.concatenate(pieces)


def _unevenness(trial: Trial) -> float:
    return float(np.std([float(gmpy2.log(abs(error) / trial.upper)) for error in trial.errors]))


def _interpolant(
    problem: Problem, degrees: Degrees, nodes: Array, level: mpfr, guard: int
) -> Trial:
    """The interpolant at `nodes`, with one peak from each cell that they bound.

    The precision starts from what an error of `level` needs, and rises if the error is smaller.
    """
    bits = problem.bits(level / 2**16, nodes, _ACCURACY_BITS)
    while True:  # The bits rise each time, and `problem.bits` is bounded.
        with working(bits):
            target, weight = problem.sample(nodes)
            r = interpolate(nodes, target / weight, weight, degrees, guard)
            cells, samples = _samples(problem, nodes)
            sizes = np.abs(problem.errors(r, samples))
            best = _largest_in_each(cells, sizes)
            bits, guard = problem.bits(min(sizes[best]), nodes, _ACCURACY_BITS), r.guard
            if bits <= working_bits():
                problem.check_resolved(largest(sizes), degrees)
                return _with_peaks(problem, r, degrees, nodes, samples[best])
            bits += 32


def _samples(problem: Problem, nodes: Array) -> tuple[Array, Array]:
    """Where peaks may be, and in which cell: mid-cell, or at or beside an anchor."""
    points = np.sort(np.r_[nodes, problem.anchors])
    low, high = points[:-1], points[1:]
    middles = problem.between(low, high)
    beside = (problem.clearance(low) == 0) | (problem.clearance(high) == 0)
    quarters = [problem.between(end[beside], middles[beside]) for end in (low, high)]
    samples = np.concatenate([problem.anchors, middles, *quarters])
    return np.searchsorted(nodes, samples), samples


def _largest_in_each(cells: Array, sizes: Array) -> list[int]:
    best: dict[int, int] = {}
    for i, cell in enumerate(cells.tolist()):
        if cell not in best or sizes[i] > sizes[best[cell]]:
            best[cell] = i
    return [best[cell] for cell in sorted(best)]


def _with_peaks(
    problem: Problem, r: Iterate, degrees: Degrees, nodes: Array, starts: Array
) -> Trial:
    walls = np.r_[problem.anchors[:1], nodes, problem.anchors[-1:]]
    if len(starts) != len(nodes) + 1:
        raise Breakdown
    errors_without_poles(problem, r, starts)
    points = climb(problem, r, starts, walls[:-1], walls[1:], steps=2)
    trial = Trial(r, degrees, points, errors_without_poles(problem, r, points))
    if not trial.lower:
        raise Breakdown
    return trial
