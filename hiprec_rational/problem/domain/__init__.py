"""Where a function is approximated. Only this package knows about ends and infinite maps."""

from hiprec_rational.problem.domain.base import Arc, Domain
from hiprec_rational.problem.domain.interval import Interval, IntervalLike, as_interval

__all__ = ["Arc", "Domain", "Interval", "IntervalLike", "as_interval"]
