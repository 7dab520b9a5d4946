"""The form that exported code evaluates: gain · ∏(x − zero) / ∏(x − pole).

Each root is the sum of two doubles, so x − root has a small relative error at every double x,
however the roots cluster. A product of such factors cannot cancel, so r has one too.
"""

import math
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpc

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import InputError
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.rational.polynomial import trimmed
from hiprec_rational.rational.roots.locate import roots

OUT_OF_RANGE = (
    "In this form, the model has numbers beyond the range of doubles. "
    "Scale the problem, or export its coefficients or poles."
)
# Enough to fill the two doubles that hold a root.
_ROOT_DIGITS = 34
# A little inside the binary exponents of doubles, which end at ±1023.
_MAX_EXPONENT = 1000


class Root(NamedTuple):
    """The factor ((x − high) − low) · scale. The scale is a power of 2 that prevents overflow."""

    high: complex
    low: complex
    scale: float


class Entry(NamedTuple):
    """The gain and the zeros of one entry of the value."""

    gain: complex
    zeros: list[Root]


@dataclass(frozen=True)
class Factored:
    """A rational function as factors in doubles. All entries share the poles."""

    entries: list[Entry]  # Row by row.
    poles: list[Root]
    shape: tuple[int, ...]
    is_real: bool

    def values(self, points: Array) -> Array:
        """By the same operations, in the same order, as the exported code."""
        table = np.array([[self._value(e, x) for e in self.entries] for x in points.tolist()])
        return table.real if self.is_real and np.isrealobj(points) else table

    def _value(self, entry: Entry, x: complex) -> complex:
        value = entry.gain
        for zero, pole in zip_longest(entry.zeros, self.poles):
            if zero:
                value = value * (((x - zero.high) - zero.low) * zero.scale)
            if pole:
                below = ((x - pole.high) - pole.low) * pole.scale
                value = value / below if below else complex(math.inf)
        return value


def factored(r: Rational, reach: float) -> Factored:
    """The factors of r, scaled for points up to `reach` in size."""
    with working(bits_for(_ROOT_DIGITS)):
        poles = _split(
            core(r).poles() if r.digits >= _ROOT_DIGITS else roots(core(r).q, core(r).poles()),
            reach,
        )
        entries = []
        for p in map(trimmed, core(r).p.reshape(len(core(r).p), -1).T):
            zeros = _split(roots(p), reach) if len(p) > 1 else []
            gain = p[-1] / core(r).q[-1] * _scale(poles) / _scale(zeros)
            entries.append(Entry(to_complex(gain), zeros))
    return Factored(entries, poles, r.shape, core(r).is_real)


def to_complex(value: Scalar) -> complex:
    """The nearest complex double. A number that would overflow or underflow is refused."""
    if value != 0 and abs(gmpy2.get_exp(abs(value))) > _MAX_EXPONENT:
        raise InputError(OUT_OF_RANGE)
    return complex(value)


def _split(values: Array, reach: float) -> list[Root]:
    """Ascending in size, so that each zero is followed by a pole like it."""
    found = []
    for root in sorted(values, key=abs):
        high = to_complex(root) if abs(root) > 1 else complex(root)
        scale = 2.0 ** -math.frexp(max(abs(high), reach))[1]
        found.append(Root(high, complex(root - mpc(high)), scale))
    return found


def _scale(factors: list[Root]) -> Scalar:
    return math.prod(gmpy2.mpfr(factor.scale) for factor in factors)
