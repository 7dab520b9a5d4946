"""State-space matrices in doubles, built from the exact function and then rounded.

Rounding a method's own realization would lose the model: a Loewner pencil is as ill-conditioned
as the fit is accurate. The modal form is not, unless poles are multiple or nearly so.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from hiprec_rational.arithmetic.arrays import Array, elementwise, to_doubles, vector, zeros
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import InputError
from hiprec_rational.io.export.factored import OUT_OF_RANGE
from hiprec_rational.rational.function import Rational, core, from_coefficients
from hiprec_rational.rational.polynomial import held_bits

# Poles and residues need these digits to round correctly to doubles.
_DIGITS = 20
# What is left of a residue below this share of each entry is rounding error in doubles.
_RANK_TOLERANCE = 2.0**-50

# A, B and C of one diagonal block.
Block = tuple[Array, Array, Array]


@dataclass(frozen=True)
class StateSpace:
    """r = C (xE − A)⁻¹ B + D. E is the identity unless r grows at infinity."""

    E: Array
    A: Array
    B: Array
    C: Array
    D: Array

    def values(self, points: Array) -> Array:
        """By Gaussian elimination at each point."""
        e, a = sparse.csc_array(self.E, dtype=complex), sparse.csc_array(self.A, dtype=complex)
        table = np.tile(self.D.astype(complex), (len(points), 1, 1))
        for value, x in zip(table, points if len(self.A) else (), strict=False):
            try:
                value += self.C @ splu(x * e - a).solve(self.B.astype(complex))
            except RuntimeError:  # x is a pole of the rounded model.
                value += np.inf
        return table


def state_spaces(r: Rational) -> Iterator[StateSpace]:
    """The modal form and then the companion form, where doubles can hold them. Real if r is."""
    if r.digits < _DIGITS:
        r = from_coefficients(core(r).p, core(r).q, _DIGITS, core(r).poles())
    has_simple_poles, found = len(set(core(r).poles())) == r.order, False
    for blocks in (_modal, _companion) if has_simple_poles else (_companion,):
        with working(max(held_bits(core(r).p), held_bits(core(r).q)) + bits_for(_DIGITS)):
            polynomial = core(r).polynomial_part().reshape(-1, *(r.shape or (1, 1)))
            system = _assemble(list(blocks(r, polynomial)), to_doubles(polynomial))
        underflowed = not (system.C.any() or system.D.any()) and (core(r).p != 0).any()
        if not underflowed and all(np.isfinite(matrix).all() for matrix in vars(system).values()):
            found = True
            yield system
    if not found:
        raise InputError(OUT_OF_RANGE)


def _modal(r: Rational, polynomial: Array) -> Iterator[Block]:
    """A state for each pole and each unit of its residue's rank."""
    residues = core(r).residues.reshape(r.order, *polynomial.shape[1:])
    for exact_pole, exact_residue in zip(core(r).poles(), residues, strict=True):
        pole, residue = to_doubles(vector([exact_pole]))[0], to_doubles(exact_residue)
        if core(r).is_real and exact_pole.imag < 0:
            continue
        is_pair = core(r).is_real and exact_pole.imag > 0
        for c, b in _rank_ones(residue.real if core(r).is_real and not is_pair else residue):
            if is_pair:
                a = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])
                yield a, np.vstack([b.real, b.imag]), 2 * np.hstack([c.real, -c.imag])
            else:
                yield np.array([[pole]]), b, c


def _rank_ones(residue: Array) -> Iterator[tuple[Array, Array]]:
    """Columns c and rows b whose products add up to the residue, by complete pivoting."""
    rest = residue
    for _ in range(min(residue.shape)):
        i, j = np.unravel_index(np.argmax(np.abs(rest)), rest.shape)
        if (np.abs(rest) - _RANK_TOLERANCE * np.abs(residue) <= 0).all():  # Not if it overflowed.
            return
        balance = 2.0 ** (np.frexp(abs(rest[i, j]))[1] // 2)
        column, row = rest[:, [j]] / balance, rest[[i]] / rest[i, j] * balance
        yield column, row
        rest = rest - column @ row


def _companion(r: Rational, polynomial: Array) -> Iterator[Block]:
    """The controllable form for each input, in a variable scaled to the size of the poles."""
    n, (outputs, inputs) = r.order, polynomial.shape[1:]
    if not n:
        return
    remainder = zeros(n + len(polynomial), outputs, inputs)
    remainder[: len(core(r).p)] = core(r).p.reshape(-1, outputs, inputs)
    for power, coefficient in enumerate(polynomial):
        remainder[power : power + n + 1] -= core(r).q[:, None, None] * coefficient
    sizes = [gmpy2.get_exp(abs(pole)) for pole in core(r).poles() if pole != 0]
    unit = gmpy2.exp2(sum(sizes) // max(len(sizes), 1))
    weights = elementwise(lambda k: unit ** (k + 1 - n) / core(r).q[-1], np.arange(n, dtype=object))
    a = np.vstack([np.eye(n, k=1)[:-1] * float(unit), to_doubles(-core(r).q[:-1] * weights)])
    for j in range(inputs):
        b = np.zeros((n, inputs))
        b[-1, j] = 1
        yield a, b, to_doubles(remainder[:n, :, j].T * weights)


def _assemble(blocks: list[Block], polynomial: Array) -> StateSpace:
    outputs, inputs = polynomial.shape[1:]
    masses = [np.eye(len(a)) for a, _, _ in blocks]
    if len(polynomial) > 1:
        # For the shift N, (xN − I)⁻¹ = −(I + xN + x²N² + …).
        size = len(polynomial) * inputs
        c = -np.hstack([*polynomial[:0:-1], np.zeros((outputs, inputs))])
        blocks.append((np.eye(size), np.eye(size)[:, -inputs:], c))
        masses.append(np.eye(size, k=inputs))
    empty = np.zeros((0, 0))
    return StateSpace(
        linalg.block_diag(empty, *masses),
        linalg.block_diag(empty, *(a for a, _, _ in blocks)),
        np.vstack([np.zeros((0, inputs)), *(b for _, b, _ in blocks)]),
        np.hstack([np.zeros((outputs, 0)), *(c for _, _, c in blocks)]),
        polynomial[0],
    )
