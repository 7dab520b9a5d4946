"""Where a function is approximated. Only this package knows about ends and infinite maps."""

from hiprec_rational.problem.domain.arcs import Arc, RealArc
from hiprec_rational.problem.domain.base import Domain, DomainLike
from hiprec_rational.problem.domain.interval import Interval
from hiprec_rational.problem.domain.reading import as_domain, as_interval, curve

__all__ = [
    "Arc",
    "Domain",
    "DomainLike",
    "Interval",
    "RealArc",
    "as_domain",
    "as_interval",
    "curve",
]
