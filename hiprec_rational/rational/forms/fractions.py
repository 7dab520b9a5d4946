"""From sums of partial fractions to monomial coefficients, with the guard bits that takes."""

from typing import TypeAlias

import numpy as np
from flint import acb_poly, arb_poly
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    conjugate,
    exponents,
    is_complex,
    real_if_possible,
    real_part,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import PrecisionError
from hiprec_rational.rational.function import Rational, from_coefficients
from hiprec_rational.rational.polynomial import (
    MAX_BITS,
    BallPolynomial,
    held_bits,
    round_polynomials,
    uncertainty,
)
from hiprec_rational.rational.roots.secular import pairwise_differences

# The conversion disturbs poles and weights only this many bits below their last digit.
GUARD_BITS = 48
# Poles that stay within these further bits can be confirmed and rounded with no Newton step.
_CONFIRMATION_BITS = 48

# Several numerators over one denominator.
_Fractions: TypeAlias = tuple[list[BallPolynomial], BallPolynomial]


def from_poles(poles: Array, residues: Array, polynomial: Array, digits: int) -> Rational:
    """Σ residues_j/(x − poles_j) + Σ polynomial_k x^k. It is real if conjugation keeps the terms.

    The residues and the polynomial's coefficients may be matrices. The result's poles and residues
    are the given ones to `digits` digits, and its root finder only has to confirm the poles.
    """
    shape = residues.shape[1:] if len(residues) else polynomial.shape[1:]
    width = int(np.prod(shape))
    poles, table = distinct_terms(poles, residues.reshape(len(poles), width))
    polynomial = polynomial.reshape(len(polynomial), width)
    sizes = exponents(table).max(axis=1)
    bits = bits_for(digits) + GUARD_BITS
    moves = _allowed_moves(poles, sizes, polynomial, bits) if len(poles) else None
    p, q = over_common_denominator(poles, table, sizes, bits, polynomial, moves)
    return from_coefficients(p.reshape(len(p), *shape), q, digits, poles)


def distinct_terms(nodes: Array, weights: Array) -> tuple[Array, Array]:
    """The same sums Σ weights_j/(x − nodes_j), with no node twice and no row of zeros."""
    merged: dict[Scalar, Array] = {}
    for node, row in zip(nodes, weights, strict=True):
        if node in merged:
            with working(2 * held_bits(weights)):
                row = merged[node] + row
        merged[node] = row
    kept = {node: row for node, row in merged.items() if (row != 0).any()}
    table = vector(value for row in kept.values() for value in row)
    return vector(kept), table.reshape(len(kept), weights.shape[1])


def over_common_denominator(
    nodes: Array,
    weights: Array,
    sizes: Array,
    bits: int,
    polynomial: Array | None = None,
    moves: Array | None = None,
) -> tuple[Array, Array]:
    """The numerators, one a column, of Σ weights_j/(x − nodes_j) + polynomial over ∏(x − nodes_j).

    Rounding the coefficients changes a weight by less than 2^(size − bits), and a node by less
    than 2^move, or by default 2^-bits of itself. `sizes` has an exponent for each row of weights,
    or for each weight.
    """
    polynomial = zeros(0, weights.shape[1]) if polynomial is None else polynomial
    if not len(nodes):
        return polynomial, vector([mpfr(1)])
    upper = None if is_complex(real_if_possible(polynomial)) else _upper_half(nodes, weights)
    slopes = _slope_exponents(nodes)
    allowed = np.broadcast_to(sizes.reshape(len(nodes), -1), weights.shape) + slopes[:, None] - bits
    moves = exponents(nodes) - bits if moves is None else moves
    shifts = np.maximum(moves + slopes, ZERO_EXPONENT)
    if upper is not None:
        nodes, weights, allowed, shifts = (
            part[upper] for part in (nodes, weights, allowed, shifts)
        )
        polynomial = real_part(polynomial)
    kind, fraction = (acb_poly, _fraction) if upper is None else (arb_poly, _real_fraction)
    precision = bits + 32
    while precision <= MAX_BITS:
        with working(precision):
            sums, product = _combine(list(map(fraction, nodes, weights)))
            sums = [
                above + kind([to_ball(value) for value in part]) * product
                for above, part in zip(sums, polynomial.T, strict=True)
            ]
            groups = [sums] if sizes.ndim == 1 else [[above] for above in sums]
            errors = np.column_stack([uncertainty(group, nodes) for group in groups])
            excess = (uncertainty([product], nodes) - shifts)[nodes != 0]
            shortfall = int(max((errors - allowed).max(), excess.max(initial=0)))
            if shortfall <= 0:
                return round_polynomials(sums), round_polynomials([product])[:, 0]
        precision += shortfall + 16
    raise PrecisionError(f"The monomial form of these fractions needs over {MAX_BITS} bits.")


def _upper_half(nodes: Array, weights: Array) -> Array | None:
    """A mask of the nodes that are not below the real axis, if conjugation keeps the terms."""
    with working(max(held_bits(nodes), held_bits(weights))):
        terms = set(zip(nodes, map(tuple, weights), strict=True))
        mirrored = set(zip(conjugate(nodes), map(tuple, conjugate(weights)), strict=True))
    return np.array([z.imag >= 0 for z in nodes]) if terms == mirrored else None


def _fraction(node: Scalar, weights: Array) -> _Fractions:
    return [acb_poly([to_ball(weight)]) for weight in weights], acb_poly([-to_ball(node), 1])


def _real_fraction(node: Scalar, weights: Array) -> _Fractions:
    """The term of a real node, or the sum of a complex node's term and its conjugate."""
    a, b = to_ball(node.real), to_ball(node.imag)
    if not node.imag:
        return [arb_poly([to_ball(weight.real)]) for weight in weights], arb_poly([-a, 1])
    parts = [(2 * to_ball(weight.real), 2 * to_ball(weight.imag)) for weight in weights]
    return [arb_poly([-u * a - v * b, u]) for u, v in parts], arb_poly([a * a + b * b, -2 * a, 1])


def _combine(fractions: list[_Fractions]) -> _Fractions:
    """Add the fractions by halves."""
    if len(fractions) == 1:
        return fractions[0]
    half = len(fractions) // 2
    (left, left_below), (right, right_below) = (
        _combine(fractions[:half]),
        _combine(fractions[half:]),
    )
    sums = [a * right_below + b * left_below for a, b in zip(left, right, strict=True)]
    return sums, left_below * right_below


def _allowed_moves(poles: Array, sizes: Array, polynomial: Array, bits: int) -> Array:
    """The binary exponent of how far rounding may move each pole. Residues have these `sizes`.

    A move of δ changes the pole's residue by δ times the sum of the other terms there, and by a
    share δ/gap for each other pole. Both must stay below 2^-bits of the residue.
    """
    with working(held_bits(poles) + 64):
        distances = pairwise_differences(poles).exponent
    moduli = exponents(poles)
    np.fill_diagonal(distances, moduli)
    others = (sizes - distances).max(axis=1)
    for power, size in enumerate(exponents(polynomial).max(axis=1, initial=ZERO_EXPONENT)):
        others = np.maximum(others, size + power * moduli)
    reach = np.minimum(distances.min(axis=1), sizes - others)
    return np.minimum(reach - bits, moduli - bits - _CONFIRMATION_BITS) - len(poles).bit_length()


def _slope_exponents(nodes: Array) -> Array:
    """The binary exponents of ∏_{k≠j}(nodes_j − nodes_k), which turns a weight into a value."""
    with working(held_bits(nodes) + 64):
        differences = pairwise_differences(nodes)
    np.fill_diagonal(differences.mantissa, 1)
    np.fill_diagonal(differences.exponent, 0)
    return differences.row_products().exponent
