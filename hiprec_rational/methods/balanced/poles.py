"""The poles of the balanced fit: the zeros of φ(z) = Σ c_j/(z − y_j) that are not among the y_j.

Wherever c keeps its sign, φ has a real zero between two nodes. Those are found in doubles and
divided out. That leaves a polynomial with a zero for each change of sign, and Aberth's iteration
finds them. Off the real line φ cancels, so there it is evaluated in multiprecision.
"""

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, to_doubles, vector
from hiprec_rational.arithmetic.precision import epsilon, working, working_bits
from hiprec_rational.methods.balanced.line import Line
from hiprec_rational.progress import stage
from hiprec_rational.rational.roots.secular import SecularEquation

# A round gains up to 14 digits. Starts far from the zeros take some more.
_SPARE_ROUNDS, _BITS_PER_ROUND = 40, 16
# Far from the nodes, φ may cancel so deeply that the zeros stop gaining bits. This many will do,
# since the numerator is fitted to the poles as they are.
_ENOUGH_BITS = 50
# Newton's method in a bracket needs about six steps, and bisection alone this many.
_MAX_BRACKET_STEPS = 55
_BRACKET_TOLERANCE = 1e-15  # Of a gap: a few roundings of a double.
_BLOCK_ROWS = 128  # Gaps are treated in blocks that fit the cache.
# Σc within this many roundings of 0 means a zero at infinity.
_ROUNDINGS = 2**12
# A zero is real if its imaginary part is below this fraction of its distance to any other zero.
_REAL_RATIO = 1e-10
# Starts leave the axis at unequal heights, since a symmetric set could not become real.
_START_HEIGHTS = (0.8, -0.9, 1.1, -0.7, 0.95, -1.05)


def sign_changes(c: Array) -> Array:
    """For each gap between nodes, whether c changes sign across it."""
    return np.diff(c > 0)


@stage("poles")
def outer_zeros(nodes: Array, c: Array, is_open: Array, bits: int) -> Array | None:
    """The zeros to `bits` bits of their distance from the nodes, or None if they do not settle.

    `is_open` marks gaps whose real zero is wanted too, as in a gap of the domain. Complex zeros
    come in exact conjugate pairs.
    """
    is_sought = sign_changes(c) | is_open
    if not is_sought.any():
        return vector([])
    line = Line.of(nodes)
    inner = _InnerZeros(line, c, np.flatnonzero(~is_sought))
    z, negligible = _starts(nodes, np.flatnonzero(is_sought)), _ROUNDINGS * epsilon()
    with working(bits + working_bits()):
        # The leading coefficient of φ·∏(z − y_j) is the first moment of c that does not vanish.
        terms, middle = c, (nodes[0] + nodes[-1]) / 2
        while len(z) and abs(terms.sum()) <= negligible * np.abs(terms).sum():
            terms, z = terms * (nodes - middle), z[:-1]
        found = _aberth(z, c / terms.sum(), inner, bits) if len(z) else z
        return None if found is None else _paired(found)


class _InnerZeros:
    """The real zeros of φ in the given gaps, as the factor that divides them out."""

    def __init__(self, line: Line, c: Array, gaps: Array) -> None:
        self.line, self._gaps = line, gaps
        weights = to_doubles(c / largest(c))
        blocks = np.array_split(gaps, len(gaps) // _BLOCK_ROWS + 1)
        fractions = np.concatenate([_bracketed(line, weights, block) for block in blocks])
        self._shifts = fractions * line.gaps[gaps]

    def factor(self, offsets: Array) -> mpc:
        """∏(z − y_j)/∏(z − zero) to the accuracy of doubles, from the `offsets` y_j − z."""
        factors = -offsets
        factors[self._gaps] /= factors[self._gaps] - self._shifts
        powers = np.frexp(np.abs(factors))[1]
        logarithm = np.log(factors * np.ldexp(1.0, -powers)).sum()
        scale = gmpy2.exp2(int(powers.sum())) * self.line.unit ** (len(offsets) - len(self._gaps))
        return gmpy2.exp(mpc(logarithm)) * scale


def _bracketed(line: Line, c: Array, gaps: Array) -> Array:
    """How far across each gap its zero lies, by Newton's method on θ(θ − 1)·φ in a bracket."""
    if not len(gaps):
        return np.zeros(0)
    rows = np.arange(len(gaps))
    with np.errstate(over="ignore"):
        places = np.array([line.offsets(j) / line.gaps[j] for j in gaps])
    places[rows, gaps] = places[rows, gaps + 1] = np.inf  # Their terms are written out below.
    first, second = c[gaps], c[gaps + 1]
    theta, low, high = first / (first + second), np.zeros(len(gaps)), np.ones(len(gaps))
    for _ in range(_MAX_BRACKET_STEPS):
        inverse = 1 / (theta[:, None] - places)
        rest, rest_slope = inverse @ c, -(inverse * inverse) @ c
        value = first * (theta - 1) + second * theta + theta * (theta - 1) * rest
        slope = first + second + (2 * theta - 1) * rest + theta * (theta - 1) * rest_slope
        is_past = (value > 0) == (second > 0)
        low, high = np.where(is_past, low, theta), np.where(is_past, theta, high)
        with np.errstate(all="ignore"):
            newton = theta - value / slope
        moved = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        theta, step = moved, np.abs(moved - theta).max()
        if step < _BRACKET_TOLERANCE:
            break
    return theta


def _starts(nodes: Array, gaps: Array) -> Array:
    """Beside each change of sign, as far from the axis as the next change is along it."""
    places = (nodes[gaps] + nodes[gaps + 1]) / 2
    spacing = np.diff(np.concatenate([nodes[:1], places, nodes[-1:]]))
    heights = np.minimum(spacing[:-1], spacing[1:]) * np.resize(_START_HEIGHTS, len(places))
    return vector(map(mpc, places, heights))


def _aberth(z: Array, c: Array, inner: _InnerZeros, bits: int) -> Array | None:
    """Move the points in doubles on the secular equation, and renew it, until they stay."""
    line, z = inner.line, z.copy()
    values, reach = z.copy(), np.zeros(len(z))
    moved, least_right = np.ones(len(z), dtype=bool), -np.inf
    for _ in range(_SPARE_ROUNDS + bits // _BITS_PER_ROUND):
        for k in np.flatnonzero(moved):
            offsets = line.offsets_from(z[k])
            point = z[k].real if z[k].imag == 0 else z[k]
            values[k] = (c / (point - line.x)).sum() * inner.factor(offsets)
            reach[k] = np.log2(np.abs(offsets).min())
        equation = SecularEquation(z, values)
        if equation.repeated.any() or not np.isfinite(reach).all():
            return None
        right_bits = reach + gmpy2.get_exp(line.unit) - equation.corrections
        moved = (right_bits < bits) & (values != 0)
        if not moved.any() or _ENOUGH_BITS < right_bits[moved].min() <= least_right:
            return z
        least_right = right_bits[moved].min()
        steps = equation.offsets(moved)
        for k in np.flatnonzero(moved):
            gap = gmpy2.exp2(int(equation.gaps[k]))
            z[k] += mpc(steps[k]) * gap
            # Real arithmetic is four times cheaper.
            if abs(steps[k]) < _REAL_RATIO and abs(z[k].imag) < _REAL_RATIO * gap:
                z[k] = mpc(z[k].real)
    return None


def _paired(z: Array) -> Array | None:
    """Real zeros as real numbers, and the others with their exact conjugates."""
    real, upper, lower = [], [], 0
    for k, root in enumerate(z):
        partner = int(np.argmin(np.abs(z - root.conjugate()))) if root.imag != 0 else k
        if partner == k:
            real.append(mpfr(root.real))
        elif root.imag > 0:
            upper.append(root)
        else:
            lower += 1
    if len(upper) != lower:
        return None
    return vector([*real, *upper, *(root.conjugate() for root in upper)])
