"""The `fast` back end: gmpy2 numbers, exact BLAS products, and refinement checked by residuals."""

from hiprec_rational.linalg.backends import Backend
from hiprec_rational.linalg.eigen import eigvals
from hiprec_rational.linalg.elimination import solve
from hiprec_rational.linalg.product import matmul
from hiprec_rational.linalg.singular import svd

BACKEND = Backend("fast", matmul, solve, svd, eigvals, structured=True)
