"""The function to be approximated: an expression, or a user's callable."""

from collections.abc import Callable
from typing import Any, TypeAlias

from hiprec_rational.errors import InputError
from hiprec_rational.problem.function.base import Function
from hiprec_rational.problem.function.callables import Model, PythonFunction
from hiprec_rational.problem.function.expressions import Expression
from hiprec_rational.rational.function import Rational

__all__ = ["Expression", "Function", "FunctionLike", "as_function"]

# An expression in x, or a callable that takes an mpmath number or a float.
FunctionLike: TypeAlias = str | Callable[[Any], Any]


def as_function(f: FunctionLike | Function) -> Function:
    """A Function from an expression's text or a callable."""
    if isinstance(f, Function):
        return f
    if isinstance(f, str):
        return Expression(f)
    if not callable(f):
        raise InputError(f"A function is an expression in x or a callable, not {f!r:.60}.")
    model = getattr(f, "rational", f)
    if isinstance(model, Rational):
        return Model(model, f"a rational function of type {model.degrees}")
    return PythonFunction(f, getattr(f, "__name__", type(f).__name__))
