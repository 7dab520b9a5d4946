"""Reference curves: the user's own, and the classical results that apply to a function."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.bounds import bulanov_bound, newman_bounds, stahl_limit
from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.convert import Scalar, rounded, to_mpmath
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import HiprecError, InputError
from hiprec_rational.plotting import Reference, References
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target
from hiprec_rational.studies.plots.charts import Chart, Trace
from hiprec_rational.studies.plots.figures import plain

STAHL_LABEL = "Stahl's limit"

_NEWMAN_FROM = 4  # His inequalities are proved from this order on.
_GUIDE_POINTS = 200  # Enough for a smooth curve across a panel.
# A function is tested for a power law at these shares of the distance to the end of the interval.
_TEST_PLACES = (1e-6, 0.0137, 0.1357, 0.3819, 0.6472, 0.9137)
_TEST_BITS = 128
# The exponents at those places must agree this well, which a callable in doubles achieves too.
_SAME_EXPONENT = 1e-8
# Past this exponent the limit is approached too slowly to be of use at any order.
_MAX_EXPONENT = 100


@dataclass(frozen=True)
class PowerLaw:
    """|f| = size·t^α, where t runs from 0 at an end, or at the middle, to 1 at the far end."""

    alpha: float
    size: mpfr
    is_two_sided: bool

    @staticmethod
    def of(target: Target) -> "PowerLaw | None":
        """The law of a target such as x^α on [0, b] or |x|^α on [−b, b], however it is written.

        None for any other, and for a polynomial, whose best error is 0.
        """
        if not target.is_continuum or target.is_weighted:
            return None
        domain = target.domain
        if not (isinstance(domain, Interval) and domain.is_finite):
            return None
        with working(_TEST_BITS):
            lower, upper = domain.ends()
            layouts = (lower, [upper]), (upper, [lower]), ((lower + upper) / 2, [lower, upper])
            for centre, ends in layouts:
                with suppress(HiprecError):
                    if law := _power_law(target, centre, ends):
                        return law
        return None

    @property
    def is_abs(self) -> bool:
        """Whether this is a multiple of |x| on a symmetric interval, or a shift of that."""
        return self.is_two_sided and self.alpha == 1

    def stahl(self, order: int) -> mpfr:
        """Stahl's asymptotic form of the least error of type (order, order).

        |x|^α at order n is t^(α/2) at order n/2, and halving n divides the exponent by √2.
        """
        alpha = self.alpha / 2 if self.is_two_sided else self.alpha
        start, end = (rounded(stahl_limit(n, alpha=alpha)) for n in (0, order))
        return self.size * start * (end / start) ** (0.5**0.5 if self.is_two_sided else 1)


def _power_law(target: Target, centre: mpfr, ends: list[mpfr]) -> PowerLaw | None:
    function = target.continuum()[0]
    size = function.limit_values(vector(ends[:1]))[0]
    if not (isinstance(size, mpfr) and gmpy2.is_regular(size)):
        return None
    found = []
    for end in ends:
        values = function.limit_values(vector(centre + (end - centre) * t for t in _TEST_PLACES))
        if not all(isinstance(y, mpfr) and y / size > 0 for y in values):
            return None
        pairs = zip(values, _TEST_PLACES, strict=True)
        found += [float(gmpy2.log(y / size) / gmpy2.log(t)) for y, t in pairs]
    alpha = round(found[0], 10)
    is_polynomial = alpha % len(ends) == 0
    if np.ptp(found) < _SAME_EXPONENT and 0 < alpha <= _MAX_EXPONENT and not is_polynomial:
        return PowerLaw(alpha, abs(size), len(ends) == 2)
    return None


def stahl_guides(targets: Iterable[Target], orders: Sequence[int], offset: int = 0) -> list[Trace]:
    """Stahl's curve for each power law among the targets, drawn at x = order + `offset`."""
    laws = {law: target for target in targets if (law := PowerLaw.of(target))}
    guides = []
    for k, (law, target) in enumerate(laws.items()):
        name = f", {plain(target.continuum()[0].text)} on {target.domain}" if len(laws) > 1 else ""
        style = {"color": "0.1", "linestyle": (0, (3.7 + 4 * k, 1.6))}
        x = [order + offset for order in orders]
        guides.append(Trace(STAHL_LABEL + name, x, list(map(law.stahl, orders)), style))
    return guides


def classical_guides(targets: Sequence[Target], first: int, last: int) -> list[Trace]:
    """What is known of the best errors from one order to another, if each target is a power law.

    For |x| there are bounds too. Newman's lower bound lies so far below that it is left out.
    """
    laws = {PowerLaw.of(target) for target in targets}
    if None in laws:
        return []
    orders = _spread(first, last)
    guides = stahl_guides(targets, orders)
    if len(laws) == 1 and (law := laws.pop()) and law.is_abs:
        proved = [n for n in orders if n >= _NEWMAN_FROM]
        upper = [law.size * rounded(newman_bounds(n)[1]) for n in proved]
        lower = [law.size * rounded(bulanov_bound(n)) for n in orders]
        guides = [
            Trace("Newman's upper bound", proved, upper, {"color": "0.3", "linestyle": "-."}),
            *guides,
            Trace("Bulanov's lower bound", orders, lower, {"color": "0.3", "linestyle": ":"}),
        ]
    return guides


def _spread(first: int, last: int) -> list[int]:
    return np.unique(np.linspace(first, last, _GUIDE_POINTS).round().astype(int)).tolist()


def with_references(chart: Chart, references: References | None) -> Chart:
    """The chart with the user's curves added to its guides."""
    if references is None:
        return chart
    named = references if isinstance(references, Mapping) else {"reference": references}
    with working(chart.bits):
        x = sorted({place for trace in chart.traces for place in trace.x or ()})
        guides = [_guide(plain(str(name)), curve, x) for name, curve in named.items()]
    return replace(chart, guides=chart.guides + guides)


def _guide(name: str, curve: Reference, x: list[Scalar]) -> Trace:
    if isinstance(curve, str) or callable(curve):
        if x and isinstance(x[0], int):
            x = sorted({*x, *_spread(x[0], x[-1])})
        return Trace(name, x, _evaluated(name, curve, x))
    if not isinstance(curve, Iterable):
        return Trace(name, None, [rounded(curve)])
    items: list[Any] = list(curve)
    if len(items) == 2 and all(isinstance(i, Iterable) and not isinstance(i, str) for i in items):
        x, items = [rounded(place) for place in items[0]], list(items[1])
    if len(items) != len(x):
        raise InputError(
            f"The reference {name!r} has {len(items)} values for {len(x)} abscissae. "
            "Give a pair (x, y) of one length, or a function of x."
        )
    return Trace(name, x, [rounded(value) for value in items])


def _evaluated(name: str, curve: str | Callable, x: list[Scalar]) -> list[Scalar | None]:
    """The values, with a gap where there is none, as for a bound that holds from some order on."""
    function = as_function(curve) if isinstance(curve, str) else None

    def value(place: Scalar) -> Scalar:
        if function is not None:
            return function(rounded(place))
        assert callable(curve)
        argument = place if isinstance(place, int) else to_mpmath(place)
        try:
            return rounded(curve(argument))
        except TypeError:  # NumPy's functions do not take mpmath's numbers.
            return rounded(curve(float(place)))

    values: list[Scalar | None] = []
    failure = None
    for place in x:
        try:
            values.append(value(place))
        except (ArithmeticError, ValueError) as error:
            values.append(None)
            failure = error
    if failure is not None and all(found is None for found in values):
        raise InputError(f"The reference {name!r} has no value to draw: {failure}") from failure
    return values
