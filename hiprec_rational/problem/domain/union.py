"""Sums of domains."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.constants import COMPARISON_BITS, Constant, evaluate_constant
from hiprec_rational.problem.domain.arcs import Arc
from hiprec_rational.problem.domain.base import Domain
from hiprec_rational.problem.domain.interval import Interval


@dataclass(frozen=True)
class Union(Domain):
    """Two or more pieces: first disjoint intervals in ascending order, then any other shapes."""

    terms: tuple[Domain, ...]

    def arcs(self) -> list[Arc]:
        return [arc for piece in self.terms for arc in piece.arcs()]

    def written(self, number: Callable[[Constant], str]) -> str:
        return " + ".join(piece.written(number) for piece in self.terms)

    def encloses(self, z: Scalar) -> bool:
        return any(piece.encloses(z) for piece in self.terms)

    @property
    def text(self) -> str | None:
        return super().text if all(piece.text for piece in self.terms) else None

    @property
    def pieces(self) -> tuple[Domain, ...]:
        return self.terms

    @property
    def is_real(self) -> bool:  # type: ignore[override]
        return all(piece.is_real for piece in self.terms)

    @property
    def has_inside(self) -> bool:  # type: ignore[override]
        return any(piece.has_inside for piece in self.terms)

    @property
    def is_finite(self) -> bool:
        return all(piece.is_finite for piece in self.terms)

    @property
    def is_symmetric(self) -> bool:
        mirrored = all(map(Interval.mirrors, self.intervals, reversed(self.intervals)))
        return mirrored and (self.is_real or super().is_symmetric)


def unite(domains: Iterable[Domain]) -> Domain:
    """The union. Intervals that overlap or touch become one, and a repeated piece counts once."""
    pieces = dict.fromkeys(piece for domain in domains for piece in domain.pieces)
    merged: list[Interval] = []
    with working(COMPARISON_BITS):
        for piece in sorted((p for p in pieces if isinstance(p, Interval)), key=Interval.ends):
            if merged and evaluate_constant(piece.lower) <= evaluate_constant(merged[-1].upper):
                upper = max(merged[-1].upper, piece.upper, key=evaluate_constant)
                merged[-1] = Interval(merged[-1].lower, upper)
            else:
                merged.append(piece)
    terms = (*merged, *(piece for piece in pieces if not piece.is_real))
    return terms[0] if len(terms) == 1 else Union(terms)
