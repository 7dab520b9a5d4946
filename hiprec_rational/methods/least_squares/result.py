"""The result of a least-squares fit."""

from dataclasses import dataclass
from typing import Any

from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.methods.fit import Fit


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LeastSquaresFit(Fit):
    """A `Fit` at a local minimum of the RMS error. Its `rms_error` and `max_error` have no weight.

    Attributes:
        converged: Whether the minimum was reached.
        solved_in_doubles: Whether doubles sufficed to find it, so that only the errors were
            computed in multiprecision.
        weighted_rms_error: With a weight, the error that was minimised.
        order_reason: Why this order, if none was given.
        unstable_poles: For a frequency response, how many poles are not in the left half-plane.
    """

    converged: bool
    solved_in_doubles: bool
    weighted_rms_error: Real | None = None
    order_reason: str | None = None
    unstable_poles: int | None = None

    def _details(self) -> dict[str, Any]:
        names = "weighted_rms_error converged solved_in_doubles order_reason unstable_poles"
        return {name: getattr(self, name) for name in names.split()}

    def _summary(self) -> list[tuple[str, str]]:
        rows = super()._summary()
        if self.weighted_rms_error is not None:
            rows.append(("weighted rms", self._brief(self.weighted_rms_error)))
        if self.order_reason is not None:
            rows.append(("order chosen", self.order_reason))
        if self.unstable_poles is not None:
            rows.append(("unstable poles", str(self.unstable_poles)))
        found = "found" if self.converged else "not reached"
        return [*rows, ("local minimum", found + " in doubles" * self.solved_in_doubles)]
