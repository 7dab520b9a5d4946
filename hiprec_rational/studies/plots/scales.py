"""Logarithmic axes whose logarithms are taken in multiprecision.

Matplotlib's own log scales hold doubles, which end at 1e-308. Here the axes are linear in the
exponent, and only their labels are powers of ten.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray

from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.arithmetic.text import decimal
from hiprec_rational.studies.plots.figures import Axes

Floats = NDArray[np.float64]

_TICKS = 8
_SAFE_EXPONENT = 100


def exponents(values: Iterable[Any]) -> Floats:
    """log₁₀|value|. Zeros, infinities and missing values become NaN, which leaves a gap."""
    with working(DOUBLE_BITS):
        logs = np.array(
            [math.nan if v is None else float(gmpy2.log10(abs(rounded(v)))) for v in values]
        )
    return np.where(np.isfinite(logs), logs, math.nan)


def label_as_powers(axis: Any) -> None:
    """Label an axis that holds exponents with the numbers that they stand for."""
    from matplotlib.ticker import FuncFormatter, Locator

    class RoundNumbers(Locator):
        def __call__(self) -> Any:
            return _round_exponents(*sorted(axis.get_view_interval()))

    def label(exponent: float, _: Any) -> str:
        whole = math.floor(exponent + 1e-12)
        mantissa = f"{10 ** (exponent - whole):.11g}"
        return power_of_ten(whole) if mantissa == "1" else rf"${mantissa}\times10^{{{whole}}}$"

    axis.set_major_locator(RoundNumbers())
    axis.set_major_formatter(FuncFormatter(label))


def _round_exponents(low: float, high: float) -> Floats:
    """Ticks at powers of ten, or at other round numbers if the axis spans few decades."""
    from matplotlib.ticker import MaxNLocator

    if high - low > 2.5:
        whole = MaxNLocator(_TICKS, integer=True, steps=[1, 2, 5, 10])
        return np.asarray(whole.tick_values(low, high))
    base = math.floor(low)
    if high - low > 0.9:
        return base + np.log10(np.outer(10.0 ** np.arange(4), [1, 2, 5]).ravel())
    linear = MaxNLocator(5, steps=[1, 2, 5, 10])
    numbers = np.asarray(linear.tick_values(10 ** (low - base), 10 ** (high - base)))
    return base + np.log10(numbers[numbers > 0])


def label_as_counts(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(_TICKS, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def power_of_ten(exponent: int, sign: str = "") -> str:
    return f"${sign}1$" if exponent == 0 else f"${sign}10^{{{exponent}}}$"


def mark_at_top(ax: Axes, positions: Iterable[float], color: Any, label: str) -> None:
    """Infinite values, as triangles on the upper edge. One legend entry serves all colours."""
    places = list(positions)
    if not places:
        return
    style = {"marker": "^", "linestyle": "", "markersize": 5}
    edge = ax.get_xaxis_transform()
    ax.plot(places, [1] * len(places), color=color, transform=edge, clip_on=False, **style)
    ax.update_datalim([(place, 0) for place in places], updatey=False)
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color="0.4", label=label, **style)


@dataclass(frozen=True)
class Linear:
    """x itself, shifted and scaled if doubles could not tell its values apart."""

    centre: mpfr
    exponent: int

    @classmethod
    def spanning(cls, lower: mpfr, upper: mpfr, *, scaled: bool = False) -> "Linear":
        size = max(abs(lower), abs(upper))
        centre = lower if 0 < upper - lower < size * 1e-10 else mpfr(0)
        size = max(abs(lower - centre), abs(upper - centre))
        exponent = decade(size) if size else 0
        return cls(centre, exponent if scaled or abs(exponent) > _SAFE_EXPONENT else 0)

    def positions(self, values: Iterable[mpfr]) -> Floats:
        unit = gmpy2.exp10(self.exponent)
        return np.array([float((x - self.centre) / unit) for x in values])

    def value(self, position: float) -> mpfr:
        return self.centre + position * gmpy2.exp10(self.exponent)

    def label(self, axis: Any, name: str) -> str:
        name = _shifted(name, self.centre, 30)
        return f"{name}, in units of {power_of_ten(self.exponent)}" if self.exponent else name


@dataclass(frozen=True)
class SymmetricLog:
    """Logarithmic in the distance from `centre` on both sides, and linear within 10^exponent."""

    centre: mpfr
    exponent: int

    def positions(self, values: Iterable[mpfr]) -> Floats:
        unit = gmpy2.exp10(self.exponent)
        return np.array([float(gmpy2.asinh((x - self.centre) / unit)) for x in values])

    def value(self, position: float) -> mpfr:
        return self.centre + gmpy2.sinh(position) * gmpy2.exp10(self.exponent)

    def label(self, axis: Any, name: str) -> str:
        """Put ticks at the centre and at powers of ten, and return the axis's title."""
        low, high = axis.get_view_interval()
        step = max(1, math.ceil((high - low) / math.log(10) / _TICKS))
        top = self.exponent + math.floor((max(-low, high) - math.log(2)) / math.log(10))
        ticks = {0.0: "$0$"}
        for power in range(top - top % step, self.exponent + (step - 1) // 2, -step):
            place = float(gmpy2.asinh(gmpy2.exp10(power - self.exponent)))
            ticks |= {place: power_of_ten(power), -place: power_of_ten(power, "-")}
        shown = sorted(place for place in ticks if low <= place <= high)
        axis.set_ticks(shown, [ticks[place] for place in shown], fontsize="small")
        return _shifted(name, self.centre, 6)


Scale = Linear | SymmetricLog


def decade(value: mpfr) -> int:
    return int(gmpy2.floor(gmpy2.log10(value)))


def _shifted(name: str, centre: mpfr, digits: int) -> str:
    if not centre:
        return name
    return f"{name} {'−' if centre > 0 else '+'} {decimal(abs(centre), digits)}"
