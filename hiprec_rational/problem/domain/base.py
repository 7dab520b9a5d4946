"""What a method may ask of a domain, whatever its shape."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import extra_bits, working
from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.pickles import Portable
from hiprec_rational.problem.constants import Constant, constant_label, constant_text
from hiprec_rational.problem.domain.arcs import Arc

# A symmetry is tested at these fractions of each arc, which are in step with no simple shape.
_TEST_PLACES = (0.0, 0.1357, 0.3819, 0.6472, 0.9137, 1.0)
_TEST_BITS = 128


class Domain(Portable, ABC):
    """A closed set on the real line or in the plane. It is immutable, and serves any precision.

    `str(domain)` is its text form, in which an end that was given as a float has 15 digits.
    `text` is the same with every end exact.
    """

    is_real = False  # Whether it consists of intervals of the real line.
    has_inside = False  # Whether it has a region, such as a disc.

    @abstractmethod
    def arcs(self) -> list[Arc]:
        """Paths that cover each interval and curve, and the boundary of each region.

        Intervals come first, in ascending order. Their ends have the working precision.
        """

    @abstractmethod
    def written(self, number: Callable[[Constant], str]) -> str:
        """The text form, with each constant written by `number`."""

    def __str__(self) -> str:
        return self.written(constant_label)

    @property
    def text(self) -> str | None:
        """The text that `as_domain` turns into an equal domain. None if it has a callable."""
        return self.written(constant_text)

    @property
    def pieces(self) -> tuple["Domain", ...]:
        """The terms of a sum of domains, or else the domain itself."""
        return (self,)

    @property
    def intervals(self) -> tuple[Any, ...]:
        """The pieces that are real, as disjoint `Interval`s in ascending order."""
        return tuple(piece for piece in self.pieces if piece.is_real)

    @property
    def is_finite(self) -> bool:
        """Whether the domain is bounded."""
        return True

    @property
    def is_symmetric(self) -> bool:
        """Whether −x lies on the domain whenever x does."""
        return self._is_kept_by(lambda x: -x)

    @property
    def is_self_conjugate(self) -> bool:
        """Whether the conjugate of x lies on the domain whenever x does."""
        return self.is_real or self._is_kept_by(lambda x: x.conjugate())

    def ends(self) -> tuple[mpfr, mpfr]:
        """The ends of an interval. Any other domain refuses, so it is never taken for its hull."""
        raise InputError(f"This needs a single real interval, and not the domain {self}.")

    def encloses(self, z: Scalar) -> bool:
        """Whether z lies inside a region. On its boundary, the answer may be either."""
        return False

    def poles_on(self, poles: Array) -> list[Scalar]:
        """The distinct poles that lie on the domain, and so make an error infinite.

        They are ordered by real and then imaginary part. A pole within rounding of a curve counts.
        """
        arcs = self.arcs()
        found = {z for z in poles if self.encloses(z) or any(arc.holds(z) for arc in arcs)}
        return sorted((z if z.imag else z.real for z in found), key=lambda z: (z.real, z.imag))

    def _is_kept_by(self, image: Callable[[Scalar], Scalar]) -> bool:
        with working(_TEST_BITS):
            for arc in self.arcs():
                lower, upper = arc.span
                with extra_bits(_TEST_BITS):
                    t = vector(lower + (upper - lower) * place for place in _TEST_PLACES)
                    images = {image(x) for x in arc.points(t[1:-1] if arc.is_real else t)}
                if len(self.poles_on(vector(images))) < len(images):
                    return False
        return True


# The text form, a pair of ends, a sequence of pairs or domains to be united, or a domain.
DomainLike: TypeAlias = str | Sequence[RealLike | Sequence[RealLike] | Domain] | np.ndarray | Domain
