"""The `fast` back end: gmpy2 numbers, exact BLAS products, and refinement checked by residuals."""

from typing import TYPE_CHECKING

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.backends import Backend
from hiprec_rational.linalg.eigen import eigvals
from hiprec_rational.linalg.elimination import solve
from hiprec_rational.linalg.product import matmul
from hiprec_rational.linalg.threads import reproducible

if TYPE_CHECKING:
    from hiprec_rational.linalg.singular import SVD


def svd(a: Array, vectors: int | None = None) -> "SVD":
    """Loads SciPy on first use, since that takes longer than many other operations do."""
    from hiprec_rational.linalg import singular

    with reproducible():  # SciPy's own BLAS may have loaded just now.
        return singular.svd(a, vectors)


BACKEND = Backend("fast", matmul, solve, svd, eigvals, structured=True)
