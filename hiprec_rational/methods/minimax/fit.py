"""The result of `minimax`."""

from dataclasses import dataclass
from typing import Any

from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.methods.fit import Fit


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MinimaxFit(Fit):
    """A `Fit` of least maximum error, which lies between `lower_bound` and `max_error`.

    Attributes:
        degrees: The type, as asked for or as found for `tol`. `rational.degrees` may be lower.
        lower_bound: No function of the type has a smaller error. Both bounds include the weight.
        alternation_points: The error alternates in sign there, and is at least `lower_bound`. On a
            complex domain there are none.
        converged: False only for the best iterate of a failure. On a complex domain, whether the
            two bounds share five digits.
    """

    degrees: tuple[int, int]
    lower_bound: Real
    alternation_points: list[Real]
    converged: bool

    def _details(self) -> dict[str, Any]:
        return {
            "degrees": self.degrees,
            "converged": self.converged,
            "lower_bound": self.lower_bound,
            "alternation_points": self.alternation_points,
        }

    def _summary(self) -> list[tuple[str, str]]:
        attained = self.rational.degrees
        kind = f"{self.degrees}" + ("" if attained == self.degrees else f", attained at {attained}")
        rows = [("type", kind)]
        if self._target.weight is not None:
            rows.append(("weight", self._target.weight.text))
        if self._target.relative:
            rows.append(("error", "relative"))
        rows.append(("lower bound", self._brief(self.lower_bound)))
        if self._target.domain is None or self._target.domain.is_real:
            rows.append(("alternation points", str(len(self.alternation_points))))
        return super()._summary() + rows
