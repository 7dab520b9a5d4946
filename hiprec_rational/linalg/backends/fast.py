"""The `fast` back end: gmpy2 numbers, exact BLAS products, and refinement checked by residuals."""

from typing import TYPE_CHECKING

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.eigen.values import eigvals
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.products.threads import reproducible
from hiprec_rational.linalg.systems.elimination import solve

if TYPE_CHECKING:
    from hiprec_rational.linalg.singular.svd import SVD


def svd(a: Array, vectors: int | None = None) -> "SVD":
    """Loads SciPy on first use, since that takes longer than many other operations do."""
    from hiprec_rational.linalg.singular import svd as singular

    with reproducible():  # SciPy's own BLAS may have loaded just now.
        return singular.svd(a, vectors)


BACKEND = Backend("fast", matmul, solve, svd, eigvals, structured=True)
