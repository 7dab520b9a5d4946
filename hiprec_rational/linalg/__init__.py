"""Multiprecision linear algebra on `mpmath.matrix`, real and complex, on three back ends."""

from importlib import import_module
from typing import Any

__all__ = ["eigvals", "matmul", "solve", "svd"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.public"), name)


def __dir__() -> list[str]:
    return __all__
