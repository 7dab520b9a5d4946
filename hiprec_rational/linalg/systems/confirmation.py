"""Raising the precision of a linear solve until the condition number costs it no digit."""

from collections.abc import Callable

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, exponents, from_doubles
from hiprec_rational.arithmetic.precision import digits_for, epsilon, working, working_bits
from hiprec_rational.linalg.systems.elimination import SingularError, solve

System = Callable[[], tuple[Array, Array]]

_STEP_BITS = 64
_MARGIN_BITS = 32
_LEAST_AGREEMENT = 24  # Fewer bits can agree by chance.
_MAX_RUNS = 10
_MAX_EXTRA_BITS = 1024


def confirmed_solve(system: System) -> Array:
    """Each column right to the working precision, relative to its largest entry.

    `system` gives A and B, read anew at whatever precision is set.
    """
    wanted = working_bits()
    bits, limit = wanted + _MARGIN_BITS, 2 * wanted + _MAX_EXTRA_BITS
    for _ in range(_MAX_RUNS):
        agreed, solution = _compared(system, bits)
        shortfall = wanted + _MARGIN_BITS - agreed - _STEP_BITS
        if solution is not None and shortfall <= 0:
            return +solution
        if bits == limit:
            break
        bits = min(2 * bits if solution is None else bits + shortfall + _STEP_BITS, limit)
    raise SingularError(f"The matrix is singular, as far as {digits_for(bits)} digits can tell.")


def _compared(system: System, bits: int) -> tuple[int, Array | None]:
    """The bits that runs at `bits` and one step higher share, and the higher run if they agree."""
    try:
        with working(bits + _STEP_BITS):
            fine = solve(*system())
        with working(bits):
            coarse = solve(*map(_shaken, system()))
    except SingularError:
        return 0, None
    shared = exponents(fine).max(axis=0) - exponents(fine - coarse).max(axis=0)
    agreed = int(shared[(fine != coarse).any(axis=0)].min(initial=bits))
    return agreed, fine if agreed >= _LEAST_AGREEMENT else None


def _shaken(matrix: Array) -> Array:
    """Changed in the last bits, since two runs that round an entry alike would hide its effect."""
    noise = np.random.default_rng(matrix.shape).uniform(-16, 16, matrix.shape)
    return matrix + matrix * from_doubles(noise) * epsilon()
