"""Newton refinement of singular subspaces, by exact matrix products.

Each step takes the exact residuals of M₀·b = a·S₀ and M₁·a = b·S₁ (see `starts`), solves the
linearised equations in doubles, and gains about twelve digits. S₀ and S₁ are diagonal, but for a
block at each cluster. Doubles only propose corrections: the residual judges them.

Residuals are updated, not recomputed. A long way is taken by halves: the first half of the missing
digits is found from the leading half of the residual alone, and one product then brings the whole
residual up to date. So the cost grows little faster than the precision.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, working_bits
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.linalg.products.cores import in_threads
from hiprec_rational.linalg.products.planes import Planes, add
from hiprec_rational.linalg.singular.starts import RESIDUAL_GUARD_BITS, THREADED_ENTRIES, Start
from hiprec_rational.progress import report

_LEAST_BITS_A_STEP = 6  # Slower convergence than this counts as none.
# The residual of a small σ can start above σ itself, from rounding along the large vectors.
_DIVERGED_BITS = 40
_STEP_PLANES = 3  # They hold 40 to 60 bits, which is as many as a step has right.
# A way of more bits than this is halved. On a shorter one, halving costs more than it saves.
_DIRECT_BITS = 230
# A step exceeds its residual by the inverse of a relative gap, and by the condition of a factor.
_STEP_GROWTH_BITS = 30
# Ratios of singular values are clipped here, far beyond where doubles tell them from zero.
_LEAST_LOG_RATIO = -200


@dataclass(frozen=True)
class Subspaces:
    """A·v[:, c] = u[:, c]·core for each cluster c. The bases are orthonormal to about 1e-12."""

    u: Planes
    v: Planes
    clusters: list[slice]
    cores: list[Array]
    first: int  # How many singular values lie above these.


def refine(start: Start, first: int, stop: int) -> Subspaces:
    """Singular vectors `first` to `stop` − 1, and as many more as complete their clusters."""
    newton = _Newton(start, first, stop)
    target = -working_bits()
    zero, rough = newton.first_estimates()
    residuals = newton.updated([estimate.z for estimate in zero], zero, rough, target)
    return newton.subspaces(_sum(rough, newton.correction(rough, residuals, target)))


@dataclass(frozen=True)
class _Estimate:
    """The coordinates z and the core S of one side, or a change in them."""

    z: Planes
    core: Planes  # Each column over a power of two near its σ. Without clusters, the diagonal.

    def above(self, floor: int) -> "_Estimate":
        return _Estimate(self.z.above(floor), self.core.above(floor))


def _sum(estimates: list[_Estimate], changes: list[_Estimate]) -> list[_Estimate]:
    pairs = zip(estimates, changes, strict=True)
    return [_Estimate((one.z + other.z).compact(), one.core + other.core) for one, other in pairs]


class _Newton:
    """The residual of a side is M·z′ − z·S, where z′ is the other side's. For graded factors its
    entry (k, j) is held divided by a power of two near the larger of pivot k and σ_j."""

    def __init__(self, start: Start, first: int, stop: int) -> None:
        self._start, self._bits_reached = start, 0.0
        ends = np.append(0, start.cluster_ends)
        ends = ends[np.searchsorted(ends, first, "right") - 1 : np.searchsorted(ends, stop) + 1]
        self._wanted = slice(int(ends[0]), int(ends[-1]))
        self._clusters = [slice(*pair) for pair in pairwise((ends - ends[0]).tolist())]
        label = np.repeat(np.arange(len(ends) - 1), np.diff(ends))
        self._together = label[:, None] == label
        self._coupled = len(self._clusters) < len(label)

        logs, wanted = start.log_values[:, None], start.log_values[self._wanted]
        self._shifts = self._above = None
        self._guard = RESIDUAL_GUARD_BITS
        if start.log_pivots is None:
            self._scales, self._rescale = np.zeros(len(wanted), int), np.exp2(-wanted)
            self._guard -= int(min(wanted[-1], 0))
        else:
            pivots = start.log_pivots[:, None]
            self._scales = np.floor(start.log_values[ends[:-1]]).astype(int)[label] + 2
            self._shifts, self._above = pivots - self._scales, pivots > wanted
            self._rescale = np.exp2(np.maximum(pivots, self._scales) - np.maximum(pivots, wanted))
        # σ_l and σ_j, each over the larger of the two.
        self._t_row = np.exp2(np.clip(logs - wanted, _LEAST_LOG_RATIO, 0))
        self._t_column = np.exp2(np.clip(wanted - logs, _LEAST_LOG_RATIO, 0))
        gaps = self._t_column**2 - self._t_row**2
        gaps[self._wanted][self._together] = np.inf
        self._inverse_gaps = 1 / gaps
        self._mantissas = np.exp2(wanted - self._scales)

    def first_estimates(self) -> tuple[list[_Estimate], list[_Estimate]]:
        """Zero, whose residual is zero, and the start."""
        core = np.diag(self._mantissas) if self._coupled else self._mantissas[None]
        vectors = [side.coordinates[:, self._wanted] for side in self._start.sides]
        zero = [_Estimate(Planes.zeros(*z.shape), Planes.zeros(*core.shape)) for z in vectors]
        return zero, [_from_doubles(z, core, 0) for z in vectors]

    def correction(
        self, estimates: list[_Estimate], residuals: list[Planes], target: int
    ) -> list[_Estimate]:
        """The change in the estimates that brings their residuals below 2^target."""
        total, _ = self.first_estimates()
        for step in range(-target // _LEAST_BITS_A_STEP + 1):
            doubles, exponent, size = self._in_doubles(residuals)
            if size <= target:
                return total
            if size > _DIVERGED_BITS:
                break
            self._bits_reached = max(self._bits_reached, -size)
            report(f"{self._bits_reached / BITS_PER_DIGIT:.0f} digits")
            if not step:
                # Changes are about as small as the residual, so they meet only leading digits.
                floor = target - int(size) - self._guard - _STEP_GROWTH_BITS
                estimates = [estimate.above(floor) for estimate in estimates]
            if size - target > _DIRECT_BITS:
                halfway = int(size + target) // 2
                leading = [residual.above(halfway - self._guard) for residual in residuals]
                changes = self.correction(estimates, leading, halfway)
            else:
                changes = self._step(doubles, exponent)
            residuals = self.updated(residuals, estimates, changes, target)
            estimates = _sum(estimates, [change.above(floor) for change in changes])
            total = _sum(total, changes)
        raise ConvergenceError(f"The refinement of the SVD did not reach {working_bits()} bits.")

    def updated(
        self,
        residuals: list[Planes],
        estimates: list[_Estimate],
        changes: list[_Estimate],
        target: int,
    ) -> list[Planes]:
        """The residuals after the changes, from those of the estimates before them."""
        floor = target - self._guard
        multiply = Planes.times if self._coupled else Planes.entrywise

        def of_side(k: int) -> Planes:
            old, change = estimates[k], changes[k]
            scaled = add(
                multiply(change.z, -(old.core + change.core), floor).compact(),
                multiply(old.z, -change.core, floor).compact(),
            ).compact()
            image = self._start.sides[k].operator.times(changes[1 - k].z, floor).compact()
            if self._shifts is not None:
                image = image.scaled(np.minimum(self._shifts, 0), floor).compact()
                scaled = scaled.scaled(np.minimum(-self._shifts, 0), floor).compact()
            return add(residuals[k], image, scaled).compact()

        return in_threads(of_side, (0, 1), math.prod(changes[0].z.shape) > THREADED_ENTRIES)

    def _in_doubles(self, residuals: list[Planes]) -> tuple[list[Array], int, float]:
        """The residuals, relative to the larger of pivot and σ, as doubles with one exponent.

        The last result is log₂ of their largest entry.
        """
        pairs = [residual.to_doubles() for residual in residuals]
        exponent = max((own for values, own in pairs if values.any()), default=0)
        doubles = [
            values * (2.0 ** min(own - exponent, 0) * self._rescale) for values, own in pairs
        ]
        size = max(np.abs(values).max() for values in doubles)
        return doubles, exponent, np.log2(size) + exponent if size else -np.inf

    def _step(self, residuals: list[Array], exponent: int) -> list[_Estimate]:
        errors, steps = [self._project(residuals[k], k) for k in (0, 1)], []
        for k, side in enumerate(self._start.sides):
            mixing = (self._t_column * errors[k] + self._t_row * errors[1 - k]) * self._inverse_gaps
            # Directions outside the start's vectors have negligible singular values, or none.
            outside = residuals[k][side.spanned :]
            step = side.coordinates @ (mixing - side.projection[:, side.spanned :] @ outside)
            step[side.spanned :] += outside
            larger = np.maximum(self._mantissas[:, None], self._mantissas)
            core = errors[k][self._wanted] * self._together * larger
            steps.append(
                _from_doubles(step, core if self._coupled else core.diagonal()[None], exponent)
            )
        return steps

    def _project(self, residual: Array, k: int) -> Array:
        """Entry (l, j) is the residual of vector j along vector l, over max(σ_l, σ_j)."""
        side, other = self._start.sides[k], self._start.sides[1 - k]
        if self._above is None:
            return self._t_column * (side.projection @ residual)
        # UᴴX·diag(d) = diag(σ)·bᴴ, which spares the product of a tiny entry and a large pivot.
        head = slice(side.spanned)
        upper = other.coordinates[head].conj().T @ (residual[head] * self._above[head])
        return self._t_row * upper + self._t_column * (side.projection @ (residual * ~self._above))

    def subspaces(self, estimates: list[_Estimate]) -> Subspaces:
        """The vectors that these coordinates stand for."""
        floor = -working_bits()

        def of_side(k: int) -> Planes:
            basis, z = self._start.sides[k].basis, estimates[k].z
            return z.above(floor) if basis is None else basis.times(z, floor)

        u, v = in_threads(of_side, (0, 1), math.prod(estimates[0].z.shape) > THREADED_ENTRIES)
        core = estimates[0].core.to_array(self._start.exponent + self._scales)
        cores = [core[c if self._coupled else slice(1), c] for c in self._clusters]
        return Subspaces(u, v, self._clusters, cores, self._wanted.start)


def _from_doubles(z: Array, core: Array, exponent: int) -> _Estimate:
    return _Estimate(
        Planes.from_doubles(z, _STEP_PLANES, exponent),
        Planes.from_doubles(core, _STEP_PLANES + 1, exponent),
    )
