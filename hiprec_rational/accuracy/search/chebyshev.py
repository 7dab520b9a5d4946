"""A Chebyshev interpolant in doubles: whether it has converged, and where its slope vanishes.

It only proposes places. Every value that is reported is evaluated again in multiprecision.
"""

from functools import cache

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, from_doubles, largest, to_doubles
from hiprec_rational.arithmetic.convert import scaled

# The last coefficients must be this small beside the variation over the whole panel,
_TOLERANCE = 1e-11
# and this small beside the variation over its flattest part.
_LOCAL_TOLERANCE = 1e-5
# Coefficients below this are the rounding errors of doubles and of the FFT.
_ROUNDING = 1e-14
# An offset that exceeds the variation by more than these bits is as good as infinite in doubles.
_OFFSET_BITS = 60
# A rough place is looked for from this degree, if the coefficients fall by less than this factor
# over their second half, as algebraically decaying ones do.
_ROUGH_DEGREE, _SLOW_DECAY = 32, 0.01
# It shows in differences of this order, which are this share of it or less beyond so many nodes.
_ROUGH_ORDER, _ROUGH_CONTRAST, _ROUGH_WIDTH = 8, 0.02, 6
# The turns of a matrix entry count where it is at least this share of the largest entry.
_LEADING_SHARE = 0.9
# A turn within this share of the spacing from a node adds nothing to the node.
_AT_A_NODE = 1e-3
# Turns are bracketed on a grid this much finer than the nodes. They are then found by this many
# bisections, on the polynomial through a window of the grid.
_OVERSAMPLING, _BISECTIONS = 16, 42
_WINDOW = np.arange(-5, 7)
_WINDOW_TO_POWERS = np.linalg.inv(np.vander(_WINDOW, increasing=True))


@cache
def nodes(degree: int) -> Array:
    """The degree + 1 Chebyshev points of [0, 1], ascending."""
    return np.sin(np.arange(degree + 1) * (np.pi / 2 / degree)) ** 2


class Interpolant:
    """The polynomials through a table of multiprecision values at `nodes`, one a column."""

    def __init__(self, table: Array) -> None:
        self.degree = len(table) - 1
        # Without its offset, a small ripple on a large value survives the rounding to doubles.
        offset = table[self.degree // 2]
        ripple = table - offset
        self.variation = largest(ripple)
        unit = self.variation or gmpy2.mpfr(1)
        self._origin, self._unit = offset, unit
        self._values = to_doubles(ripple / unit)
        self._offset = to_doubles(offset / max(unit, scaled(largest(offset), -_OFFSET_BITS)))
        self._circle = np.concatenate([self._values, self._values[-2:0:-1]])
        self._spectrum = np.fft.fft(self._circle, axis=0) / self.degree
        self._sizes = np.abs(self._spectrum[: self.degree + 1]).max(axis=1)
        self._tail = self._sizes[-max(4, self.degree // 16) :].max()

    @property
    def uncertainty(self) -> gmpy2.mpfr:
        """About how far the interpolant is from the curve."""
        return self.variation * float(self._tail)

    @property
    def accuracy(self) -> gmpy2.mpfr:
        """A generous bound on that distance, which allows for rounding to doubles."""
        return self.variation * self.degree * float(self._tail + _ROUNDING)

    @property
    def is_resolved(self) -> bool:
        """Whether the last coefficients are negligible, even beside the flattest quarter."""
        parts = self._values[:-1].reshape(4, self.degree // 4, -1)
        flattest = np.abs(parts - parts[:, :1]).max(axis=(1, 2)).min()
        return self._tail <= min(_TOLERANCE, _LOCAL_TOLERANCE * flattest)

    @property
    def is_at_rounding_level(self) -> bool:
        """Whether a higher degree would show no more."""
        return self._tail <= _ROUNDING

    def misfits(self, places: Array, table: Array) -> Array:
        """How much further from the interpolant each row lies than its accuracy explains."""
        waves = np.cos(
            np.outer(2 * np.arcsin(np.sqrt(places.clip(0, 1))), np.arange(self.degree + 1))
        )
        waves[:, [0, -1]] /= 2
        predicted = from_doubles(waves @ self._spectrum[: self.degree + 1]) * self._unit
        return np.abs(table - self._origin - predicted).max(axis=1) - self.accuracy

    def rough_node(self) -> int | None:
        """The node beside a kink, jump or spike, if one such place is what slows convergence."""
        half, reach = self._sizes[self.degree // 2 :].max(), _ROUGH_ORDER // 2
        if self.degree < _ROUGH_DEGREE or self._tail < _SLOW_DECAY * half:
            return None
        wrapped = np.concatenate([self._circle[-reach:], self._circle[: self.degree + reach + 1]])
        roughness = np.abs(np.diff(wrapped, _ROUGH_ORDER, axis=0)).max(axis=1)
        worst = int(roughness.argmax())
        elsewhere = roughness[np.abs(np.arange(self.degree + 1) - worst) > _ROUGH_WIDTH]
        return worst if elsewhere.max() < _ROUGH_CONTRAST * roughness[worst] else None

    def critical_points(self) -> Array:
        """Where in (0, 1) a real curve turns, or else the modulus of the largest entry."""
        slopes = self._on_fine_circle(1)
        leading = np.ones(slopes.shape, dtype=bool)
        if slopes.shape[1] > 1 or np.iscomplexobj(self._values) or self._offset.imag.any():
            values = self._on_fine_circle(0) + self._offset
            slopes = values.conj() * slopes
            leading = np.abs(values) >= _LEADING_SHARE * np.abs(values).max(axis=1, keepdims=True)
        spacings = _sign_changes(slopes.real, leading) / _OVERSAMPLING
        spacings = spacings[np.abs(spacings - np.round(spacings)) > _AT_A_NODE]
        return np.sin(spacings * (np.pi / 2 / self.degree)) ** 2

    def _on_fine_circle(self, order: int) -> Array:
        """The derivative of this order in the angle, at finely spaced angles."""
        size = 2 * self.degree * _OVERSAMPLING
        waves = np.arange(1 - self.degree, self.degree)
        padded = np.zeros((size, self._values.shape[1]), dtype=complex)
        padded[waves] = self._spectrum[waves] * (1j * waves[:, None]) ** order
        return np.fft.ifft(padded, axis=0) * (size / 2)


def _sign_changes(table: Array, wanted: Array) -> Array:
    """The fractional rows, in the first half of a periodic table, at which a column vanishes."""
    half = len(table) // 2
    changes = (table[1 : half - 1] > 0) != (table[2:half] > 0)
    rows, columns = np.nonzero(changes & wanted[1 : half - 1])
    rows += 1
    local = _WINDOW_TO_POWERS @ table[rows + _WINDOW[:, None], columns]
    low, high = np.zeros(len(rows)), np.ones(len(rows))
    starts_positive = table[rows, columns] > 0
    for _ in range(_BISECTIONS if len(rows) else 0):
        middle = (low + high) / 2
        value = (np.vander(middle, len(local), increasing=True) * local.T).sum(axis=1)
        before = (value > 0) == starts_positive
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return rows + (low + high) / 2
