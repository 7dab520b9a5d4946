"""From sums of partial fractions to monomial coefficients, with the guard bits that takes."""

import numpy as np
from flint import acb_poly, arb_poly
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    exponents,
    is_complex,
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


def from_poles(poles: Array, residues: Array, polynomial: Array, digits: int) -> Rational:
    """Σ residues_j/(x − poles_j) + Σ polynomial_k x^k. It is real if conjugation keeps the terms.

    The residues and the polynomial's coefficients may be matrices.
    """
    shape = residues.shape[1:] if len(residues) else polynomial.shape[1:]
    width = int(np.prod(shape))
    poles, table = distinct_terms(poles, residues.reshape(len(poles), width))
    polynomial = polynomial.reshape(len(polynomial), width)
    sizes = exponents(table).max(axis=1)
    p, q = over_common_denominator(poles, table, sizes, bits_for(digits) + GUARD_BITS, polynomial)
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
    nodes: Array, weights: Array, sizes: Array, bits: int, polynomial: Array | None = None
) -> tuple[Array, Array]:
    """The numerators, one a column, of Σ weights_j/(x − nodes_j) + polynomial over ∏(x − nodes_j).

    Rounding the coefficients changes a weight by less than 2^(size − bits), and a node by less
    than 2^-bits of itself. `sizes` has an exponent for each row of weights, or for each weight.
    """
    polynomial = zeros(0, weights.shape[1]) if polynomial is None else polynomial
    if not len(nodes):
        return polynomial, vector([mpfr(1)])
    kind = acb_poly if any(map(is_complex, (nodes, weights, polynomial))) else arb_poly
    slopes = _slope_exponents(nodes)
    allowed = np.broadcast_to(sizes.reshape(len(nodes), -1), weights.shape) + slopes[:, None] - bits
    shifts = np.maximum(exponents(nodes) + slopes - bits, ZERO_EXPONENT)
    precision = bits + 32
    while precision <= MAX_BITS:
        with working(precision):
            sums, product = _combine(kind, nodes, weights)
            sums = [
                above + kind([to_ball(value) for value in part]) * product
                for above, part in zip(sums, polynomial.T, strict=True)
            ]
            errors = np.column_stack([uncertainty([above], nodes) for above in sums])
            moves = (uncertainty([product], nodes) - shifts)[nodes != 0]
            shortfall = int(max((errors - allowed).max(), moves.max(initial=0)))
            if shortfall <= 0:
                return round_polynomials(sums), round_polynomials([product])[:, 0]
        precision += shortfall + 16
    raise PrecisionError(f"The monomial form of these fractions needs over {MAX_BITS} bits.")


def _combine(
    kind: type, nodes: Array, weights: Array
) -> tuple[list[BallPolynomial], BallPolynomial]:
    """Add the fractions by halves."""
    if len(nodes) == 1:
        factor = kind([0, 1]) - kind([to_ball(nodes[0])])
        return [kind([to_ball(weight)]) for weight in weights[0]], factor
    half = len(nodes) // 2
    left, left_below = _combine(kind, nodes[:half], weights[:half])
    right, right_below = _combine(kind, nodes[half:], weights[half:])
    sums = [a * right_below + b * left_below for a, b in zip(left, right, strict=True)]
    return sums, left_below * right_below


def _slope_exponents(nodes: Array) -> Array:
    """The binary exponents of ∏_{k≠j}(nodes_j − nodes_k), which turns a weight into a value."""
    with working(held_bits(nodes) + 64):
        differences = pairwise_differences(nodes)
    np.fill_diagonal(differences.mantissa, 1)
    np.fill_diagonal(differences.exponent, 0)
    return differences.row_products().exponent
