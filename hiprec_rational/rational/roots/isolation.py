"""Discs that each hold one root of a squarefree polynomial, far from all the others."""

import cmath
import math
from itertools import pairwise
from typing import NamedTuple

import flint
import gmpy2
import numpy as np
from flint import acb, acb_poly
from gmpy2 import mpc

from hiprec_rational.arithmetic.arrays import Array, elementwise, exponents, vector
from hiprec_rational.arithmetic.convert import Scalar, from_ball, scaled, to_ball
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.rational.polynomial import MAX_BITS, Polynomial, held_bits
from hiprec_rational.rational.roots.secular import SecularEquation

# The secular equation is solved in doubles, so the polynomial's values need just over 53 bits.
_VALUE_BITS = 56
# Nodes hold two doubles' worth of bits, and more where they lie close together.
_NODE_BITS = 120
# A node whose correction is this many bits below its gap is left where it is.
_SETTLED_BITS = 40
# Guesses that have not led to the roots by then are worse than a fresh start.
_ROUNDS_FROM_GUESSES = 12
# A nudge must show in a double, yet keep most of what a good guess knows.
_NUDGE_BITS = 45
# Multiples of this angle never repeat, so starting points have no symmetry.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Disc(NamedTuple):
    """One root is within 2^radius of the centre, and no other is within 2^clearance."""

    centre: Scalar
    radius: int
    clearance: int
    bits: int  # The precision that gave the polynomial's value at the centre to a double's.


def isolate(coefficients: Array, guesses: Array | None = None) -> list[Disc]:
    """Isolate the roots of a squarefree polynomial of degree 2 or more, with no root at 0."""
    polynomial = acb_poly([acb(to_ball(value)) for value in coefficients])
    discs = None
    with working(_NODE_BITS):
        if guesses is not None:
            discs = _confirm(Polynomial(coefficients), guesses) or _refine(
                polynomial, _unsymmetric(guesses), _ROUNDS_FROM_GUESSES
            )
        if discs is None:
            # A round gains some 40 bits on the worst cancellation, which the input's size bounds.
            sizes = exponents(coefficients[coefficients != 0])
            rounds = 50 + (len(coefficients) + held_bits(coefficients) + int(np.ptp(sizes))) // 4
            discs = _refine(polynomial, _polygon_start(coefficients), rounds)
    if discs is None:
        raise ConvergenceError(
            f"The roots of a polynomial of degree {polynomial.degree()} could not be separated."
        )
    return discs


def _confirm(polynomial: Polynomial, guesses: Array) -> list[Disc] | None:
    """Discs around the guesses themselves, if those isolate the roots. It takes a value at each.

    The discs are as small as the guesses are good, so known roots need no further step.
    """
    if (guesses == 0).any():
        return None
    # The value at a root is no more than the rounding of the coefficients, so it needs their bits.
    precision = held_bits(polynomial.coefficients) + _VALUE_BITS
    leading, bounds = to_ball(polynomial.coefficients[-1]), {}
    keys = [(z.real, z.imag) for z in guesses]
    with working(max(precision, held_bits(guesses))):
        if polynomial.is_real:
            keys = [(real, abs(imag)) for real, imag in keys]
        for real, imag in set(keys):
            x = acb(to_ball(real), to_ball(imag)) if imag else to_ball(real)
            bounds[real, imag] = from_ball((polynomial(x) / leading).abs_upper())
    equation = SecularEquation(guesses, vector(bounds[key] for key in keys))
    if equation.repeated.any():
        return None
    # Coefficients are longer than the roots by about the bits that cancel in a value.
    lost = max(precision - held_bits(guesses), _VALUE_BITS)
    return _discs(guesses, equation, np.full(len(guesses), lost))


def _discs(nodes: Array, equation: SecularEquation, bits: Array) -> list[Disc] | None:
    """Gerschgorin's discs around the nodes, if each is far smaller than the gap to the next."""
    spread = len(nodes).bit_length() + 1  # The discs have radius n·|a_j|, doubled for rounding.
    if (equation.gaps - equation.corrections).min() <= 2 * spread + 4:
        return None
    radii, clearances = equation.corrections + spread, equation.gaps - 1
    return list(map(Disc, nodes, radii.tolist(), clearances.tolist(), bits.tolist()))


def _refine(polynomial: acb_poly, nodes: Array, rounds: int) -> list[Disc] | None:
    """Move the nodes to the roots of their secular equation, until Gerschgorin's discs part."""
    count = len(nodes)
    values, bits = np.empty(count, object), np.full(count, 2 * _VALUE_BITS)
    moving, node_bits = np.ones(count, bool), _NODE_BITS
    for _ in range(rounds):
        with working(node_bits):
            _evaluate(polynomial, nodes, np.flatnonzero(moving), values, bits)
            equation = SecularEquation(nodes, values)
            if equation.repeated.any():
                moving = equation.repeated
                nodes[moving] = _unsymmetric(nodes[moving], 2 * node_bits // 3)
                continue
        if discs := _discs(nodes, equation, bits):
            return discs
        moving = equation.gaps - equation.corrections < _SETTLED_BITS
        offsets = equation.offsets(moving)
        node_bits = max(node_bits, _NODE_BITS + int((exponents(nodes) - equation.gaps).max()))
        with working(node_bits):
            for k in np.flatnonzero(moving):
                moved = nodes[k] + scaled(mpc(offsets[k]), int(equation.gaps[k]))
                nodes[k] = moved if moved != 0 else scaled(nodes[k], -_VALUE_BITS)
    return None


def _evaluate(polynomial: acb_poly, nodes: Array, which: Array, values: Array, bits: Array) -> None:
    """Renew the monic polynomial's values at some nodes, and the precision that each needs."""
    leading, last = polynomial[polynomial.degree()], 0
    for k in which:
        x, precision = to_ball(nodes[k]), max(int(bits[k]), last) + _VALUE_BITS
        while precision <= MAX_BITS:
            flint.ctx.prec = precision
            value = polynomial(x)
            accuracy = min(value.rel_accuracy_bits(), precision)
            if accuracy >= _VALUE_BITS:
                break
            precision += 2 * _VALUE_BITS if accuracy > 0 else precision
        else:
            raise ConvergenceError(f"Separating the roots needs over {MAX_BITS} bits.")
        values[k] = from_ball(value / leading)
        bits[k] = last = precision - accuracy + _VALUE_BITS


def _polygon_start(coefficients: Array) -> Array:
    """Points on the circles that the upper hull of (k, log|c_k|) gives as the roots' moduli."""
    hull: list[tuple[int, float]] = []
    for power in np.flatnonzero(coefficients != 0).tolist():
        height = float(gmpy2.log2(abs(coefficients[power])))
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], (power, height)):
            hull.pop()
        hull.append((power, height))
    return vector(
        gmpy2.exp2(-_slope(left, right))
        * mpc(cmath.rect(1, 0.7 + left[0] * _GOLDEN_ANGLE + math.tau * k / (right[0] - left[0])))
        for left, right in pairwise(hull)
        for k in range(right[0] - left[0])
    )


def _slope(left: tuple[int, float], right: tuple[int, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _unsymmetric(nodes: Array, bits: int = _NUDGE_BITS) -> Array:
    """Move each node slightly, in a direction of its own.

    Aberth's iteration keeps a real or symmetric set of nodes so, and would miss the other roots.
    """
    nudges = np.exp(1j * (1 + _GOLDEN_ANGLE * np.arange(len(nodes)))).astype(object)
    return elementwise(
        lambda z, nudge: z + scaled((z if z != 0 else 1) * mpc(nudge), -bits), nodes, nudges
    )
