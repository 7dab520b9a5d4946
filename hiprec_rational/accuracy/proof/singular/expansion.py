"""Sums of terms c·hᵃ/Lᵇ, with L = −log h, that enclose a function of h on 0 < h ≤ H < 1.

At each h, the function equals the sum for some choice of each c within its ball. So a remainder is
just a term with a wide ball. A factor hᵃ is carried exactly, which is what resolves 0/0 and 0·∞.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from flint import arb
from gmpy2 import mpfr, mpq

from hiprec_rational.accuracy.proof.singular.symbolic import Symbolic
from hiprec_rational.arithmetic.convert import to_ball
from hiprec_rational.expressions.enclosures.intervals import Range, upper_end

# (a, b) stands for hᵃ/Lᵇ. Of two orders, the later in sorting is the smaller as h → 0.
Order: TypeAlias = tuple[mpq, mpq]

CONSTANT: Order = mpq(0), mpq(0)
LOGARITHM: Order = mpq(0), mpq(-1)
# More terms reach further from the point and survive deeper cancellation, at a cubic cost.
TERMS = 16


class NoExpansionError(ArithmeticError):
    """The function has no expansion of this form, or H is too large to show one."""


class Reach:
    """The range 0 < h ≤ H on which expansions hold."""

    def __init__(self, farthest: arb) -> None:
        if not farthest < 1:
            raise NoExpansionError
        self._least_log = -farthest.upper().log()
        self._spans = {CONSTANT: arb(1)}

    def span(self, order: Order) -> arb:
        """A ball that holds every value of hᵃ/Lᵇ, for an order that is bounded."""
        if order not in self._spans:
            self._spans[order] = self.peak(order).union(arb(0))
        return self._spans[order]

    def peak(self, order: Order) -> arb:
        """The supremum of a bounded hᵃ/Lᵇ. It is at h = H, or at L = −b/a if that is in range."""
        a, b = map(to_ball, order)
        log = self._least_log.max(-b / a) if order[1] < 0 else self._least_log
        return (-a * log - b * log.log()).exp()

    def term(self, coefficient: Symbolic, order: Order = CONSTANT) -> "Expansion":
        """The expansion with a single term."""
        return self.collect([(order, coefficient)])

    def collect(self, terms: Iterable[tuple[Order, Symbolic]], count: int = TERMS) -> "Expansion":
        """The sum of the terms. If more than `count` remain, the last takes in the smaller ones."""
        sums: dict[Order, Symbolic] = {}
        for order, c in terms:
            sums[order] = sums[order] + c if order in sums else c
        if not all(c.ball.is_finite() for c in sums.values()):
            raise NoExpansionError
        orders = sorted(order for order, c in sums.items() if not c.ball.is_zero())
        if len(orders) > count:
            last, *smaller = orders[count - 1 :]
            rest = (sums[order].ball * self.span(_over(order, last)) for order in smaller)
            sums[last] = Symbolic(sum(rest, sums[last].ball))
        return Expansion(self, {order: sums[order] for order in orders[:count]})


@dataclass(frozen=True)
class Expansion:
    """`terms` holds the coefficient of each order, largest first. Zero has no terms."""

    reach: Reach
    terms: dict[Order, Symbolic]

    @property
    def order(self) -> Order:
        """The order of the largest term."""
        return next(iter(self.terms), CONSTANT)

    @property
    def constant(self) -> Symbolic:
        """The coefficient of h⁰."""
        return self.terms.get(CONSTANT) or Symbolic.rational(0)

    def __add__(self, other: "Expansion") -> "Expansion":
        return self.reach.collect([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> "Expansion":
        return self.scaled(Symbolic.rational(-1))

    def __sub__(self, other: "Expansion") -> "Expansion":
        return self + -other

    def __mul__(self, other: "Expansion") -> "Expansion":
        return self.reach.collect(self._products(other))

    def scaled(self, factor: Symbolic, order: Order = CONSTANT) -> "Expansion":
        """The product with a single term."""
        return self * self.reach.term(factor, order)

    def without(self, order: Order) -> "Expansion":
        """The sum of the other terms."""
        return Expansion(self.reach, {key: c for key, c in self.terms.items() if key != order})

    def values(self) -> Range:
        """The range of the function, which may be unbounded."""
        lead = self.order
        parts = (c.ball * self.reach.span(_over(order, lead)) for order, c in self.terms.items())
        factor = Range.of(sum(parts, arb(0)))
        if lead == CONSTANT:
            return factor
        size = Range(mpfr(0), upper_end(self.reach.peak(max(lead, _over(CONSTANT, lead)))))
        return factor * size if lead > CONSTANT else factor / size

    def factored(self) -> tuple[int, Symbolic, "Expansion"]:
        """The s = ±1, c > 0 and v > −1 for which this is s·c·(1 + v) times its leading order."""
        lead = self.terms.get(self.order)
        if lead is None or lead.ball.contains(0):
            raise NoExpansionError
        sign = 1 if lead.ball > 0 else -1
        size = lead.times(sign)
        inverse = size.power(mpq(-1)).times(sign)
        v = self.without(self.order).scaled(inverse, _over(CONSTANT, self.order))
        if not v.values().lower > -1:
            raise NoExpansionError
        return sign, size, v

    def substituted_in(self, coefficients: list[Symbolic]) -> "Expansion":
        """Σ coefficients[k]·selfᵏ by Horner's rule, for a function that tends to 0."""
        total = self.reach.collect([])
        for count, c in enumerate(reversed(coefficients), 1):
            total = self.reach.collect([(CONSTANT, c), *total._products(self)], min(count, TERMS))
        return total

    def _products(self, other: "Expansion") -> Iterable[tuple[Order, Symbolic]]:
        for (a, b), c in self.terms.items():
            for (d, e), factor in other.terms.items():
                yield (a + d, b + e), c * factor


def _over(order: Order, other: Order) -> Order:
    return order[0] - other[0], order[1] - other[1]
