"""Differential correction: slow, but it converges from any start.

Given r = P/Q with the error h, a linear program finds the p and q, with bounded coefficients, that
minimise max (|target·q − weight·p| − h·q)/Q on a grid. The error of p/q is then smaller there. The
grid learns from each step where poles come near the interval, and where the error peaks.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.polynomial.chebyshev import chebvander

from hiprec_rational.arithmetic.arrays import Array, identity, largest, vector, zeros
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import HiprecError
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees, Iterate
from hiprec_rational.methods.minimax.exchange.reference import Trial, errors_at, survey
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts.continuation import chebyshev_nodes
from hiprec_rational.methods.minimax.starts.simplex import minimise_last
from hiprec_rational.progress import report
from hiprec_rational.rational.polynomial import trimmed
from hiprec_rational.rational.roots.locate import roots

_STEPS = 80
_STEP_LENGTHS = (1, 0.9, 0.5, 0.2, 0.05)
# The exchange is offered a trial whenever a step gains less than this share of the error.
_SMALL_GAIN = 0.003
# A point that bounds no linear program stays on the grid for this many steps.
_MEMORY = 3


def corrected(form: StandardForm, degrees: Degrees, start: Trial) -> Iterator[Trial]:
    """Trials with ever smaller errors, from `start`, whose type is no higher than `degrees`."""
    bits = 2 * form.resolution + 192 + max(degrees) * (3 + form.narrowness)
    with working(bits):
        base = form.grid(chebyshev_nodes(form.anchors[0], form.anchors[-1], sum(degrees) // 4 + 1))
        start = _surveyed(form, start.iterate, degrees, start.points)
    state = _State(form, degrees, base, start)
    for step in range(_STEPS):
        report(f"type {degrees}, differential correction {step + 1}")
        before = state.trial
        with working(bits):
            state.step()
        if state.trial is not before and state.trial.upper > (1 - _SMALL_GAIN) * before.upper:
            yield state.trial
        if state.promise < gmpy2.exp2(-form.resolution):
            yield state.trial
            return


@dataclass
class _State:
    """`active` are the points, with the signs, that bound the last linear program.

    `promise` is the gain that it foresaw.
    """

    form: StandardForm
    degrees: Degrees
    base: Array
    trial: Trial
    recent: list[Array] = field(default_factory=list)
    active: list[tuple[mpfr, int]] = field(default_factory=list)
    promise: mpfr = field(default_factory=lambda: mpfr(1))

    def step(self) -> None:
        """Move toward the solution of the linear program, as far as lowers the true error."""
        form, iterate, level = self.form, self.trial.iterate, self.trial.upper
        learnt = [self.base, self.trial.points, _near_poles(form, iterate), *self.recent]
        grid = vector(sorted(set(np.concatenate(learnt))))
        now = errors_at(form, iterate, grid)
        size = max(now.q, key=abs)
        goal = self._programmed(grid, now.goal, now.weight, now.q / size, level)
        lessons = [_near_poles(form, goal)]
        for length in _STEP_LENGTHS:
            moved = _mixture(iterate, (1 - length) / size, goal, length)
            with suppress(Breakdown):
                trial = _surveyed(form, moved, self.degrees, vector(t for t, _ in self.active))
                lessons.append(trial.points)
                if trial.upper < level:
                    self.trial = trial
                    break
        self.recent = [*self.recent[1 - _MEMORY :], np.concatenate(lessons)]

    def _programmed(
        self, grid: Array, goal: Array, weight: Array, q: Array, level: mpfr
    ) -> Iterate:
        """The unknowns are the Chebyshev coefficients of p and q, and the gain."""
        (m, n), scale = self.degrees, self.form.scale
        basis = _chebyshev_basis(self.form, grid, max(m, n)) / (level * q[:, None])
        p_size = scale / largest(weight)
        above, below = basis[:, : m + 1] * (p_size * weight)[:, None], basis[:, : n + 1]
        gain = zeros(len(q), 1) - 1
        sides = [np.c_[-s * above, (s * goal - level)[:, None] * below, gain] for s in (1, -1)]
        labels = [(point, sign) for sign in (1, -1) for point in grid]
        bounds = vector([*[mpfr(2**24)] * (m + 1), *[mpfr(1)] * (n + 1), mpfr(2**200)])
        previous = set(self.active)
        likely = [i for i, label in enumerate(labels) if label in previous]
        z, active = minimise_last(np.vstack(sides), bounds, likely)
        self.active, self.promise = [labels[i] for i in active], -z[-1]
        self.base = vector({*self.base, *(point for point, _ in self.active)})
        return _from_chebyshev(self.form, p_size * z[: m + 1], z[m + 1 : -1])


def _surveyed(form: StandardForm, iterate: Iterate, degrees: Degrees, landmarks: Array) -> Trial:
    spikes = _near_poles(form, iterate)
    errors_at(form, iterate, np.r_[form.anchors, spikes])  # A quick look for poles.
    return survey(form, iterate, degrees, np.r_[landmarks, spikes])


def _near_poles(form: StandardForm, iterate: Iterate) -> Array:
    """Points that resolve the spike of each pole near the interval, and betray each pole in it."""
    lower, upper = form.anchors[[0, -1]]
    q = trimmed(iterate.q)
    try:
        poles = roots(q) if len(q) > 1 else vector([])
    except HiprecError as error:
        raise Breakdown from error
    inside = sorted(z.real for z in poles if not z.imag and lower < z.real < upper)
    points = [a + (b - a) * k / 4 for a, b in pairwise(inside) for k in (1, 2, 3)]
    for pole in poles:
        nearest = min(max(pole.real, lower), upper)
        distance = abs(pole - nearest)
        if 0 < distance < (upper - lower) / 32:
            octaves = min(gmpy2.get_exp((upper - lower) / distance) // 2 - 1, 12)
            steps = [0, 0.5, *(4**k for k in range(octaves))]
            points += [nearest + sign * distance * s for s in steps for sign in (1, -1)]
    return vector({point for point in points if lower < point < upper})


def _mixture(first: Iterate, a: mpfr, second: Iterate, b: float) -> Iterate:
    """(a·P + b·p)/(a·Q + b·q), for `second` of the higher type."""
    p, q = b * second.p, b * second.q
    p[: len(first.p)] += a * first.p
    q[: len(first.q)] += a * first.q
    return Iterate(p, q)


def _chebyshev_basis(form: StandardForm, t: Array, degree: int) -> Array:
    lower, upper = form.anchors[[0, -1]]
    return chebvander((2 * t - lower - upper) / (upper - lower), degree)


def _from_chebyshev(form: StandardForm, a: Array, b: Array) -> Iterate:
    """The iterate with these Chebyshev coefficients, by the three-term recurrence."""
    lower, upper = form.anchors[[0, -1]]
    size, centre = max(len(a), len(b)), (lower + upper) / 2
    powers = identity(size)
    for k in range(1, size):
        shifted = (np.roll(powers[k - 1], 1) - centre * powers[k - 1]) / (upper - centre)
        powers[k] = 2 * shifted - powers[k - 2] if k > 1 else shifted
    return Iterate(*(np.dot(c, powers[: len(c), : len(c)]) for c in (a, b)))
