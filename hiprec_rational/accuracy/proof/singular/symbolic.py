"""Real constants that can be proved to be exactly zero, as sin(π) and 1/6 − 1/3! are.

No ball can show that, and a removable singularity depends on it. So beside its ball a constant
keeps a formula: a sum of rational multiples of products of powers of atoms such as π, 2 and log 2.
Atoms are treated as unrelated. A zero may therefore be missed, but a formula that cancels is zero.
"""

from collections.abc import Hashable
from typing import TypeAlias

import gmpy2
from flint import arb
from gmpy2 import mpq

from hiprec_rational.arithmetic.convert import midpoint, to_ball

# An atom is a kind and what identifies it, such as ("integer", 2) or ("log", ("integer", 2)).
Atom: TypeAlias = tuple[Hashable, ...]
Product: TypeAlias = frozenset[tuple[Atom, mpq]]  # Atoms with their exponents.
Formula: TypeAlias = dict[Product, mpq]  # Products with their coefficients.

# A formula with more products, or a rational with more bits, is dropped as too costly to keep.
_MAX_PRODUCTS, _MAX_BITS = 8, 4096
# Integers are split into these, so that log 4 cancels against 2 log 2.
_PRIMES = (2, 3, 5, 7, 11, 13)
# Only these atoms are known to be positive, so that (ab)^p = a^p b^p and log ab = log a + log b.
# A "whole" is a positive number that is not a product of such atoms.
_POSITIVE_KINDS = ("pi", "integer", "exp", "whole")
# sin²(kπ/12), for the k up to 6 at which it is rational.
_SQUARED_SINES = {0: mpq(0), 2: mpq(1, 4), 3: mpq(1, 2), 4: mpq(3, 4), 6: mpq(1)}
_EMPTY: Product = frozenset()
_PI: Product = frozenset({(("pi",), mpq(1))})


class Symbolic:
    """A real number in `ball`. It equals `formula`, unless that is None."""

    __slots__ = ("ball", "formula")

    def __init__(self, ball: arb, formula: Formula | None = None) -> None:
        if formula is not None:
            formula = {product: c for product, c in formula.items() if c}
            if len(formula) > _MAX_PRODUCTS or any(_bits(c) > _MAX_BITS for c in formula.values()):
                formula = None
        self.ball, self.formula = ball, formula
        if (value := self.multiple_of(_EMPTY)) is not None:
            self.ball = to_ball(value)

    @staticmethod
    def rational(value: mpq | int) -> "Symbolic":
        """A rational number."""
        return Symbolic(to_ball(value), {_EMPTY: mpq(value)})

    @staticmethod
    def pi() -> "Symbolic":
        """The number π."""
        return Symbolic(arb.pi(), {_PI: mpq(1)})

    @staticmethod
    def within(ball: arb) -> "Symbolic":
        """Some number in the ball. It has a formula only if the ball is a single point."""
        if ball.is_exact() and ball.is_finite() and abs(ball.man_exp()[1]) < _MAX_BITS:
            return Symbolic.rational(mpq(midpoint(ball)))
        return Symbolic(ball)

    def multiple_of(self, product: Product = _EMPTY) -> mpq | None:
        """The rational c for which this is known to be c·product, or by default c itself."""
        if self.formula is None or any(other != product for other in self.formula):
            return None
        return self.formula.get(product, mpq(0))

    def image(self, function: Hashable, ball: arb) -> "Symbolic":
        """The value `ball` that a function takes at this number, as a new atom."""
        if self.formula is None or ball.is_exact():
            return Symbolic.within(ball)
        return Symbolic(ball, _single((function, frozenset(self.formula.items()))))

    def __add__(self, other: "Symbolic") -> "Symbolic":
        if self.formula is None or other.formula is None:
            return Symbolic(self.ball + other.ball)
        total = dict(self.formula)
        for product, c in other.formula.items():
            total[product] = total.get(product, 0) + c
        return Symbolic(self.ball + other.ball, total)

    def __mul__(self, other: "Symbolic") -> "Symbolic":
        if self.formula is None or other.formula is None:
            return Symbolic(self.ball * other.ball)
        total: Formula = {}
        for left, a in self.formula.items():
            for right, b in other.formula.items():
                product, c = _merged([*left, *right]) if left and right else (left or right, 1)
                total[product] = total.get(product, 0) + a * b * c
        return Symbolic(self.ball * other.ball, total)

    def times(self, factor: mpq | int) -> "Symbolic":
        """The product with a rational number."""
        return self * Symbolic.rational(factor)

    def power(self, exponent: mpq) -> "Symbolic":
        """A rational power of a positive number."""
        ball, factors = self.ball ** to_ball(exponent), self._factors()
        if factors is None:
            return Symbolic(ball)
        return _from_powers(ball, [(atom, k * exponent) for atom, k in factors])

    def exp(self) -> "Symbolic":
        """The exponential. It turns a sum into a product of atoms, and undoes a logarithm."""
        if self.formula is None:
            return Symbolic(self.ball.exp())
        powers = [(_exponential(product), c) for product, c in self.formula.items()]
        return _from_powers(self.ball.exp(), powers)

    def log(self) -> "Symbolic":
        """The logarithm of a positive number."""
        factors = self._factors()
        if factors is None:
            return Symbolic(self.ball.log())
        total: Formula = {}
        for atom, k in factors:
            [product] = [atom[1]] if atom[0] == "exp" else _single(("log", atom))
            assert isinstance(product, frozenset)
            total[product] = total.get(product, 0) + k
        return Symbolic(self.ball.log(), total)

    def sin(self, quarter_turns: int) -> "Symbolic":
        """The sine of this number plus quarter_turns·π/2."""
        turns = self.multiple_of(_PI)
        if turns is not None:
            twelfths = (12 * turns + 6 * quarter_turns) % 24
            square = _SQUARED_SINES.get(min(twelfths % 12, -twelfths % 12))
            if square is not None:
                size = Symbolic.rational(square)
                return size.power(mpq(1, 2)).times(1 if twelfths < 12 else -1) if square else size
        name = "cos" if quarter_turns % 2 else "sin"
        return self.image(name, getattr(self.ball, name)()).times(-1 if quarter_turns & 2 else 1)

    def _factors(self) -> list[tuple[Atom, mpq]] | None:
        """This positive number as a product of powers of positive atoms."""
        if self.formula is None:
            return None
        if len(self.formula) == 1:
            [(product, c)] = self.formula.items()
            if c > 0 and all(atom[0] in _POSITIVE_KINDS for atom, _ in product):
                return [*product, *_split(c.numerator, 1), *_split(c.denominator, -1)]
        return [(("whole", frozenset(self.formula.items())), mpq(1))]


def _bits(value: mpq) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def _single(atom: Atom) -> Formula:
    return {frozenset({(atom, mpq(1))}): mpq(1)}


def _exponential(product: Product) -> Atom:
    """The atom that equals exp(product)."""
    match list(product):
        case [(("log", tuple(atom)), 1)]:
            return atom
    return "exp", product


def _split(number: int, sign: int) -> list[tuple[Atom, mpq]]:
    """number^sign as powers of small primes, and of what is left."""
    powers: list[tuple[Atom, mpq]] = []
    for prime in _PRIMES:
        number, count = gmpy2.remove(number, prime)
        powers.append((("integer", prime), mpq(sign * count)))
    return [*powers, (("integer", number), mpq(sign * (number > 1)))]


def _from_powers(ball: arb, powers: list[tuple[Atom, mpq]]) -> Symbolic:
    sizes = (abs(k) * _bits(mpq(atom[1])) for atom, k in powers if atom[0] == "integer")
    if sum(sizes) > _MAX_BITS:  # GMP aborts the process on a power that it cannot store.
        return Symbolic(ball)
    return Symbolic(ball, dict([_merged(powers)]))


def _merged(powers: list[tuple[Atom, mpq]]) -> tuple[Product, mpq]:
    """A product with each atom once, and the rational that whole powers of integers make."""
    exponents: dict[Atom, mpq] = {}
    for atom, k in powers:
        exponents[atom] = exponents.get(atom, 0) + k
    factor = mpq(1)
    for atom, k in exponents.items():
        if atom[0] == "integer":
            whole, exponents[atom] = divmod(k, 1)
            factor *= mpq(atom[1]) ** int(whole)
    return frozenset((atom, k) for atom, k in exponents.items() if k), factor
