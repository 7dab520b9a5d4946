"""What `load` returns. It does not depend on any method's own classes, which may change."""

from dataclasses import dataclass, field
from typing import Any

from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.methods.fit import Fit
from hiprec_rational.problem.domain import Domain, Interval


@dataclass(frozen=True, repr=False, eq=False)
class Record(Result):
    """A step of a saved history, with the attributes that the original had."""

    _items: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        return _stored(self, name)

    def __dir__(self) -> list[str]:
        return list(self._items)

    def __repr__(self) -> str:
        return f"<record of {', '.join(self._items)}>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SavedFit(Fit):
    """A fit from a file. It also has the attributes of its method, such as `singular_values`.

    `function` is the expression, or the name of the callable, or None for a fit to data.
    """

    function: str | None = None
    _items: dict[str, Any] = field(repr=False)
    _report: dict[str, Any] = field(repr=False)
    _rows: list[tuple[str, str]] = field(repr=False)

    @property
    def interval(self) -> tuple[Real, Real] | None:
        """The ends of the interval that `max_error` covers, or None if it covers no single one."""
        if not isinstance(self._target.domain, Interval):
            return None
        with working(bits_for(self.digits)):
            lower, upper = self._target.domain.ends()
        return to_mpmath(lower), to_mpmath(upper)

    @property
    def domain(self) -> Domain | None:
        """The domain that `max_error` covers, or None for a fit to data. It prints as its text."""
        return self._target.domain

    @property
    def max_error_sampled(self) -> bool:
        """Whether f was a callable, which is not saved."""
        was_callable = self.function is not None and self._target.function is None
        return (was_callable and self.domain is not None) or super().max_error_sampled

    def __getattr__(self, name: str) -> Any:
        return _stored(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._items]

    def _details(self) -> dict[str, Any]:
        return self._report

    def _summary(self) -> list[tuple[str, str]]:
        return list(self._rows)


def stored_items(owner: Record | SavedFit) -> dict[str, Any]:
    """The attributes that came from the file, by name."""
    return owner._items


def _stored(owner: object, name: str) -> Any:
    items = owner.__dict__.get("_items", {})  # Absent while the object is unpickled.
    if name.startswith("_") or name not in items:
        raise AttributeError(f"The saved model has no {name!r}.")
    return items[name]
