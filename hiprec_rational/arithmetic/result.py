"""The base of frozen results, which keep their digits when they are printed or pickled."""

import dataclasses
from typing import Any

import mpmath

from hiprec_rational.arithmetic.convert import from_mpmath, to_mpmath
from hiprec_rational.arithmetic.precision import digits_for
from hiprec_rational.arithmetic.text import show
from hiprec_rational.pickles import Portable

# A longer list is shown by its length, to keep a repr on a line or two.
_LISTED_ITEMS = 4


class Result(Portable):
    """Subclasses are dataclasses with `frozen=True, repr=False` that hold mpmath numbers.

    mpmath rounds a number to `mp.prec` when it unpickles or prints it. This class does neither.
    """

    def __getstate__(self) -> dict[str, Any]:
        return {name: _portable(getattr(self, name)) for name in self._fields()}

    def __repr__(self) -> str:
        digits = getattr(self, "digits", None)
        shown = (
            f"{name}={_display(getattr(self, name), digits)}"
            for name, field in self._fields().items()
            if field.repr and getattr(self, name) is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _fields(self) -> dict[str, dataclasses.Field[Any]]:
        return {field.name: field for field in dataclasses.fields(self)}  # type: ignore[arg-type]


class _Rebuilt:
    """Unpickles as `build(*arguments)`."""

    def __init__(self, build: Any, *arguments: Any) -> None:
        self.recipe = build, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.recipe


def _matrix(rows: list[list[Any]]) -> mpmath.matrix:
    """The class itself belongs to a context, and does not pickle."""
    return mpmath.matrix(rows)


def _portable(value: Any) -> Any:
    if isinstance(value, mpmath.mpf | mpmath.mpc):
        return _Rebuilt(to_mpmath, from_mpmath(value))
    if isinstance(value, mpmath.matrix):
        return _Rebuilt(_matrix, _portable(value.tolist()))
    if type(value) in (list, tuple):
        return type(value)(map(_portable, value))
    if type(value) is dict:
        return {key: _portable(item) for key, item in value.items()}
    return value


def _display(value: Any, digits: int | None) -> str:
    if isinstance(value, mpmath.mpf | mpmath.mpc):
        number = from_mpmath(value)
        held = digits_for(max(number.real.precision, number.imag.precision))
        return show(number, digits or max(held, 15))
    if isinstance(value, mpmath.matrix):
        return f"<{value.rows}×{value.cols} matrix>"
    if type(value) in (list, tuple):
        if len(value) > _LISTED_ITEMS:
            return f"<{len(value)} items>"
        return f"[{', '.join(_display(item, digits) for item in value)}]"
    return repr(value)
