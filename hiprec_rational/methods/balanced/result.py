"""The result of the balanced Loewner method."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.text import show
from hiprec_rational.methods.fit import Fit

_OWN_KEYS = (
    "best_error_estimate",
    "lower_bound",
    "ratio_to_estimate",
    "max_error_samples",
    "limited_at",
    "sample_count",
    "order_reason",
    "scaling",
    "singular_values",
)


class Source(Protocol):
    """The problem behind a fit, which can give other orders from the same SVD."""

    @property
    def fit(self) -> Callable[..., "BalancedFit"]: ...


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BalancedFit(Fit):
    """A `Fit` of order r or less, with the singular values that say how near the best it is.

    Attributes:
        singular_values: σ_1 to σ_(r+1) of the balanced Loewner matrix.
        best_error_estimate: σ_(r+1), which for dense samples is a few percent below the best error.
        lower_bound: σ_(r+1)/2, less an allowance for rounding. No function of type (r, r) has a
            smaller maximum error.
        ratio_to_estimate: `max_error` over `best_error_estimate`. None for an exact fit.
        max_error_samples: The largest error at the samples.
        limited_at: Where the samples, and not the order, limit the fit. None if they do not.
        sample_count: How many samples the SVD took.
        order_reason: Why this order, if none was given.
        scaling: Always "balanced".
    """

    singular_values: list[Real]
    best_error_estimate: Real
    lower_bound: Real
    ratio_to_estimate: Real | None
    max_error_samples: Real
    limited_at: Real | None
    sample_count: int
    order_reason: str | None = None
    scaling: str = "balanced"
    _problem: Source = field(repr=False)
    _options: dict[str, Any] = field(repr=False)

    def with_order(self, order: int) -> "BalancedFit":
        """The fit of another order, from the same SVD as far as its samples serve that order."""
        return self._problem.fit(order=order, **self._options)

    def _details(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _OWN_KEYS}

    def _summary(self) -> list[tuple[str, str]]:
        rows = [*super()._summary(), ("samples", str(self.sample_count))]
        if self.order_reason is not None:
            rows.append(("order chosen", self.order_reason))
        estimate = f"about {show(self.best_error_estimate, 4)} = σ_{len(self.singular_values)}"
        rows.append(("best error", f"{estimate}, and at least {show(self.lower_bound, 4)}"))
        if self.ratio_to_estimate is not None:
            with working(DOUBLE_BITS):
                rows.append(("near the best", f"{show(self.ratio_to_estimate, 3)} × the estimate"))
        if self.limited_at is not None:
            rows.append(("limited by samples", f"near x = {show(self.limited_at)}"))
        return rows
