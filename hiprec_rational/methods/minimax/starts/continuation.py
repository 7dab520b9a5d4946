"""Guesses at the nodes and the error of one type, from the solutions of lower types."""

import math
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, from_doubles, to_doubles, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees
from hiprec_rational.methods.minimax.standard_form.form import StandardForm

# Exactly symmetric nodes would interpolate a symmetric function at a lower type.
_SKEW = 0.0137
# The depth grows like n·log n for an entire function. A steeper trend is an accident of low types.
_STEEPEST_POWER = 1.3


@dataclass(frozen=True)
class Rung:
    """A solved type: the zeros of its error, log2(size of f / error), and its guard bits."""

    degrees: Degrees
    nodes: Array
    depth: float
    guard: int


@dataclass(frozen=True)
class Guess:
    """Where the best error of a type may vanish, its size, and the bits that its powers cancel."""

    degrees: Degrees
    nodes: Array
    level: mpfr
    guard: int


def guess(form: StandardForm, rungs: list[Rung], degrees: Degrees) -> Guess:
    """Carry on the trend of the last two rungs. With no rungs, the nodes are Chebyshev's.

    On a union the error is taken to change sign across each gap, which saves a node.
    """
    count = sum(degrees) + 1
    level = form.scale * gmpy2.exp2(-guess_depth(rungs, degrees))
    last = rungs[-1] if rungs else Rung(degrees, vector([]), 0, 0)
    with working(2 * form.bits(level, last.nodes, 0)):
        nodes = _guess_nodes(form, rungs, max(count - len(form.gaps), 0))
    return Guess(degrees, nodes, level, last.guard * count // (sum(last.degrees) + 1))


def chebyshev_nodes(lower: mpfr, upper: mpfr, count: int) -> Array:
    """Chebyshev points of the first kind, moved slightly off their symmetry."""
    return _from_logits(lower, upper, _chebyshev_logits(count) + _SKEW)


def _by_span(form: StandardForm, nodes: Array) -> list[Array]:
    return [nodes[(a < nodes) & (nodes < b)] for a, b in form.spans]


def _guess_nodes(form: StandardForm, rungs: list[Rung], count: int) -> Array:
    if not rungs and not form.gaps:
        return chebyshev_nodes(form.anchors[0], form.anchors[-1], count)
    history = [
        _by_span(form, nodes) for nodes in [rung.nodes for rung in rungs[-2:]] or [vector([])]
    ]
    counts = _shared_out([len(piece) for piece in history[-1]], count)
    return np.concatenate(
        [
            _carried_on([pieces[k] for pieces in history], a, b, max(counts[k], 0))
            for k, (a, b) in enumerate(form.spans)
        ]
    )


def guess_depth(rungs: list[Rung], degrees: Degrees) -> float:
    """The depth at `degrees`. It grows as a power of the degree: √n, n or a little more."""
    if not rungs:
        return 0
    (older, n0), (newer, n1) = (
        (max(rung.depth, 1), sum(rung.degrees) + 1) for rung in (rungs[-2:][0], rungs[-1])
    )
    power = math.log(newer / older) / math.log(n1 / n0) if n1 > n0 else 1
    return newer * ((sum(degrees) + 1) / n1) ** min(max(power, 0), _STEEPEST_POWER)


def _shared_out(counts: list[int], total: int) -> Array:
    """Scale the counts of nodes between anchors up to the sum `total`, in proportion."""
    shares = np.array(counts) + 0.5 - 0.5 * (np.array(counts) == max(*counts, 1))
    gains = np.rint(np.cumsum(shares) * (total - sum(counts)) / shares.sum()).astype(int)
    return counts + np.diff(gains, prepend=0)


def _carried_on(history: list[Array], lower: mpfr, upper: mpfr, count: int) -> Array:
    """Nodes cluster at a singularity like exp(−c√n), so their logits are extrapolated in √n."""
    known = [nodes for nodes in history if len(nodes)]
    base = _chebyshev_logits(count)
    if not known or not count:
        return _from_logits(lower, upper, base)
    older, newer = (_offsets(nodes, lower, upper, count) for nodes in (known[0], known[-1]))
    n0, n1, n2 = np.sqrt([len(known[0]), len(known[-1]), count])
    logits = base + newer + (newer - older) * ((n2 - n1) / (n1 - n0) if n1 > n0 > 1 else 0)
    if (np.diff(logits) <= 0).any():
        logits = np.sort(base + newer)
    return _from_logits(lower, upper, logits)


def _offsets(nodes: Array, lower: mpfr, upper: mpfr, count: int) -> Array:
    """How far the logits of `nodes` are from Chebyshev's, resampled to `count` points."""
    logits = to_doubles(elementwise(gmpy2.log, (nodes - lower) / (upper - nodes)))
    offsets = logits - _chebyshev_logits(len(nodes))
    return _resampled(_stretched(len(nodes)), offsets, _stretched(count))


def _resampled(x: Array, y: Array, at: Array) -> Array:
    """Piecewise cubic interpolation, carried on in straight lines past the ends."""
    size = min(4, len(x))
    inside = np.clip(at, x[0], x[-1])
    first = np.clip(np.searchsorted(x, inside) - size // 2, 0, len(x) - size)
    values = np.zeros(len(at))
    for i in range(size):
        others = [first + j for j in range(size) if j != i]
        ratios = [(inside - x[j]) / (x[first + i] - x[j]) for j in others]
        values += y[first + i] * np.prod(ratios, axis=0)
    if size > 1:
        slopes = np.diff(y) / np.diff(x)
        values += (at - inside) * np.where(at < inside, slopes[0], slopes[-1])
    return values


def _fractions(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _stretched(count: int) -> Array:
    """A variable in which the logits of clustered nodes are smooth up to both ends."""
    return np.sqrt(_fractions(count)) - np.sqrt(1 - _fractions(count))


def _chebyshev_logits(count: int) -> Array:
    return 2 * np.log(np.tan(np.pi / 2 * _fractions(count)))


def _from_logits(lower: mpfr, upper: mpfr, logits: Array) -> Array:
    return lower + (upper - lower) / (1 + elementwise(gmpy2.exp, from_doubles(-logits)))
