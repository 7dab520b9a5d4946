"""The samples that one balanced fit works on. An even function is fitted in the variable x²."""

from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector, zeros
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.methods.balanced.levelling import Levelled
from hiprec_rational.methods.balanced.line import Line
from hiprec_rational.rational.function import Rational, from_coefficients

Span = tuple[mpfr, mpfr]

# A lobe of the error that is lower than this fraction of the highest is not counted.
_LOW_LOBE = 0.2
# A pole this many gaps from the samples is resolved. At 1.7 gaps, a fit to a kink erred 18 times
# more between the samples than at them.
_RESOLVED = 2


@dataclass(frozen=True)
class Grid:
    """Ascending samples. The error is levelled on all, and the SVD takes those in `chosen`.

    With `is_even` they are the samples at x ≥ 0, and stand for their mirror images too.
    """

    x: Array
    y: Array
    chosen: Array
    spans: list[Span]  # The intervals that must stay free of poles, in x.
    is_even: bool

    @cached_property
    def t(self) -> Array:
        """The points in the variable of the fit."""
        return self._variable(self.x)

    @cached_property
    def line(self) -> Line:
        """The points `t`, with their gaps as doubles."""
        return Line.of(self.t)

    @cached_property
    def log_scale(self) -> int:
        """The binary exponent of the largest value."""
        return gmpy2.get_exp(largest(self.y))

    @property
    def is_finite(self) -> bool:
        """Whether the domain is bounded."""
        return all(gmpy2.is_finite(end) for span in self.spans for end in span)

    def holds(self, t: Scalar) -> bool:
        """Whether a pole at t would lie on the domain."""
        return t.imag == 0 and any(a <= t.real <= b for a, b in self._ends)

    def spans_a_gap(self, t: Array) -> Array:
        """For each pair of neighbours, whether they lie in different intervals."""
        return np.diff(np.searchsorted(self._ends[:, 0], t, side="right")) != 0

    def unfolded(self) -> tuple[Array, Array]:
        """The chosen points and values, with any mirror images."""
        x, y = self.x[self.chosen], self.y[self.chosen]
        mirrored = (x > 0) & self.is_even
        return np.append(-x[mirrored][::-1], x), np.append(y[mirrored][::-1], y)

    def rational(self, model: Levelled, digits: int) -> Rational:
        """The fit as a function of x."""
        p, q = model.coefficients()
        if not self.is_even:
            return from_coefficients(p, q, digits, model.poles)
        with extra_bits(working_bits()):
            roots = vector(gmpy2.sqrt(t if t.imag == 0 and t >= 0 else t + 0j) for t in model.poles)
            poles = np.concatenate([roots, -roots])
        return from_coefficients(_in_squares(p), _in_squares(q), digits, poles)

    def least_represented(self, model: Levelled) -> Array:
        """The sample whose error differs most from that of the chosen samples around it."""
        places = np.arange(len(self.x))
        between = np.interp(places, self.chosen, model.residual[self.chosen])
        return self.x[[int(np.argmax(np.abs(model.residual - between)))]]

    def crowded(self, model: Levelled, width: int) -> Array:
        """Places where two lobes of the error in a row have no more than `width` samples each."""
        starts = np.flatnonzero(np.diff(model.residual > 0, prepend=model.residual[0] <= 0))
        heights = np.maximum.reduceat(np.abs(model.residual), starts)
        is_narrow = (np.diff(starts, append=len(self.x)) <= width) & (heights > _LOW_LOBE)
        return self.x[starts[1:][is_narrow[1:] & is_narrow[:-1]]]

    def unresolved(self, model: Levelled) -> Array:
        """The samples that have a pole within a gap or two, the nearest first.

        The fit varies there on a scale that the samples do not show.
        """
        heights = {self.line.gaps_away(z): self.line.nearest(z) for z in model.poles}
        return self.x[[heights[height] for height in sorted(heights) if height < _RESOLVED]]

    @cached_property
    def _ends(self) -> Array:
        return self._variable(np.array(self.spans, dtype=object))

    def _variable(self, x: Array) -> Array:
        with extra_bits(working_bits()):
            return x * x if self.is_even else x


def right_half(spans: list[Span]) -> list[Span]:
    """The part of the intervals where x ≥ 0."""
    return [(max(lower, mpfr(0)), upper) for lower, upper in spans if upper > 0]


def _in_squares(coefficients: Array) -> Array:
    spread = zeros(2 * len(coefficients) - 1)
    spread[0::2] = coefficients
    return spread
