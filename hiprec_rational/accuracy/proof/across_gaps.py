"""A lower bound of the best error that holds for competitors with poles between the intervals.

Alternation does not bound those, since their denominators may change sign in a gap. So take
m + n + 2 points xᵢ with barycentric weights ωᵢ, which annihilate polynomials of degree m + n. On
polynomials u and v of degree n, define

    A(u, v) = Σ ωᵢ f(xᵢ) u(xᵢ) v(xᵢ),    B(u, v) = Σ |ωᵢ/w(xᵢ)| u(xᵢ) v(xᵢ).

If p/q of type (m, n) has the weighted error E, then A(u, q) = Σ ωᵢ (f − p/q)(xᵢ) u(xᵢ) q(xᵢ), and
|A(u, q)|² ≤ E² B(u, u) B(q, q) for every u. So the pencil A − λB has an eigenvalue in [−E, E].
By Sylvester's law it has none there if A − EB and A + EB have the same inertia.
"""

import numpy as np
from flint import arb
from gmpy2 import mpfr

from hiprec_rational.accuracy.proof.weighted_error import WeightedError
from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import to_ball
from hiprec_rational.arithmetic.precision import working

# Elimination widens balls by some bits a step. It starts with this many, and may double as often.
_FIRST_BITS, _BITS_PER_STEP, _MAX_DOUBLINGS = 512, 8, 3


def is_below_every_error(error: WeightedError, points: list[arb], n: int, level: mpfr) -> bool:
    """Whether it is proved that every function of type (m, n) errs by more than `level`.

    There must be m + n + 2 `points`, exact and distinct.
    """
    x = vector(points)
    for doublings in range(_MAX_DOUBLINGS + 1):
        with working((_FIRST_BITS + _BITS_PER_STEP * n) << doublings):
            weight, f, _ = map(vector, zip(*map(error.at, points), strict=True))
            omega = vector(1 / np.prod(x[k] - np.delete(x, k)) for k in range(len(x)))
            shift = abs(omega / weight) * to_ball(level)
            counts = [_positive_squares(x, omega * f + side * shift, n) for side in (-1, 1)]
        if None not in counts:
            return counts[0] == counts[1]
    return False


def _positive_squares(x: Array, c: Array, n: int) -> int | None:
    """The positive eigenvalues of Σ cᵢ u(xᵢ) v(xᵢ) for degree n, or None if a sign is in doubt.

    In the Lagrange basis on n + 1 of the points, t, the form is a matrix with the entries
    (aⱼbₖ − bⱼaₖ)/(tⱼ − tₖ) off its diagonal. So is each Schur complement, which makes this O(n²).
    """
    chosen = np.linspace(0, len(x) - 1, 2 * n + 3)[1::2].astype(int)
    t, others = x[chosen], np.delete(x, chosen)
    masses = np.delete(c, chosen) * vector(np.prod(t - point) ** 2 for point in others)
    a, b, diagonal = (vector([arb(1)] * (n + 1)) for _ in range(3))
    for j, node in enumerate(t):
        gaps = others - node
        shares, slope = masses / gaps, arb(1) * np.prod(np.delete(t, j) - node)
        a[j], diagonal[j] = shares.sum(), (shares / gaps).sum() + c[chosen[j]] * slope**2
    for k in range(n + 1):
        # With the most accurate pivot, balls widen by about 6 bits a step. In order, it is 45.
        best = k + np.argmax([pivot.rel_accuracy_bits() for pivot in diagonal[k:]])
        for row in (t, a, b, diagonal):
            row[k], row[best] = row[best], row[k]
        if not (diagonal[k] > 0 or diagonal[k] < 0):
            return None
        rest = slice(k + 1, None)
        column = (a[rest] * b[k] - b[rest] * a[k]) / (t[rest] - t[k])
        multipliers = column / diagonal[k]
        a[rest] -= multipliers * a[k]
        b[rest] -= multipliers * b[k]
        diagonal[rest] -= multipliers * column
    return sum(pivot > 0 for pivot in diagonal)
