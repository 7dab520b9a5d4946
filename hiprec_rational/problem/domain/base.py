"""What a method may ask of a domain, whatever its shape."""

from abc import ABC, abstractmethod

from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import Scalar


class Arc(ABC):
    """A path x(t) over a finite range of t, at the precision at which it was made."""

    @property
    @abstractmethod
    def span(self) -> tuple[mpfr, mpfr]:
        """The first and the last t."""

    @abstractmethod
    def points(self, t: Array) -> Array:
        """x(t). An end of the span may map to infinity."""

    @abstractmethod
    def parameter(self, x: Scalar) -> mpfr:
        """The t of a point of the arc."""


class Domain(ABC):
    """A closed set on the real line or in the plane. It is immutable, and serves any precision."""

    @abstractmethod
    def arcs(self) -> list[Arc]:
        """Paths that hold the maximum of any error, at the working precision.

        They cover an interval or a curve. For a region they are its boundary.
        """

    @abstractmethod
    def poles_on(self, poles: Array) -> list[Scalar]:
        """The distinct poles that lie on the domain, and so make an error infinite."""

    @property
    @abstractmethod
    def is_finite(self) -> bool:
        """Whether the domain is bounded."""

    @property
    @abstractmethod
    def is_symmetric(self) -> bool:
        """Whether −x lies on the domain whenever x does."""
