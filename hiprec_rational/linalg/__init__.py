"""Multiprecision linear algebra on `mpmath.matrix`, real and complex, on three back ends.

A matrix may be an `mpmath.matrix`, a NumPy array or nested lists. Its entries are exact: text and
fractions are read without rounding, and a float is the binary number that it holds. Every function
takes `digits`, by default the caller's `mp.dps`, and `backend`. What they say of accuracy holds on
`fast`. `mpmath` and `float64` round the entries first, and lose digits to ill-conditioning.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["eig", "eigh", "eigvals", "lstsq", "matmul", "solve", "svd", "svdvals"]

if TYPE_CHECKING:
    from hiprec_rational.linalg.public import (
        eig,
        eigh,
        eigvals,
        lstsq,
        matmul,
        solve,
        svd,
        svdvals,
    )
else:
    # The functions load on first use, since every module of this package passes through here.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.public"), name)

    def __dir__() -> list[str]:
        return __all__
