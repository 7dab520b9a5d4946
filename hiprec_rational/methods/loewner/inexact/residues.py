"""Keeping a model's poles, or their stable reflections, and refitting the rest by least squares."""

import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    exponents,
    identity,
    imag_part,
    is_complex,
    largest,
    real_part,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.systems.least_squares import least_squares
from hiprec_rational.methods.caveats import slowest_point, stability_margin
from hiprec_rational.problem.conjugates import completed, conjugate_positions
from hiprec_rational.problem.samples import Table
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.fractions import from_poles
from hiprec_rational.rational.forms.realization import Realization
from hiprec_rational.rational.function import Rational, core


@stage("refit")
def refitted(
    r: Rational, table: Table, *, stable: bool, poles: Array | None = None
) -> tuple[Rational, Realization]:
    """Least squares over the residues, the feedthrough and any polynomial part that r has.

    The poles are r's, or those listed. With `stable`, unstable ones are reflected first.
    """
    slowest, kept = slowest_point(table.x), core(r).poles() if poles is None else poles
    poles = _separated([_reflected(+pole, slowest) if stable else +pole for pole in kept], slowest)
    if set(poles) & set(table.x):
        raise InputError("The residues cannot be refitted, since a pole is a sample point.")
    table = completed(table) if core(r).is_real and is_complex(table.x) else table
    with extra_bits(_cancelling_bits(poles, table.x)):
        return _fitted(r, poles, table)


def _separated(poles: list[mpfr | mpc], slowest: mpfr) -> Array:
    """Repeats move left by a rounding error, so that simple fractions span a multiple pole's."""
    distinct: list[mpfr | mpc] = []
    for pole in poles:
        repeats = poles[: len(distinct)].count(pole)
        shift = 4 * repeats * epsilon() * max(abs(pole), slowest)
        distinct.append(pole - shift if repeats else pole)
    return vector(dict.fromkeys(distinct))


def _cancelling_bits(poles: Array, points: Array) -> int:
    """What cancels between the fractions of poles that lie closer together than to the points."""
    if len(poles) < 2:
        return 0
    reach = exponents(poles[:, None] - points).min(axis=1)
    gaps = exponents(poles[:, None] - poles)
    np.fill_diagonal(gaps, reach)
    return int(np.maximum(reach[:, None] - gaps, 0).sum(axis=1).max())


def _fitted(r: Rational, poles: Array, table: Table) -> tuple[Rational, Realization]:
    scale = largest(table.x)
    degree = max(0, r.degrees[0] - r.order)
    powers = np.column_stack([(table.x / scale) ** k for k in range(degree + 1)])
    basis = np.hstack([1 / (table.x[:, None] - poles), powers])
    solution = least_squares(basis, table.y.reshape(len(table.x), -1))
    residues, polynomial = solution[: len(poles)], solution[len(poles) :]
    polynomial = polynomial / vector(scale**k for k in range(degree + 1))[:, None]
    if core(r).is_real:
        residues = (residues + conjugate(residues[conjugate_positions(poles)])) / 2
        polynomial = real_part(polynomial)
    model = from_poles(
        poles, residues.reshape(-1, *r.shape), polynomial.reshape(-1, *r.shape), r.digits
    )
    ports = r.shape or (1, 1)
    return model, _modal(
        poles, residues.reshape(-1, *ports), polynomial.reshape(-1, *ports), core(r).is_real
    )


def _reflected(pole: mpfr | mpc, slowest: mpfr) -> mpfr | mpc:
    """The mirror image in the left half-plane. A pole on the axis moves just off it."""
    real = -max(abs(pole.real), 2 * stability_margin(pole, slowest))
    return mpc(real, pole.imag) if isinstance(pole, mpc) else real


def _modal(poles: Array, residues: Array, polynomial: Array, real: bool) -> Realization:
    """A block for each pole or conjugate pair, and a nilpotent one for the polynomial part."""
    outputs, inputs = polynomial.shape[1:]
    chain = len(polynomial) if len(polynomial) > 1 else 0
    size = len(poles) + chain
    e, a, b, c = zeros(size, size), zeros(size, size), zeros(size, 1), zeros(outputs, size, inputs)
    k = 0
    for pole, residue in zip(poles, residues, strict=True):
        if not real or pole.imag == 0:
            a[k, k], b[k], c[:, k] = pole, mpfr(1), real_part(residue) if real else residue
            k += 1
        elif pole.imag > 0:
            a[k : k + 2, k : k + 2] = [[pole.real, -pole.imag], [pole.imag, pole.real]]
            b[k], c[:, k], c[:, k + 1] = mpfr(2), real_part(residue), -imag_part(residue)
            k += 2
    e[range(k), range(k)] = mpfr(1)
    for power in range(chain):  # State k + power is x^power.
        a[k + power, k + power] = mpfr(1)
        if power:
            e[k + power, k + power - 1], c[:, k + power] = mpfr(1), polynomial[power]
        else:
            b[k] = mpfr(-1)
    e, a, b = (np.kron(matrix, identity(inputs)) for matrix in (e, a, b))
    return Realization(e, a, b, c.reshape(outputs, size * inputs), polynomial[0])
