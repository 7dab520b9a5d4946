"""The results of the Loewner framework."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import to_json
from hiprec_rational.methods.fit import Fit
from hiprec_rational.methods.loewner.matrices import Pencil
from hiprec_rational.methods.summary import Summarised, brief, precision_label
from hiprec_rational.plotting import Plottable
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.forms.realization import Realization

# `verified_digits` of a spectrum is that of its last value within this many decades of the first.
_VERIFIED_DECADES = 15
_LISTED_VALUES = 12
_SPECTRUM_KEYS = ("backend", "digits", "verified_digits", "scaling", "singular_values", "warnings")


class Source(Protocol):
    """The problem behind a result, which can give more from the same SVD."""

    target: Target

    @property
    def fit(self) -> Callable[..., "LoewnerFit"]: ...

    def leading_values(self, digits: int, count: int) -> list[Real]: ...


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LoewnerFit(Fit):
    """A `Fit` by the Loewner framework. It holds its factorisation, so that other orders are cheap.

    Attributes:
        singular_values: The first `order` + 1 of L, or of [L, Ls]. One that is too far below the
            rounding level to be found is 0.
        realization: E, A, B, C and D, as a `Realization`.
        order_reason: Why this order, if none was given.
        unstable_poles: For a frequency response, how many poles are not in the left half-plane.
        scaling: The name of the scaling of L, if it has one.
    """

    singular_values: list[Real]
    realization: Realization
    order_reason: str | None = None
    unstable_poles: int | None = None
    scaling: str | None = None
    _pencil: Pencil = field(repr=False)
    _problem: Source = field(repr=False)
    _options: dict[str, Any] = field(repr=False)

    @property
    def pencil(self) -> Pencil:
        """L, Ls, V and W."""
        return self._pencil

    def with_order(self, order: int) -> "LoewnerFit":
        """The fit of another order, from the same SVD."""
        return self._problem.fit(order=order, **self._options)

    def _details(self) -> dict[str, Any]:
        return {
            "order_reason": self.order_reason,
            "unstable_poles": self.unstable_poles,
            "scaling": self.scaling,
            "singular_values": self.singular_values,
        }

    def _summary(self) -> list[tuple[str, str]]:
        rows = super()._summary()
        if self.scaling is not None:
            rows.append(("scaling", self.scaling))
        if self.order_reason is not None:
            rows.append(("order chosen", self.order_reason))
        if self.unstable_poles is not None:
            rows.append(("unstable poles", str(self.unstable_poles)))
        count = len(self.singular_values)
        shown = sorted({k for k in (1, count - 1, count) if 0 < k <= count})
        return rows + [(f"σ_{k}", self._brief(self.singular_values[k - 1])) for k in shown]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Spectrum(Result, Summarised, Plottable):
    """The singular values of a Loewner matrix.

    Attributes:
        singular_values: All that the precision resolves, descending and not normalised.
        verified_digits: With automatic precision, those of the last value above 1e-15·σ_1.
        scaling: The name of the scaling of L, if it has one.
        backend, digits, warnings: As in a `Fit`.
    """

    backend: str
    digits: int
    singular_values: list[Real]
    verified_digits: int | None = None
    scaling: str | None = None
    warnings: tuple[str, ...] = ()
    _pencil: Pencil = field(repr=False)
    _problem: Source = field(repr=False)

    @property
    def pencil(self) -> Pencil:
        """L, Ls, V and W."""
        return self._pencil

    @property
    def _target(self) -> Target:
        return self._problem.target

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        entries = {"method": "spectrum"} | {
            name: getattr(self, name) for name in _SPECTRUM_KEYS if getattr(self, name) is not None
        }
        return to_json(entries, self.digits)

    def _count_above(self, decades: int) -> int:
        values = self.singular_values
        return sum(value * 10**decades > values[0] for value in values)

    def _evidence(self) -> tuple[Any, Any]:
        count = self._count_above(_VERIFIED_DECADES)
        return count, self.singular_values[count - 1] if count else 0

    def _summary(self) -> list[tuple[str, str]]:
        values = self.singular_values
        rows = [
            ("method", "spectrum"),
            ("precision", precision_label(self.digits, self.backend)),
            *([("scaling", self.scaling)] if self.scaling else []),
            ("resolved", f"{len(values)} singular values"),
        ]
        step = max(1, len(values) // _LISTED_VALUES)
        shown = sorted({1, len(values), *range(step, len(values), step)}) if values else []
        return rows + [(f"σ_{k}", brief(values[k - 1], self.digits)) for k in shown]


def leading_values(result: LoewnerFit | Spectrum, count: int) -> list[Real]:
    """Up to `count` singular values as they were computed, even below the rounding level."""
    return result._problem.leading_values(result.digits, count)
