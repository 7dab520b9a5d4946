"""The `fast` back end: gmpy2 numbers, exact BLAS products, and refinement checked by residuals."""

from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.eigen.values import eigvals
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.singular.svd import svd
from hiprec_rational.linalg.systems.elimination import solve

BACKEND = Backend("fast", matmul, solve, svd, eigvals, structured=True)
