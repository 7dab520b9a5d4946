"""Samples for the near-best start: a few for each peak that the best error is expected to have.

Between two anchors, positions are logits, log((t − a)/(b − t)). Four counts of points up to a
logit are added: Chebyshev's, those of the zeros of the last error and of the form's marks, and a
cluster at each singular anchor. Samples lie at equal steps of the sum.
"""

from dataclasses import replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, from_doubles, to_doubles
from hiprec_rational.arithmetic.precision import extra_bits, working
from hiprec_rational.methods.minimax.exchange.interpolant import node_products
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts.continuation import Guess, Rung

# At density 1: the samples for each peak that are spread like Chebyshev points and like the last
# zeros, the most that go to clusters, and the fewest between two anchors.
_CHEBYSHEV, _LEARNT, _CLUSTERED, _FEWEST = 0.8, 2.4, 3.0, 8
# Where f departs from a polynomial by s, an error of E has up to 2·log(s/E)/π² peaks for each unit
# of the logit. The cluster has this multiple of log(s/E) samples, once s is above E/e^_MARGIN.
_SAMPLES_PER_LOG, _MARGIN = 0.35, 7
# The departure is measured on this many points, which a smooth f all but passes.
_STENCIL = 10
# Across a kink they span this many steps. A span of 2 would be symmetric, and blind to |x|.
_ACROSS = 1.7
# Each mark gets a sample, up to this many.
_MOST_MARKED = 100
# Passes of a moving average over the logits, which keep neighbouring spaces alike.
_SMOOTHINGS = 4
# The count is tabulated at this many logits, and on this range at least.
_TABLE_SIZE, _LEAST_REACH = 4000, 20


def sampling(form: StandardForm, guess: Guess, rung: Rung | None, density: float) -> Guess:
    """`guess` with samples for its nodes. `rung` is the nearest type solved, if there is one."""
    peaks, known = sum(guess.degrees) + 2, guess.nodes[:0] if rung is None else rung.nodes
    with working(form.bits(guess.level, known, 0)):
        clusters = [
            [_cluster(form, end, other - end, guess.level) for end, other in ((a, b), (b, a))]
            for a, b in form.spans
        ]
        wanted = sum(counts[-1] for pair in clusters for _, counts in pair)
        thinning = min(1, _CLUSTERED * peaks / max(wanted, 1))
        pieces = []
        for (a, b), (left, right) in zip(form.spans, clusters, strict=True):
            zeros, marks = _logits(known, a, b), _logits(form.marks, a, b)
            reach = max(left[0][-1], right[0][-1], *np.abs(zeros), _LEAST_REACH) + 1
            table = np.union1d(np.linspace(-reach, reach, _TABLE_SIZE), np.r_[zeros, marks])
            spread = (_CHEBYSHEV if len(known) else _CHEBYSHEV + _LEARNT) * peaks / len(
                form.spans
            ) + _FEWEST
            count = spread * 2 / np.pi * np.arctan(np.tanh(table / 4))
            count += _LEARNT * peaks / max(len(known), 1) * _count_of(zeros, table)
            count += min(1, _MOST_MARKED / max(len(form.marks), 1)) * _count_of(marks, table)
            count += thinning * (np.interp(table, *right) - np.interp(-table, *left))
            logits = _at_equal_steps(table, density * (count - count[0]))
            with extra_bits(int(2 * reach)):
                pieces.append(a + (b - a) / (1 + elementwise(gmpy2.exp, from_doubles(-logits))))
    return replace(guess, nodes=np.concatenate(pieces))


def _logits(t: Array, a: mpfr, b: mpfr) -> Array:
    inside = t[(a < t) & (t < b)]
    return to_doubles(elementwise(gmpy2.log, (inside - a) / (b - inside)))


def _cluster(form: StandardForm, anchor: mpfr, reach: mpfr, level: mpfr) -> tuple[Array, Array]:
    """Logits that lead toward an anchor, and the samples that its cluster has up to each."""
    shares = from_doubles(np.sin(np.linspace(0, np.pi / 2, _STENCIL)) ** 2)
    # At a kink f may be smooth on each side, so the points go across it as far as there is room.
    room = min((abs(a + b - 2 * anchor) for a, b in form.spans if anchor in (a, b)))
    is_kink = not any(anchor in ends for ends in form.intervals)
    logits, densities = [0.0], []
    # An anchor other than 0 is placed to four times the resolution, in bits.
    while logits[-1] < form.resolution * (2 if anchor else 16):
        with extra_bits(int(2 * logits[-1])):
            step = reach / (1 + gmpy2.exp(logits[-1]))
            t = anchor + (
                min(abs(step), room) * (_ACROSS * shares - 1) if is_kink else step * shares
            )
            goal, weight = form.sample(t)
            departure = _departure(t, goal, weight)
        excess = float(gmpy2.log(departure / level)) + _MARGIN
        if not excess > 0:
            break
        densities.append(_SAMPLES_PER_LOG * max(excess - _MARGIN / 2, _MARGIN / 2))
        logits.append(logits[-1] + 1 + logits[-1] / 8)
    return np.array(logits), np.r_[0, np.cumsum(np.diff(logits) * densities)]


def _departure(t: Array, goal: Array, weight: Array) -> mpfr:
    """The least error on these points of a polynomial with one coefficient fewer than they are."""
    order = [k for k in np.argsort(t) if weight[k] > 0]
    masses = 1 / (weight[order] * node_products(t[order]))
    return abs(np.dot(masses * (-1) ** np.arange(len(order)), goal[order])) / mpfr(masses.sum())


def _count_of(zeros: Array, table: Array) -> Array:
    """The zeros below each logit of the table, as a continuous function."""
    if not len(zeros):
        return 0 * table
    spaces = np.diff(zeros)[[0, -1]] if len(zeros) > 1 else (2, 2)
    knots = np.r_[zeros[0] - spaces[0], zeros, zeros[-1] + spaces[1]]
    return np.interp(table, knots, np.r_[0, np.arange(len(zeros)) + 0.5, len(zeros)])


def _at_equal_steps(table: Array, count: Array) -> Array:
    size = max(round(count[-1]), 3)
    logits = np.interp((np.arange(size) + 0.5) * count[-1] / size, count, table)
    for _ in range(_SMOOTHINGS):
        logits[1:-1] = (logits[:-2] + 2 * logits[1:-1] + logits[2:]) / 4
    return logits
