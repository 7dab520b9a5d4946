"""Scales that place multiprecision numbers on an axis, at any range of exponents.

Matplotlib holds doubles, which end at 1e-308. A `native` scale gives it the values themselves and
sets its own logarithmic scale. Any other gives it logarithms, which are taken in multiprecision.
Each scale has `positions`, for the coordinates of values, and `label`, which sets up the axis once
the data are drawn and returns its title.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray

from hiprec_rational.arithmetic.convert import Scalar, rounded
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.arithmetic.text import decimal
from hiprec_rational.studies.plots.figures import Axis

Floats = NDArray[np.float64]

_TICKS = 8  # As many labels as fit along a panel.
# A linear axis is rescaled past this power of ten, since Matplotlib squares its coordinates.
_SAFE_EXPONENT = 100
# Doubles show a span smoothly if it is at least this share of its distance from 0.
_RESOLVED_SPAN = 1e-10
# The range of doubles, and the part of it that leaves Matplotlib room for margins and ticks.
_DOUBLE_LOG, _LEAST_NATIVE_LOG, _GREATEST_NATIVE_LOG = 308, -305, 250
# An axis of fewer decades than these gets ticks at 1, 2 and 5, and then linear ticks.
_FEW_DECADES, _WITHIN_A_DECADE = 2.5, 0.9
# An axis title gives the centre of a cluster briefly, and the start of a narrow span in full.
_CENTRE_DIGITS, _OFFSET_DIGITS = 6, 30


def exponents(values: Iterable[Scalar | None]) -> Floats:
    """log₁₀|value|. Zeros, infinities and missing values become NaN, which leaves a gap."""
    with working(DOUBLE_BITS):
        logs = np.array(
            [math.nan if v is None else float(gmpy2.log10(abs(rounded(v)))) for v in values]
        )
    return np.where(np.isfinite(logs), logs, math.nan)


def label_as_powers(axis: Axis) -> None:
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

    if high - low > _FEW_DECADES:
        whole = MaxNLocator(_TICKS, integer=True, steps=[1, 2, 5, 10])
        return np.asarray(whole.tick_values(low, high))
    base = math.floor(low)
    if high - low > _WITHIN_A_DECADE:
        return base + np.log10(np.outer(10.0 ** np.arange(4), [1, 2, 5]).ravel())
    linear = MaxNLocator(5, steps=[1, 2, 5, 10])
    numbers = np.asarray(linear.tick_values(10 ** (low - base), 10 ** (high - base)))
    return base + np.log10(numbers[numbers > 0])


def label_as_counts(axis: Axis) -> None:
    """Put the ticks at whole numbers."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(_TICKS, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def power_of_ten(exponent: int, sign: str = "") -> str:
    """A power of ten as the text of a tick."""
    return f"${sign}1$" if exponent == 0 else f"${sign}10^{{{exponent}}}$"


def fits_doubles(logs: Iterable[float]) -> bool:
    """Whether Matplotlib's logarithmic scale can show the numbers that have these log₁₀."""
    return not any(log < _LEAST_NATIVE_LOG or log > _GREATEST_NATIVE_LOG for log in logs)


@dataclass(frozen=True)
class Logarithmic:
    """|x| on a logarithmic axis. One that is not `native` has its ticks as powers, or as logs."""

    native: bool
    as_powers: bool = True

    def positions(self, values: Iterable[Scalar | None]) -> Floats:
        values = list(values)
        logs = exponents(values)
        if not self.native:
            return logs
        with working(DOUBLE_BITS):
            pairs = zip(values, logs, strict=True)
            return np.array(
                [float(abs(rounded(x))) if abs(log) < _DOUBLE_LOG else math.nan for x, log in pairs]
            )

    def at_logs(self, logs: Floats) -> Floats:
        """The positions of the numbers that have these log₁₀."""
        return 10.0**logs if self.native else logs

    def label(self, axis: Axis, name: str) -> str:
        if self.native:
            _set_scale(axis, "log")
        elif self.as_powers:
            label_as_powers(axis)
        else:
            return rf"$\log_{{10}}$ {name}"
        return name


@dataclass(frozen=True)
class Counts:
    """Whole numbers, on a linear axis or one on which each doubling is a step."""

    doubling: bool = False

    def positions(self, values: Iterable[Scalar]) -> Floats:
        return np.array(list(values), dtype=float)

    def label(self, axis: Axis, name: str) -> str:
        if self.doubling:
            _set_scale(axis, "log", base=2)
            axis.set_major_formatter("{x:.0f}")
        else:
            label_as_counts(axis)
        return name


@dataclass(frozen=True)
class Linear:
    """x itself, shifted and scaled if doubles could not tell its values apart."""

    centre: mpfr
    exponent: int

    @classmethod
    def spanning(cls, lower: mpfr, upper: mpfr, *, scaled: bool = False) -> "Linear":
        """The scale for these ends. `scaled` counts in a power of ten even where it need not."""
        size = max(abs(lower), abs(upper))
        centre = lower if 0 < upper - lower < size * _RESOLVED_SPAN else mpfr(0)
        size = max(abs(lower - centre), abs(upper - centre))
        exponent = decade(size) if size else 0
        return cls(centre, exponent if scaled or abs(exponent) > _SAFE_EXPONENT else 0)

    def positions(self, values: Iterable[mpfr]) -> Floats:
        unit = gmpy2.exp10(self.exponent)
        return np.array([float((x - self.centre) / unit) for x in values])

    def between(self, lower: mpfr, upper: mpfr, steps: Floats) -> list[mpfr]:
        """The points at these places between the ends, where −1 is `lower` and 1 is `upper`."""
        return [(lower + upper) / 2 + (upper - lower) / 2 * step for step in steps.tolist()]

    def label(self, axis: Axis, name: str) -> str:
        with suppress(AttributeError):  # The user's axis may have a formatter of another kind.
            axis.axes.ticklabel_format(axis=axis.axis_name, scilimits=(-3, 5), useMathText=True)
        name = _shifted(name, self.centre, _OFFSET_DIGITS)
        return f"{name}, in units of {power_of_ten(self.exponent)}" if self.exponent else name


@dataclass(frozen=True)
class SymmetricLog:
    """Logarithmic in the distance from `centre` on both sides, and linear within 10^exponent."""

    centre: mpfr
    exponent: int
    native: bool = False

    def natively(self, reach: mpfr) -> "SymmetricLog":
        """The native scale, if doubles can hold distances from 10^exponent to `reach`."""
        logs = [self.exponent, decade(reach), self.exponent - decade(reach)]
        return replace(self, native=fits_doubles(logs))

    def positions(self, values: Iterable[mpfr]) -> Floats:
        if self.native:
            return np.array([float(x - self._origin) for x in values])
        unit = gmpy2.exp10(self.exponent)
        return np.array([float(gmpy2.asinh((x - self.centre) / unit)) for x in values])

    def between(self, lower: mpfr, upper: mpfr, steps: Floats) -> list[mpfr]:
        """The points at these places between the ends, where −1 is `lower` and 1 is `upper`."""
        start, stop = replace(self, native=False).positions([lower, upper])
        places = (start + stop) / 2 + (stop - start) / 2 * steps
        return [self.centre + gmpy2.sinh(u) * gmpy2.exp10(self.exponent) for u in places.tolist()]

    def label(self, axis: Axis, name: str) -> str:
        """Put ticks at the centre and at powers of ten from it."""
        if self.native:
            self._set_native_scale(axis)
        low, high = axis.get_view_interval()
        # The ends of the view, in decades from the linear part, with the sign of their side.
        places = np.array([low, high])
        if self.native:
            places = np.arcsinh((places - float(self.centre - self._origin)) / 10.0**self.exponent)
        below, above = places / math.log(10)
        step = max(1, math.ceil((above - below) / _TICKS))
        top = self.exponent + math.floor(max(-below, above) - math.log10(2))
        ticks = {self.centre: "$0$"}
        for power in range(top - top % step, self.exponent + (step - 1) // 2, -step):
            for side, sign in ((1, ""), (-1, "-")):
                ticks[self.centre + side * gmpy2.exp10(power)] = power_of_ten(power, sign)
        pairs = sorted(zip(self.positions(ticks), ticks.values(), strict=True))
        shown = {place: text for place, text in pairs if low <= place <= high}
        axis.set_ticks(list(shown), list(shown.values()), fontsize="small")
        axis.set_ticks([], minor=True)
        return _shifted(name, self.centre, _CENTRE_DIGITS)

    @property
    def _origin(self) -> mpfr:
        """A native axis holds x, or x − centre if doubles cannot resolve the linear part of x."""
        is_resolved = gmpy2.exp10(self.exponent) > abs(self.centre) * _RESOLVED_SPAN
        return mpfr(0) if is_resolved else self.centre

    def _set_native_scale(self, axis: Axis) -> None:
        centre, unit = float(self.centre - self._origin), 10.0**self.exponent
        if centre:
            pair = (lambda x: np.arcsinh((x - centre) / unit), lambda u: centre + unit * np.sinh(u))
            _set_scale(axis, "function", functions=pair)
        else:
            _set_scale(axis, "asinh", linear_width=unit)


Scale = Linear | SymmetricLog | Logarithmic | Counts


def _set_scale(axis: Axis, name: str, **options: object) -> None:
    getattr(axis.axes, f"set_{axis.axis_name}scale")(name, **options)


def decade(value: mpfr) -> int:
    """The exponent of the greatest power of ten that is at most `value`."""
    return int(gmpy2.floor(gmpy2.log10(value)))


def _shifted(name: str, centre: mpfr, digits: int) -> str:
    if not centre:
        return name
    return f"{name} {'−' if centre > 0 else '+'} {decimal(abs(centre), digits)}"
