"""The barycentric form r(x) = Σ w_j f_j/(x − z_j) / Σ w_j/(x − z_j), and conversion both ways."""

from dataclasses import dataclass
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    conjugate,
    elementwise,
    exponents,
    largest,
    norm,
    to_list,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working, working_bits
from hiprec_rational.arithmetic.public_types import Number, Value
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.errors import InputError
from hiprec_rational.rational.forms.fractions import (
    GUARD_BITS,
    distinct_terms,
    over_common_denominator,
)
from hiprec_rational.rational.forms.trimming import trim_noise
from hiprec_rational.rational.function import Rational, core, from_coefficients, listed_values
from hiprec_rational.rational.polynomial import held_bits

# A weight is a product of as many rounded factors as there are nodes.
_PRODUCT_GUARD_BITS = 32
# The terms of a barycentric sum alternate in sign, and cancel by a few digits.
_SUM_GUARD_BITS = 32


@dataclass(frozen=True, repr=False)
class Barycentric(Result):
    """r(x) = Σ w_j f_j/(x − z_j) / Σ w_j/(x − z_j), with nodes z, values f and weights w.

    Each attribute is a list of mpmath numbers. The values are matrices if those of r are.
    """

    nodes: list[Number]
    values: list[Value]
    weights: list[Number]


@dataclass(frozen=True)
class BarycentricCore:
    """r(x) = Σ numerator_j/(x − nodes_j) / Σ denominator_j/(x − nodes_j).

    This is the form in the package's own numbers, on which AAA and Lawson's iteration work.
    `numerator` has a column for each entry of r.
    """

    nodes: Array
    numerator: Array
    denominator: Array

    @staticmethod
    def interpolating(nodes: Array, values: Array, weights: Array) -> "BarycentricCore":
        """The quotient with these values at the nodes, less the nodes whose weight is zero."""
        used = weights != 0
        weights = +weights[used]
        with extra_bits(working_bits()):
            return BarycentricCore(nodes[used], values[used] * weights[:, None], weights)

    @property
    def degree(self) -> int:
        """The n of the type (n, n)."""
        return len(self.nodes) - 1

    def errors_at(self, x: Array, f: Array) -> Array:
        """|f − r| at each point, for the entry where it is largest. It is inf at a pole."""
        with extra_bits(_SUM_GUARD_BITS):
            basis = cauchy_basis(x, self.nodes)
            return deviations(f, basis @ self.numerator, basis @ self.denominator).max(axis=1)

    def made_real(self) -> "BarycentricCore":
        """The same function with conjugate weights at conjugate nodes, if it is real."""
        position = {node: j for j, node in enumerate(self.nodes)}
        mirror = [position[node.conjugate()] for node in self.nodes]
        # The weights are symmetric up to a common phase. One of these two sums cannot cancel.
        twin = conjugate(self.denominator[mirror])
        phase = 1 if norm(self.denominator + twin) >= norm(self.denominator - twin) else 1j
        above, below = self.numerator * phase, self.denominator * phase
        return BarycentricCore(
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
    return elementwise(
        lambda e: gmpy2.inf() if gmpy2.is_nan(e) else e, np.abs(f - above / below[:, None])
    )


def from_barycentric(
    nodes: Array, numerator_weights: Array, denominator_weights: Array, digits: int
) -> Rational:
    """Σ n_j/(x − z_j) over Σ d_j/(x − z_j), where the n_j may be matrices.

    The coefficients are exactly those of weights that are off by far less than `digits` shows.
    Degrees that are only rounding noise, as judged on and between the nodes, are then trimmed.
    """
    shape = numerator_weights.shape[1:]
    weights = np.column_stack([denominator_weights, numerator_weights.reshape(len(nodes), -1)])
    nodes, weights = distinct_terms(nodes, weights)
    if (weights[:, 0] == 0).all():
        raise InputError("Every weight of the barycentric denominator is zero.")
    sums, _ = over_common_denominator(
        nodes, weights, _sizes(weights), bits_for(digits) + GUARD_BITS
    )
    r = from_coefficients(sums[:, 1:].reshape(len(sums), *shape), sums[:, 0], digits)
    with working(held_bits(nodes) + 8):
        ordered = sorted(nodes, key=lambda z: (z.real, z.imag))
        between = [a + (b - a) * k / 3 for a, b in pairwise(ordered) for k in (1, 2)]
    return trim_noise(r, vector([*ordered, *between]))


def to_barycentric(r: Rational, nodes: Array) -> Barycentric:
    """r on max(r.degrees) + 1 or more distinct nodes, none a pole, at the working precision.

    The weights are q(z_j)/∏_{k≠j}(z_j − z_k), scaled so that the largest has modulus 1.
    """
    if len(set(nodes)) != len(nodes) or len(nodes) <= max(r.degrees):
        raise InputError(f"The barycentric form needs {max(r.degrees) + 1} or more distinct nodes.")
    with extra_bits(_PRODUCT_GUARD_BITS):
        heights = core(from_coefficients(core(r).q, vector([mpfr(1)]), r.digits)).values(nodes)
        if (heights == 0).any():
            raise InputError("A node of the barycentric form is a pole.")
        weights = heights / vector(np.prod(z - nodes[nodes != z]) for z in nodes)
    weights = weights / largest(weights)
    return Barycentric(to_list(nodes), listed_values(r, core(r).values(nodes)), to_list(weights))


def _sizes(weights: Array) -> Array:
    """The binary exponent against which each weight's error is judged.

    A weight that is 0 has no size of its own, so it takes that of the smallest other weight.
    """
    sizes = exponents(weights)
    below, above = sizes[:, 0], sizes[:, 1:].max(axis=1)
    below = np.where(below == ZERO_EXPONENT, below[below != ZERO_EXPONENT].min(), below)
    nonzero = above != ZERO_EXPONENT
    smallest_value = (above - below)[nonzero].min() if nonzero.any() else 0
    sizes[:, 0], sizes[:, 1:] = below, np.where(nonzero, above, below + smallest_value)[:, None]
    return sizes
