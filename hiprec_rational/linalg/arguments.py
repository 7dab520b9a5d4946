"""Checks of the arguments that the public functions of linear algebra share."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

import mpmath

from hiprec_rational.arithmetic.arrays import adjoint, largest
from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS, bits_for, epsilon, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.limits import check_digits
from hiprec_rational.linalg.backends.interface import Backend, get_backend
from hiprec_rational.linalg.exact.entries import ExactMatrix, MatrixLike
from hiprec_rational.linalg.products.threads import reproducible

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

# A product such as Q·D·Qᴴ is Hermitian only to its rounding, which may be that of doubles. An
# asymmetry above this share of the largest entry is a mistake instead.
_MAX_ASYMMETRY = 1e-10
# An asymmetry of more roundings than this shows in the results, and so gets a warning.
_SILENT_ASYMMETRY_ULPS = 1000


def accepts_capitals(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Let the matrices `a` and `b` be named `A` and `B` as well, as the formulas name them."""
    names = [name for name in inspect.signature(function).parameters if name in ("a", "b")]

    @wraps(function)
    def renaming(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        for place, name in enumerate(names):
            if name.upper() in options:
                if name in options or place < len(arguments):
                    raise InputError(f"The matrix {name.upper()} is given twice.")
                options[name] = options.pop(name.upper())
        return function(*arguments, **options)

    return renaming


@contextmanager
def scope(digits: int | None, backend: str) -> Iterator[Backend]:
    """The chosen back end, with the working precision set."""
    engine = get_backend(backend)
    digits = check_digits(mpmath.mp.dps if digits is None else digits)
    with working(bits_for(DOUBLE_DIGITS if backend == "float64" else digits)), reproducible():
        yield engine


def square(values: MatrixLike, name: str = "A") -> ExactMatrix:
    """A matrix that must be square."""
    matrix = ExactMatrix.read(values, name)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, not {_size(matrix)}.")
    return matrix


def pencil(a: MatrixLike, b: MatrixLike | None) -> tuple[ExactMatrix, ExactMatrix | None]:
    """A square matrix, and perhaps a second of the same size."""
    first, second = square(a), None if b is None else square(b, "B")
    if second is not None and len(second) != len(first):
        raise InputError(f"A is {_size(first)} but B is {_size(second)}.")
    return first, second


def hermitian(values: MatrixLike) -> ExactMatrix:
    """The Hermitian part of a matrix that must be Hermitian but for rounding."""
    matrix = square(values)
    entries = matrix.rounded()
    asymmetry = largest(entries - adjoint(entries)) / (largest(entries) or 1)
    rounding = _SILENT_ASYMMETRY_ULPS * epsilon()
    if asymmetry > rounding:
        fact = f"A differs from its adjoint by {show(asymmetry, 2)} of its largest entry"
        if asymmetry > _MAX_ASYMMETRY:
            raise InputError(f"eigh needs a Hermitian matrix, but {fact}. Use eig.")
        warnings.warn(f"{fact}, so (A + Aᴴ)/2 is used.", HiprecWarning, stacklevel=4)
    return matrix.hermitian_part()


def conforming(a: ExactMatrix, axis: int, values: MatrixLike) -> ExactMatrix:
    """The matrix B, which must have as many rows as A has along `axis`."""
    b = ExactMatrix.read(values, "B")
    if a.shape[axis] != len(b):
        raise InputError(f"A is {_size(a)} and B is {_size(b)}, which do not fit together.")
    return b


def _size(matrix: ExactMatrix) -> str:
    return "{}×{}".format(*matrix.shape)
