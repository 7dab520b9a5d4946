"""The barycentric quotient that AAA and Lawson's iteration work on."""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, conjugate, elementwise, norm, zeros
from hiprec_rational.arithmetic.precision import extra_bits, working_bits

_GUARD_BITS = 32
# Values this close count as tied, so that rounding decides no choice.
TIE = 1e-9


@dataclass(frozen=True)
class Quotient:
    """r(x) = Σ numerator_j/(x − nodes_j) / Σ denominator_j/(x − nodes_j).

    `numerator` has a column for each entry of r.
    """

    nodes: Array
    numerator: Array
    denominator: Array

    @staticmethod
    def interpolating(nodes: Array, values: Array, weights: Array) -> "Quotient":
        """The quotient with these values at the nodes, less the nodes whose weight is zero."""
        used = weights != 0
        weights = +weights[used]
        with extra_bits(working_bits()):
            return Quotient(nodes[used], values[used] * weights[:, None], weights)

    @property
    def degree(self) -> int:
        return len(self.nodes) - 1

    def errors_at(self, x: Array, f: Array) -> Array:
        """|f − r| at each point, for the entry where it is largest. It is inf at a pole."""
        with extra_bits(_GUARD_BITS):
            basis = cauchy_basis(x, self.nodes)
            return deviations(f, basis @ self.numerator, basis @ self.denominator).max(axis=1)

    def made_real(self) -> "Quotient":
        """The same function with conjugate weights at conjugate nodes, if it is real."""
        position = {node: j for j, node in enumerate(self.nodes)}
        mirror = [position[node.conjugate()] for node in self.nodes]
        # The weights are symmetric up to a common phase. One of these two sums cannot cancel.
        twin = conjugate(self.denominator[mirror])
        phase = 1 if norm(self.denominator + twin) >= norm(self.denominator - twin) else 1j
        above, below = self.numerator * phase, self.denominator * phase
        return Quotient(
            self.nodes, above + conjugate(above[mirror]), below + conjugate(below[mirror])
        )


def cauchy_basis(x: Array, nodes: Array) -> Array:
    """The matrix 1/(x_i − z_j). Where x_i is a node, the row is its limit up to scale: e_j."""
    basis = 1 / (x[:, None] - nodes)
    position = {node: j for j, node in enumerate(nodes)}
    for i, point in enumerate(x):
        if point in position:
            basis[i] = zeros(len(nodes))
            basis[i, position[point]] = mpfr(1)
    return basis


def deviations(f: Array, above: Array, below: Array) -> Array:
    """|f − above/below| entry by entry, and inf where the quotient has no value."""
    return elementwise(_inf_for_nan, np.abs(f - above / below[:, None]))


def first_largest(values: Array) -> int:
    """The first index at which the values reach their maximum, ties allowed for."""
    return int(np.argmax(values >= values.max() * (1 - TIE)))


def _inf_for_nan(value: mpfr) -> mpfr:
    return gmpy2.inf() if gmpy2.is_nan(value) else value
