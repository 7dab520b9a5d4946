"""A tree of panels that is fine where f is hard to approximate, from values of f alone.

A panel is cut until the Chebyshev coefficients of f fall quickly on it and its surroundings, or
are below the level of the error. So panels shrink geometrically toward a kink, and stop at the
scale where the kink no longer shows.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import working, working_bits

# The degree of each expansion: enough to compare three runs of four coefficients.
_DEGREE = 16
# f is smooth on a panel if its coefficients fall by this factor in each run of four. Those of
# |x|³ fall by less, and those of a function with a singularity half a width away by more.
_SMOOTH_FALL = 24
# The last coefficients at a kink are about this many times smaller than the kink itself.
_KINK_TAIL = 256
# An interpolant may miss f by this multiple of its last coefficients.
_TAIL_FACTOR = 16
# The deepest panel is 2^-830, or 1e-250, of the interval. Doubles can still hold such gaps.
_MAX_DEPTH = 830
# f has a jump or no bound where its range has hardly shrunk between these two depths.
_JUMP_DEPTHS, _JUMP_RATIO = (100, 200), 0.7
# Guard bits, and the step in which the precision rises, so that expansions can be used again.
_SPARE_BITS, _BITS_STEP = 40, 128


class JumpError(ArithmeticError):
    """f is not continuous at this fraction of the interval."""

    def __init__(self, place: mpq) -> None:
        self.place = place


@dataclass(frozen=True)
class Panel:
    """The stretch from `lower` to `upper`, as fractions of the interval."""

    lower: mpq
    upper: mpq
    height: float  # log₂ of the part of f that made the parent panel too rough.
    turns: int = 0  # How often f turns, by more than the level, on the panel and its surroundings.
    earlier_range: mpfr | None = None
    swing: float = -math.inf  # log₂ of the mean distance by which f turns back.

    @property
    def depth(self) -> int:
        return (self.upper - self.lower).denominator.bit_length() - 1


class PanelTree:
    """The panels of one interval.

    `values` gives f at fractions of it, at the working precision. `neighbours` are the places,
    below 0 or above 1, where other intervals begin. Poles may have to lie in the gap before one.
    """

    def __init__(self, values: Callable[[Array], Array], neighbours: list[mpq]) -> None:
        self._values, self._neighbours = values, neighbours
        self._expansions: dict[tuple[mpq, mpq], tuple[int, Array, Array]] = {}
        self._witnesses: list[tuple[mpq, mpfr]] = []
        self.noise = mpfr(0)  # In the values of a function of limited accuracy.
        self.kinks: list[mpq] = []  # Known singular points, however smooth f looks around them.

    def witness(self, places: list[mpq], values: Array) -> None:
        """Values of f that each panel's interpolant must match, lest it miss a narrow feature."""
        self._witnesses = sorted(zip(places, values, strict=True))

    def panels(self, level: int, log_scale: int, most: int) -> list[Panel]:
        """Ascending panels for an error of 2^level. The roughest are cut first, up to `most`."""
        done: list[Panel] = []
        waiting = [(0.0, mpq(0), Panel(mpq(0), mpq(1), log_scale))]
        while waiting:
            panel = heapq.heappop(waiting)[2]
            bits = max(log_scale - level, 0) + panel.depth + _SPARE_BITS
            with working(-(-bits // _BITS_STEP) * _BITS_STEP):
                values, sizes, is_smooth = self._examine(panel, gmpy2.exp2(level))
                if is_smooth or panel.depth >= _MAX_DEPTH or len(done) + len(waiting) >= most:
                    done.append(_with_turns(panel, np.diff(values), gmpy2.exp2(level)))
                    continue
                for half in _halves(panel, max(values) - min(values), max(sizes)):
                    heapq.heappush(waiting, (-half.height, half.lower, half))
        return sorted(done, key=lambda panel: panel.lower)

    def _examine(self, panel: Panel, level: mpfr) -> tuple[Array, list[mpfr], bool]:
        """The values, the sizes of the last three runs of coefficients, and whether f is smooth."""
        # A kink on the edge of a panel shows only with the surroundings.
        margin = (panel.upper - panel.lower) / 4
        lower, upper = max(panel.lower - margin, mpq(0)), min(panel.upper + margin, mpq(1))
        values, coefficients = self._expansion(lower, upper)
        sizes = [largest(run) for run in coefficients[-12:].reshape(3, 4)]
        first, second, tail = sizes
        falls = tail * _SMOOTH_FALL < second and second * _SMOOTH_FALL < first
        shows = tail * _KINK_TAIL > level and tail > self.noise
        if shows and (not falls or any(lower <= kink <= upper for kink in self.kinks)):
            return values, sizes, False
        width = panel.upper - panel.lower
        if any(panel.lower - width / 2 < at < panel.upper + width / 2 for at in self._neighbours):
            return values, [largest(values)], False
        missed = self._missed(panel, lower, upper, coefficients)
        return values, [*sizes, missed], missed <= _TAIL_FACTOR * max(tail, level)

    def _expansion(self, lower: mpq, upper: mpq) -> tuple[Array, Array]:
        held = self._expansions.get((lower, upper))
        if held is None or held[0] < working_bits():
            places, transform = _chebyshev(working_bits())
            values = self._values(lower + (upper - lower) * places)
            held = self._expansions[lower, upper] = working_bits(), values, transform @ values
        return held[1:]

    def _missed(self, panel: Panel, lower: mpq, upper: mpq, coefficients: Array) -> mpfr:
        """How far the interpolant is from the witnesses on the panel."""
        start = bisect_left(self._witnesses, panel.lower, key=lambda witness: witness[0])
        stop = bisect_right(self._witnesses, panel.upper, key=lambda witness: witness[0])
        if start == stop:
            return mpfr(0)
        places, values = map(vector, zip(*self._witnesses[start:stop], strict=True))
        u = vector(map(mpfr, 1 - 2 * (places - lower) / (upper - lower)))
        return largest(np.polynomial.chebyshev.chebval(u, coefficients) - values)


def _with_turns(panel: Panel, rises: Array, level: mpfr) -> Panel:
    rises = rises[np.abs(rises) > level]
    if not (turns := int(np.count_nonzero(np.diff(rises > 0)))):
        return panel
    back = min(rises[rises > 0].sum(), -rises[rises < 0].sum())
    return replace(panel, turns=turns, swing=float(gmpy2.log2(back / ((turns + 1) // 2))))


def _halves(panel: Panel, span: mpfr, roughness: mpfr) -> list[Panel]:
    middle, earlier = (panel.lower + panel.upper) / 2, panel.earlier_range
    if panel.depth == _JUMP_DEPTHS[1] and earlier is not None and span > _JUMP_RATIO * earlier:
        raise JumpError(middle)
    earlier = span if panel.depth == _JUMP_DEPTHS[0] else earlier
    height = float(gmpy2.log2(roughness)) if roughness else -math.inf
    ends = (panel.lower, middle), (middle, panel.upper)
    return [Panel(lower, upper, height, earlier_range=earlier) for lower, upper in ends]


@lru_cache(maxsize=16)
def _chebyshev(bits: int) -> tuple[Array, Array]:
    """Chebyshev's points on [0, 1] with the ends, and the matrix from values to coefficients."""
    with working(bits):
        cosines = vector(gmpy2.cos(gmpy2.const_pi() * k / _DEGREE) for k in range(2 * _DEGREE))
        counts = np.arange(_DEGREE + 1)
        halved = np.where(counts % _DEGREE == 0, mpfr(0.5), mpfr(1))
        table = cosines[np.outer(counts, counts) % (2 * _DEGREE)]
        return (1 - cosines[counts]) / 2, table * np.outer(halved, halved) * 2 / _DEGREE
