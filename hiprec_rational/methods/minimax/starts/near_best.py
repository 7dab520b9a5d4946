"""A near-best iterate of any type, under any weight, from one eigenvector.

This is the Carathéodory–Fejér method on samples, or the balanced Loewner method in symmetric form.
Take the samples as the reference of a far higher type (m + k, n + k), and write down its levelling
eigenproblem. The eigenvalue of rank n + 1 in size is about half the best error of type (m, n).
Its denominator has k zeros among the samples. The other n are near the best poles, and with
those fixed the numerator is a linear fit.
"""

from collections.abc import Iterator
from contextlib import suppress

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational import memory
from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    from_doubles,
    largest,
    norm,
    to_doubles,
)
from hiprec_rational.arithmetic.precision import epsilon, working
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.methods.minimax.exchange.bases import (
    orthonormal_polynomials,
    spaced,
    unevenness_bits,
)
from hiprec_rational.methods.minimax.exchange.interpolant import (
    Breakdown,
    Degrees,
    Iterate,
    node_products,
)
from hiprec_rational.methods.minimax.exchange.levelling import from_values
from hiprec_rational.methods.minimax.exchange.reference import Trial, survey
from hiprec_rational.methods.minimax.lapack import least_squares
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts.continuation import Guess
from hiprec_rational.progress import report

# The eigenvalue is only a guide, so this many bits of it are enough.
_ACCURACY_BITS = 32
# The arrays held at once have as many entries as this many square matrices of the samples.
_MATRICES = 3
# The survey's grid is four times as fine as its landmarks, so one sample in three is enough.
_LANDMARK_STRIDE = 3
# Newton's method starts inside a bracket, and is at full precision well before this.
_ROOT_STEPS = 20
# A tie or a coarse sampling can shift the wanted eigenvector by a place or two.
_NEIGHBOURS = (0, 1, -1, 2, -2)
# More steps would level only the m + 2 peaks of the linear problem, at the cost of the others.
_LAWSON_STEPS = 4
# No sample loses all its weight for lying at a zero of the error.
_LEAST_REWEIGHTING = 1e-3


def near_best(form: StandardForm, guess: Guess) -> tuple[Trial, mpfr]:
    """A trial without poles and an estimate of the best error, from samples at `guess.nodes`."""
    report(f"type {guess.degrees}, near-best start")
    (m, n), t, level = guess.degrees, guess.nodes, guess.level
    t = t[: len(t) - (len(t) - m + n) % 2]
    each = memory.number_bytes(_bits(form, t, level), False)
    memory.require(_MATRICES * len(t) ** 2 * each, "The start of the exchange", "Use a lower type.")
    with working(_bits(form, t, level)):
        weight = form.sample(t)[1]
    if not (weight > 0).all():
        raise Breakdown
    while True:  # The bits rise each time, and `form.bits` is bounded.
        bits = _bits(form, t, level)
        with working(bits + 2 * unevenness_bits(weight)):
            goal, weight = form.sample(t)
            level, denominators = _eigenpairs(t, goal, weight, guess.degrees)
            if _bits(form, t, level) > bits + _ACCURACY_BITS // 2:
                continue
            for q in denominators:
                with suppress(Breakdown):
                    reduced = _without_real_zeros(form, t, q, guess.degrees)
                    iterate = _fitted(t, goal, weight, reduced, guess.degrees)
                    return survey(form, iterate, guess.degrees, t[::_LANDMARK_STRIDE]), level
            raise Breakdown


def _bits(form: StandardForm, t: Array, level: mpfr) -> int:
    """The small eigenvalue must be resolved, and then the zeros that its vector cancels down to."""
    return 2 * form.bits(level, t, 0) - _ACCURACY_BITS


def _eigenpairs(
    t: Array, goal: Array, weight: Array, degrees: Degrees
) -> tuple[mpfr, Iterator[Array]]:
    """Twice the eigenvalue of rank n + 1, and its denominator at t, then its neighbours'."""
    m, n = degrees
    size = (len(t) - m + n) // 2
    roots = elementwise(gmpy2.rec_sqrt, weight * node_products(t))
    basis = orthonormal_polynomials(t, roots, size - 1)
    matrix = matmul(basis.T, ((-1) ** np.arange(len(t)) * goal)[:, None] * basis)
    count = min(size, n + 1 + max(_NEIGHBOURS))
    svd = get_backend("fast").svd(matrix, count)

    def denominators() -> Iterator[Array]:
        for k in (n + shift for shift in _NEIGHBOURS if 0 <= n + shift < count):
            # Of u + v and u − v, each that is not zero is an eigenvector.
            vector = max(svd.u[:, k] + svd.v[:, k], svd.u[:, k] - svd.v[:, k], key=norm)
            yield np.dot(basis, vector) / roots

    return 2 * svd.s[n], denominators()


def _without_real_zeros(form: StandardForm, t: Array, q: Array, degrees: Degrees) -> Array:
    """The values of q, divided by enough of its zeros among the t to leave a degree up to n."""
    m, n = degrees
    support = spaced((len(t) - m + n) // 2, len(t))
    changes = np.flatnonzero(q[:-1] * q[1:] < 0)
    in_gaps = np.diff(form.interval_of(t))[changes] > 0
    # A zero in a gap may stay as a pole.
    missing = max(len(support) - 1 - n - int(np.count_nonzero(~in_gaps)), 0)
    if missing > np.count_nonzero(in_gaps):
        raise Breakdown
    changes = np.r_[changes[~in_gaps], changes[in_gaps][:missing]]
    zeros = _zeros(t[support], q[support], t[changes], t[changes + 1], q[changes] > 0)
    return q / np.prod(t[:, None] - zeros, axis=1)


def _zeros(nodes: Array, values: Array, low: Array, high: Array, falls: Array) -> Array:
    """The zero in each bracket of the polynomial with these values at the nodes.

    Newton's method runs on its barycentric sum, cleared of the nearest pole, within the bracket.
    """
    terms = values * (-1) ** np.arange(len(nodes)) / node_products(nodes)
    z, active = (low + high) / 2, np.arange(len(low))
    tolerance = (high - low) * gmpy2.sqrt(epsilon())
    above = np.searchsorted(nodes, z)
    falls = falls ^ (above % 2 == 0)  # The sum has the polynomial's sign in every other space.
    neighbours = nodes[np.clip([above - 1, above], 0, len(nodes) - 1)]
    nearest = np.where(z - neighbours[0] < neighbours[1] - z, *neighbours)
    for _ in range(_ROOT_STEPS):
        if not active.size:
            break
        x = z[active]
        inverses = 1 / (x[:, None] - nodes)
        sums, slopes = np.dot(inverses, terms), -np.dot(inverses * inverses, terms)
        is_left = (sums > 0) == falls[active]
        a = low[active] = np.where(is_left, x, low[active])
        b = high[active] = np.where(is_left, high[active], x)
        step = sums / (slopes + sums / (x - nearest[active]))
        is_done = np.abs(step) <= tolerance[active]
        z[active] = np.where(is_done | ((a < x - step) & (x - step < b)), x - step, (a + b) / 2)
        active = active[~is_done]
    return z


def _fitted(t: Array, goal: Array, weight: Array, q: Array, degrees: Degrees) -> Iterate:
    """p/q for the p of least squares, after a few of Lawson's reweightings in doubles."""
    basis = orthonormal_polynomials(t, weight / q, degrees[0])
    errors = goal - np.dot(basis, np.dot(goal, basis))
    size = largest(errors)
    if not size:
        raise Breakdown
    columns, sides, masses = to_doubles(basis), to_doubles(errors / size), np.ones(len(t))
    for _ in range(_LAWSON_STEPS):
        roots = np.sqrt(masses / masses.max())
        move = least_squares(columns * roots[:, None], sides * roots)
        masses *= np.maximum(np.abs(sides - columns @ move), _LEAST_REWEIGHTING)
    fit = goal - errors + np.dot(basis, size * from_doubles(move))
    return from_values(t, fit * q / weight, q, weight, degrees, 0)
