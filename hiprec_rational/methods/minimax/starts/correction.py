"""Differential correction: slower than the exchange, but it converges from any start.

Given r = P/Q with the error h, a function p/q errs less wherever both of h·q ± (goal·q − weight·p)
are positive. A linear program makes the least of these slacks on a grid, each divided by Q, as
large as it can for a given mean. In a basis that makes the slacks orthonormal, doubles are enough
for the program, however small h is. The grid learns from each step where poles and peaks are.

The numerator changes sign at most m times. If f has m + 2 peaks of alternating sign, the lowest of
them is thus a barrier that no error passes, whatever n is. As n grows the best error comes very
near it, so levels and slacks are measured from the barrier.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise, product

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, from_doubles, to_doubles, vector, zeros
from hiprec_rational.arithmetic.precision import extra_bits, working
from hiprec_rational.errors import HiprecError
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.products.threads import scipy_part
from hiprec_rational.methods.minimax.exchange.bases import orthonormal_polynomials, orthonormalising
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees, Iterate
from hiprec_rational.methods.minimax.exchange.levelling import from_values
from hiprec_rational.methods.minimax.exchange.reference import (
    ErrorSamples,
    Trial,
    alternating,
    errors_at,
    survey,
)
from hiprec_rational.methods.minimax.lapack import least_squares
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.methods.minimax.starts.first_trials import zero_function
from hiprec_rational.progress import report
from hiprec_rational.rational.polynomial import trimmed
from hiprec_rational.rational.roots.locate import roots

# From a near-best start about 5 steps reach the exchange, and from a lower type about 30.
_STEPS = 100
# The grid may miss a pole of the program's solution, so shorter steps toward it are tried too.
_STEP_LENGTHS = (1, 0.9, 0.5, 0.2, 0.05)
# The exchange is offered a trial whenever a step gains less than this share of the error.
_SMALL_GAIN = 0.05
# A program that promises less than this has reached what doubles can tell.
_LEAST_PROMISE = 1e-9
# A point that bounds no linear program stays on the grid for this many steps.
_MEMORY = 3
# A damped Newton step may double a slack, so this many undo the least that the program returns.
_CENTRING_STEPS = 40
# Plain steps gain a factor of about 2. While the error is above the floor by more than this share,
# the program is asked for a lower level: by up to this factor, or this much in atanh(h).
_BRACKET, _LONGEST_AIM = 0.25, 4
# The fixed points of the grid, beyond two for each unknown.
_BASE_POINTS = 40
# The simplex method takes a few pivots for each unknown. This cap only ends a cycle.
_PIVOTS_PER_ROW = 20
# The bases lose a few bits for each degree, twice over in their Gram matrices.
_BITS_PER_DEGREE, _GUARD_BITS = 4, 64
# The grid resolves the spike of a pole this near the domain, for at most this many powers of 4.
_NEAR_POLE, _SPIKE_OCTAVES = 1 / 32, 12
# Each further survey squares the error in the height of the barrier, from about 7 digits.
_BARRIER_SURVEYS = 3


def corrected(
    form: StandardForm, degrees: Degrees, start: Trial, floor: mpfr
) -> Iterator[tuple[Trial, Array | None]]:
    """The trial after each step from `start`, whose type is no higher than `degrees`.

    Once the steps have slowed, so that an exchange may finish the work, each trial comes with the
    points that bound its linear program.
    `floor` is a level that is thought to be out of reach.
    """
    with working(program_bits(form, degrees, start.upper, start.points)):
        base = form.spread_points(2 * sum(degrees) + _BASE_POINTS)
        start = with_spikes(form, start.iterate, degrees, start.points)
        barrier, crests = _barrier(form, degrees[0])
    state = _State(form, degrees, np.r_[base, crests], start, max(floor, barrier), barrier, crests)
    for step in range(_STEPS):
        report(f"type {degrees}, differential correction {step + 1}")
        before = state.trial
        with working(program_bits(form, degrees, before.upper, before.points)):
            promise = state.step()
            gain = (before.upper - state.trial.upper) / (before.room(before.upper) - barrier)
        is_slow = 0 < gain < _SMALL_GAIN
        yield state.trial, state.active if is_slow or promise < _LEAST_PROMISE else None
        if promise < _LEAST_PROMISE:
            return


def with_doublet(form: StandardForm, lower: Trial, end: int, nearness: float) -> Trial:
    """`lower` with a pole and a zero just beyond one end, which reverse its error at that end.

    A nearly degenerate solution gains its last alternation in this way, with a pole closer to the
    end than a linear program in doubles can put it. `end` is 0 or −1, and `nearness` is the pole's
    distance as a share of that to the next peak.
    """
    degrees = lower.degrees[0] + 1, lower.degrees[1] + 1
    bits = program_bits(form, degrees, lower.upper, lower.points)
    with working(bits + 2 * round(-np.log2(nearness))):
        edge = form.anchors[end]
        reach = min((t - edge for t in lower.points if t != edge), key=abs) * nearness
        _, (error,), _, (weight,), _ = errors_at(form, lower.iterate, vector([edge]))
        if not weight:
            raise Breakdown
        # The factor (t − pole)/reach is 1 at the end, and positive on the domain.
        factor = vector([1 - edge / reach, 1 / reach])
        p, q = (np.convolve(part, factor) for part in (lower.iterate.p, lower.iterate.q))
        p = np.polynomial.polynomial.polyadd(p, 2 * error / weight * lower.iterate.q)
        ladder = edge + reach * vector(mpfr(4) ** k for k in range(round(-np.log2(nearness) / 2)))
        guard = lower.iterate.guard + round(-np.log2(nearness))
        return with_spikes(form, Iterate(p, q, guard), degrees, np.r_[lower.points, ladder])


def _barrier(form: StandardForm, m: int) -> tuple[mpfr, Array]:
    """The barrier for a numerator of degree m, and the peaks of f that set it. 0 if there is none.

    On a union r can also change sign through a pole in a gap, and no barrier is sought.
    """
    if not form.gaps:
        zero = zero_function(form)
        if len(alternating(zero.errors)) >= m + 2:
            for _ in range(_BARRIER_SURVEYS):
                zero = survey(form, zero.iterate, zero.degrees, zero.points)
            crests = zero.peaks.at(alternating(zero.errors, m + 2))
            return min(np.abs(crests.errors)), crests.points
    return mpfr(0), vector([])


def program_bits(form: StandardForm, degrees: Degrees, level: mpfr, peaks: Array) -> int:
    """The precision in which the slacks of an error of `level` can be made orthonormal."""
    return 2 * form.bits(level, peaks, 0) + _BITS_PER_DEGREE * max(degrees) + _GUARD_BITS


@dataclass
class _State:
    """`base` holds fixed points, and all that have bound a linear program."""

    form: StandardForm
    degrees: Degrees
    base: Array
    trial: Trial
    floor: mpfr
    barrier: mpfr
    crests: Array
    active: Array = field(default_factory=lambda: vector([]))
    recent: list[Array] = field(default_factory=list)

    def step(self) -> float:
        """Move toward the solution of the program. Returns the gain still in sight."""
        form, iterate, level = self.form, self.trial.iterate, self.trial.upper
        peaks = vector(sorted({*self.trial.points, *form.anchors}))
        middles = form.between(peaks[:-1], peaks[1:])
        learnt = [self.base, peaks, middles, near_poles(form, iterate), *self.recent]
        grid = vector(sorted(set(np.concatenate(learnt))))
        now = errors_at(form, iterate, grid[form.covers(grid)])
        now = now.at(np.flatnonzero(now.weight > 0))
        aim = self._aim()
        solution, active, promise = _programmed(now, self.degrees, self.trial, aim, self.barrier)
        self.base, self.active = vector({*self.base, *active}), active
        if aim < level:
            if promise < _LEAST_PROMISE:
                self.floor = aim
                return 1
            promise = 1
        lessons, landmarks = [near_poles(form, solution)], np.r_[active, self.crests]
        for length in _STEP_LENGTHS:
            with suppress(Breakdown):
                mixture = _mixture(iterate, solution, length)
                trial = with_spikes(form, mixture, self.degrees, landmarks)
                lessons.append(trial.points)
                if trial.upper < level:
                    self.trial = trial
                    break
        self.recent = [*self.recent[1 - _MEMORY :], np.concatenate(lessons)]
        return promise

    def _aim(self) -> mpfr:
        """The level to ask of the program: by bisection while the floor is far, then the error.

        A relative error h is bisected in atanh(h), which is half the range of log(r/f).
        """
        is_relative = self.trial.is_relative and self.trial.upper < 1
        low, high = (
            gmpy2.atanh(h) if is_relative else h - self.barrier
            for h in (self.floor, self.trial.upper)
        )
        margin = _BRACKET * (min(high, 1) if is_relative else high)
        if not high - low > margin:
            return self.trial.upper
        aim = max(
            gmpy2.sqrt(low * high), high / _LONGEST_AIM, high - _LONGEST_AIM if is_relative else 0
        )
        return gmpy2.tanh(aim) if is_relative else self.barrier + aim


def _programmed(
    now: ErrorSamples, degrees: Degrees, trial: Trial, level: mpfr, barrier: mpfr
) -> tuple[Iterate, Array, float]:
    """The solution of the linear program, the points that bound it, and its least slack."""
    t, errors, goal, weight, q = now
    above = orthonormal_polynomials(t, weight / q, degrees[0])
    below = orthonormal_polynomials(t, 1 / q, degrees[1])
    sides = []
    for sign in (1, -1):
        rows = np.c_[sign * above, (level - sign * goal)[:, None] * below]
        if trial.is_relative and level < 1:
            # The bound that keeps r/f from 0 is measured against r/f, which may be tiny.
            rows /= np.where(sign * goal > 0, np.abs(goal - errors), mpfr(1))[:, None]
        elif 0 < barrier < level:
            # At the peak that sets the barrier, r and its bound are both far below the level.
            sizes = np.abs(goal - errors) + np.abs(level - sign * goal)
            rows /= np.clip(sizes, level - barrier, level)[:, None]
        sides.append(rows)
    slacks = np.vstack(sides)
    change = orthonormalising(slacks) * np.sqrt(len(slacks))
    table = to_doubles(matmul(slacks, change))
    if not np.isfinite(table).all():
        raise Breakdown
    # The unknowns are the coordinates of p and q, and then the least slack.
    cost, mean = -np.eye(len(change) + 1)[-1], np.r_[table.mean(axis=0), 0]
    rows, options = np.c_[-table, np.ones(len(table))], {"maxiter": _PIVOTS_PER_ROW * len(t)}
    options["presolve"] = False
    found = scipy_part("optimize").linprog(
        cost, rows, np.zeros(len(rows)), [mean], [1], (None, None), options=options
    )
    if not found.success:
        raise Breakdown
    z, least = found.x[:-1], found.x[-1]
    active = t[np.unique(np.flatnonzero(found.ineqlin.marginals) % len(t))]
    if level < trial.upper:
        if least < _LEAST_PROMISE:  # The level is out of reach, and q may even be 0.
            return trial.iterate, active, least
        z = centred(table, z)
    a, b = np.split(np.dot(change, from_doubles(z)), [degrees[0] + 1])
    size = np.abs(np.dot(below, b)).mean()
    values = np.dot(above, a) * q / (weight * size), np.dot(below, b) * q / size
    solution = from_values(t, *values, weight, degrees, trial.iterate.guard)
    return solution, active, least


def centred(table: Array, z: Array) -> Array:
    """From z toward the analytic centre, which maximises Σ (log s − s) over the slacks s = table·z.

    A vertex of the program has slack to spare nowhere, and so puts poles all but on the domain.
    """
    for _ in range(_CENTRING_STEPS):
        slacks = table @ z
        if not slacks.min() > 0:
            break
        step = least_squares(table / slacks[:, None], 1 - slacks)
        shrinkage = np.max(-(table @ step) / slacks)
        z = z + step / max(1, 2 * shrinkage)
    return z


def with_spikes(form: StandardForm, iterate: Iterate, degrees: Degrees, landmarks: Array) -> Trial:
    """A survey that also resolves the spikes of poles near the domain."""
    spikes = near_poles(form, iterate)
    errors_at(form, iterate, np.r_[form.anchors, spikes])  # A quick look for poles.
    return survey(form, iterate, degrees, np.r_[landmarks, spikes])


def near_poles(form: StandardForm, iterate: Iterate) -> Array:
    """Points that resolve the spike of each pole near the interval, and betray each pole in it."""
    lower, upper = form.anchors[[0, -1]]
    q = trimmed(iterate.q)
    try:
        poles = roots(q) if len(q) > 1 else vector([])
    except HiprecError as error:
        raise Breakdown from error
    inside = sorted(z.real for z in poles if not z.imag and lower < z.real < upper)
    points = [a + (b - a) * k / 4 for a, b in pairwise(inside) for k in (1, 2, 3)]
    for pole, (a, b) in product(poles, form.intervals):
        nearest = min(max(pole.real, a), b)
        distance = abs(pole - nearest)
        if 0 < distance < (upper - lower) * _NEAR_POLE:
            octaves = min(gmpy2.get_exp((upper - lower) / distance) // 2 - 1, _SPIKE_OCTAVES)
            steps = [0, 0.5, *(4**k for k in range(octaves))]
            points += [nearest + sign * distance * s for s in steps for sign in (1, -1)]
    found = vector({point for point in points if lower < point < upper})
    return found[form.covers(found)]


def _mixture(first: Iterate, second: Iterate, share: float) -> Iterate:
    """The numerators and the denominators mixed, with `share` of `second`, of the higher type."""
    guard = max(first.guard, second.guard)
    with extra_bits(guard):
        p, q = (
            np.r_[share * new, zeros(len(old))][: max(len(new), len(old))]
            for new, old in ((second.p, first.p), (second.q, first.q))
        )
        p[: len(first.p)] += (1 - share) * first.p
        q[: len(first.q)] += (1 - share) * first.q
    return Iterate(p, q, guard)
