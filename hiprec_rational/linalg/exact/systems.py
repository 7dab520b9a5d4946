"""Linear systems and least squares with exact entries, whatever their condition number."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, adjoint, norm, zeros
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.exact import modular
from hiprec_rational.linalg.exact.confirmation import confirmed, shared_bits, without_noise
from hiprec_rational.linalg.exact.entries import ExactMatrix
from hiprec_rational.linalg.systems.elimination import SingularError


def exact_solve(a: ExactMatrix, b: ExactMatrix, engine: Backend) -> Array:
    """The X with a·X = b. Each column is right relative to its largest entry."""
    if (rank := modular.rank(a)) < len(a):
        raise SingularError(
            f"The matrix is singular: its rank is {rank}, not {len(a)}. "
            "lstsq gives the least-squares solution of least norm."
        )
    columns = b.pattern.any(axis=0)  # The solution is exactly 0 in the others.
    coarse, fine = confirmed(
        lambda: engine.solve(a.perturbed(), b.perturbed()),
        lambda coarse, fine: shared_bits(coarse[:, columns], fine[:, columns]),
        a.real.size,
        "the solution",
    )
    return without_noise(coarse, fine)


def exact_lstsq(a: ExactMatrix, b: ExactMatrix, engine: Backend) -> tuple[Array, mpfr]:
    """The X of least norm that minimises ‖a·X − b‖, and that minimum, each right in every digit."""
    rank = modular.rank(a)
    is_consistent = modular.rank(a, b) == rank
    # The solution is exactly 0 in the other columns, which no two runs would agree on.
    columns = ~modular.orthogonal_columns(a, b)

    def run() -> tuple[Array, Array]:
        matrix, sides = a.perturbed(), b.perturbed()
        x = zeros(a.shape[1], b.shape[1])
        if columns.any():
            x[:, columns] = least_norm_solution(matrix, sides[:, columns], rank, engine)
        residual = mpfr(1) if is_consistent else norm(engine.matmul(matrix, x) - sides)
        return x, np.array([[residual]])

    def agreement(coarse: tuple[Array, Array], fine: tuple[Array, Array]) -> int:
        solutions = shared_bits(coarse[0][:, columns], fine[0][:, columns])
        return min(solutions, shared_bits(coarse[1], fine[1]))

    coarse, fine = confirmed(run, agreement, a.real.size, "the solution")
    return without_noise(coarse[0], fine[0]), mpfr(0) if is_consistent else +fine[1][0, 0]


def least_norm_solution(a: Array, b: Array, rank: int, engine: Backend) -> Array:
    """V·Σ⁻¹·Uᴴ·b, from the `rank` leading singular triplets of a."""
    found = engine.svd(a, rank)
    if not gmpy2.is_regular(found.s[-1]):
        raise SingularError
    return engine.matmul(found.v, engine.matmul(adjoint(found.u), b) / found.s[:, None])
