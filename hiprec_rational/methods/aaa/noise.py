"""Where to stop on noisy samples, when the user gives neither a degree nor a tolerance.

An AAA step interpolates the noise at its support points, so its error says little about whether
its degree suffices. Each step is therefore refitted by least squares on its own nodes, and judged
by the RMS error of that. Noise limits these fits to a few digits, so they are made in doubles.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, from_doubles, largest, to_doubles
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.goal import Goal, Record
from hiprec_rational.methods.aaa.greedy import Approximant, greedy_steps, on_support
from hiprec_rational.problem.noise import Noise
from hiprec_rational.rational.forms.barycentric import BarycentricCore

# Doubles cannot fit down to noise below this share of the values. Steps are then taken as they are.
_FAINTEST_NOISE = 1e-12
# The largest error of such a step is about this many times the RMS error of its refit.
_PEAK_FACTOR = 10
# Reweightings of a refit: a few to judge a step, and more for the step that is kept.
_TRIAL_STEPS, _FINAL_STEPS = 4, 20
# Each further degree must lower the RMS error by this factor, or it follows only outliers.
_LEAST_GAIN = 0.98
# The steps go on for this many degrees without a gain: few if the error is within `_NEAR` times
# the noise, and more if not, since a response with many resonances gains little from each.
_SHORT_PATIENCE, _LONG_PATIENCE, _NEAR = 4, 16, 3
# An oscillation gains nothing until the degree can follow all of it. So the steps go on in any
# case while the error is more than this share of the values' spread.
_EXPLAINED = 0.1
# Under relative noise a sample counts in inverse proportion to its value, by this factor at most.
_MAX_EMPHASIS = 1e3


@dataclass(frozen=True)
class _Refit:
    step: Approximant
    quotient: BarycentricCore
    rms: float  # Relative to max|f|.
    misfit: float  # The RMS error that is minimised, which is relative if the noise is.


def down_to_noise(data: Data, noise: Noise, goal: Goal, record: Record) -> Approximant:
    """The least-squares refit of the last step that gains more than fitting noise would."""
    floor, best = float(noise.rms / data.scale), None
    fitter = _Fitter.of(data, noise)
    spread = math.sqrt(np.mean(np.abs(fitter.f - fitter.f.mean(axis=0)) ** 2))
    for step in greedy_steps(data, goal.max_degree):
        if best and (step.stranded is not None or 2 * _unknowns(data, step) > data.f.size):
            break
        record.steps.append(step)
        if goal.is_met(step.error, data.scale):
            return step
        refit = fitter.refit(step, _TRIAL_STEPS)
        if best is None or _is_worth_it(data, best, refit):
            best = refit
        idle = step.degree - best.step.degree
        # Without refits the errors scatter, and a later step could win by chance alone.
        if best.rms <= _NEAR * floor and (idle >= _SHORT_PATIENCE or not fitter.doubles_suffice):
            break
        if best.rms <= _EXPLAINED * spread and idle >= _LONG_PATIENCE:
            break
    assert best is not None
    best = fitter.refit(replace(best.step, quotient=best.quotient), _FINAL_STEPS)
    # A real system gains two degrees a step, and may have needed only one.
    if data.mirror is not None and len(data.with_conjugate(best.step.support[-1])) == 2:
        lower = on_support(data, best.step.support[:-2], best.step.is_blended, free_node=True)
        refit = fitter.refit(lower, _FINAL_STEPS)
        best = best if _is_worth_it(data, refit, best) else refit
    quotient = best.quotient if data.mirror is None else best.quotient.made_real()
    record.warnings.append(
        f"The samples have {noise}. AAA kept degree {best.step.degree}, since the next steps "
        "gained too little to tell from following the noise. Give a degree or a tolerance to go on."
    )
    error = +quotient.errors_at(data.x, data.f).max()
    return replace(best.step, quotient=quotient, error=error, at_rounding=False)


def _unknowns(data: Data, step: Approximant) -> int:
    return (step.degree + 1) * (data.f.shape[1] + 1) - 1


def _is_worth_it(data: Data, lower: _Refit, higher: _Refit) -> bool:
    """Schwarz's criterion with a doubled penalty, since a pole can seek out the worst samples."""
    added, count = _unknowns(data, higher.step) - _unknowns(data, lower.step), data.f.size
    by_chance = math.exp(-added * math.log(count) / count)
    degrees = higher.step.degree - lower.step.degree
    return higher.misfit < lower.misfit * min(by_chance, _LEAST_GAIN**degrees)


@dataclass(frozen=True)
class _Fitter:
    """The samples in doubles, with points and values of size 1."""

    data: Data
    origin: mpfr
    x: Array
    f: Array
    emphasis: Array
    doubles_suffice: bool

    @staticmethod
    def of(data: Data, noise: Noise) -> "_Fitter":
        origin, f = min(data.x, key=abs), to_doubles(data.f / data.scale)
        sizes = np.abs(f).max(axis=1) if noise.is_relative else np.ones(len(f))
        x, emphasis = to_doubles((data.x - origin) / data.radius), 1 / sizes.clip(1 / _MAX_EMPHASIS)
        return _Fitter(data, origin, x, f, emphasis, noise.ratio > _FAINTEST_NOISE)

    def refit(self, step: Approximant, count: int) -> _Refit:
        """The best of `count` steps of Sanathanan and Koerner's iteration, and of their start."""
        start, scale = step.quotient, self.data.scale
        level = float(step.error / scale / _PEAK_FACTOR)
        if not self.doubles_suffice:
            return _Refit(step, start, level, level)
        size = largest(start.denominator)
        n, d = to_doubles(start.numerator / (size * scale)), to_doubles(start.denominator / size)
        basis, found = self._basis(start.nodes), []
        with np.errstate(all="ignore"):
            for steps_left in range(count, -1, -1):
                heights = basis @ d
                squares = np.abs(self.f - basis @ n / heights[:, None]) ** 2
                misfit = math.sqrt((squares * self.emphasis[:, None] ** 2).mean())
                if not math.isfinite(misfit):
                    break
                found.append((misfit, math.sqrt(squares.mean()), n, d))
                if steps_left:
                    n, d = self._solved(basis * (self.emphasis / heights)[:, None])
        if not found:
            return _Refit(step, start, math.inf, math.inf)
        misfit, rms, n, d = min(found, key=lambda iterate: iterate[0])
        quotient = BarycentricCore(start.nodes, from_doubles(n) * scale, from_doubles(d))
        return _Refit(step, quotient, rms, misfit)

    def _basis(self, nodes: Array) -> Array:
        """As `cauchy_basis`."""
        gaps = self.x[:, None] - to_doubles((nodes - self.origin) / self.data.radius)
        at_node = gaps == 0
        return np.where(at_node.any(axis=1, keepdims=True), at_node, 1 / (gaps + at_node))

    def _solved(self, basis: Array) -> tuple[Array, Array]:
        """The n and d that minimise ‖f·d − n‖, where d has mean 1 relative to the last d."""
        lengths = np.linalg.norm(basis, axis=0)
        q, r = np.linalg.qr(basis / lengths)
        products = self.f.T[:, :, None] * q
        along = q.conj().T @ products
        across = np.linalg.qr((products - q @ along).reshape(-1, len(r)), mode="r")
        _, values, vectors = np.linalg.svd(across)
        shares = (values[-1] / values) ** 2 * (vectors @ (q.conj().T @ self.emphasis))
        d = vectors.conj().T @ shares / np.linalg.norm(shares)
        both = np.linalg.pinv(r) @ np.column_stack([d, *(along @ d)]) / lengths[:, None]
        return both[:, 1:], both[:, 0]
