"""The three back ends: one set of dense operations, on which each method is written once."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.limits import check_choice

if TYPE_CHECKING:
    from hiprec_rational.linalg.singular.svd import SVD

_MODULES = {"fast": "fast", "mpmath": "textbook", "float64": "double"}
BACKENDS = tuple(_MODULES)


@dataclass(frozen=True)
class Backend:
    """The dense operations on arrays of gmpy2 numbers, as one back end carries them out."""

    name: str
    matmul: Callable[[Array, Array], Array]
    solve: Callable[[Array, Array], Array]
    svd: Callable[..., "SVD"]  # svd(a, vectors=None)
    eigvals: Callable[..., Array]  # eigvals(a, b=None)
    structured: bool = False  # Whether methods may exploit structure in place of dense work.
    in_doubles: bool = False  # Whether methods may keep large matrices in NumPy's doubles.


def get_backend(name: str) -> Backend:
    """The back end of this name, loaded on first use."""
    module = _MODULES[check_choice("back end", name, BACKENDS)]
    return import_module(f"{__package__}.{module}").BACKEND
