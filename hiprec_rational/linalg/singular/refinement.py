"""Newton refinement of singular subspaces, by exact matrix products.

Each step takes the exact residuals of M₀·b = a·S₀ and M₁·a = b·S₁ (see `starts`), solves the
linearised equations in doubles, and gains about ten digits. S₀ and S₁ are diagonal, but for a block
at each cluster. Residuals are updated, not recomputed, so all steps together cost about as much as
two products at the full precision. Doubles only propose corrections: the residual judges them.
"""

from dataclasses import dataclass

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.linalg.products.planes import WIDTH, Planes, add
from hiprec_rational.linalg.singular.starts import Side, Start, levels_of
from hiprec_rational.progress import report

_LEAST_BITS_A_STEP = 6
_STEP_PLANES = 3


@dataclass(frozen=True)
class Subspaces:
    """A·v[:, c] = u[:, c]·core for each cluster c. The bases are orthonormal to about 1e-12."""

    u: Array
    v: Array
    clusters: list[slice]
    cores: list[Array]


def refine(start: Start, count: int) -> Subspaces:
    """At least `count` leading singular vectors, and as many more as complete a cluster.

    The start's floor must lie some 30 bits below the working precision.
    """
    newton = _Newton(start, count)
    target = -working_bits()
    for _ in range(-target // _LEAST_BITS_A_STEP):
        residual = newton.residual_exponent()
        if residual <= target:
            return newton.subspaces()
        if residual > 0:
            break
        report(f"{round(-0.3 * residual)} digits")
        newton.step()
    raise ConvergenceError(f"The refinement of the SVD did not reach {working_bits()} bits.")


class _Iterate:
    """Coordinates z, core S and the residual M·z′ − z·S of one side, each entry scaled near 1."""

    def __init__(self, side: Side, count: int, coupled: bool, shifts: Array | None, floor: int):
        self.side, self._coupled, self._shifts, self._floor = side, coupled, shifts, floor
        self.z = self.residual = Planes(np.zeros((0, len(side.coordinates), count)), 0)
        self.core = Planes(np.zeros((0, count if coupled else 1, count)), 0)

    def move(self, step: Planes, other_step: Planes, core_step: Planes) -> None:
        multiply = Planes.times if self._coupled else Planes.entrywise
        self.core += core_step
        image = self.side.operator.times(other_step, self._floor)
        scaled = multiply(step, self.core, self._floor) + multiply(self.z, core_step, self._floor)
        if self._shifts is not None:
            image = image.lowered(np.maximum(-self._shifts, 0), self._floor)
            scaled = scaled.lowered(np.maximum(self._shifts, 0), self._floor)
        self.residual = add(self.residual, image, -scaled)
        self.z += step


class _Newton:
    def __init__(self, start: Start, count: int) -> None:
        self._start = start
        ends = start.cluster_ends[: np.searchsorted(start.cluster_ends, count) + 1]
        self._clusters = [slice(*pair) for pair in zip([0, *ends[:-1]], ends, strict=True)]
        count, sizes = int(ends[-1]), np.diff(ends, prepend=0)
        self._coupled = len(ends) < count
        label = np.repeat(np.arange(len(ends)), sizes)
        self._together = label[:, None] == label

        logs, wanted = start.log_values[:, None], start.log_values[:count]
        shifts = self._above = None
        if start.log_pivots is None:
            self._levels, self._rescale = np.zeros(count, int), np.exp2(-wanted)
        else:
            pivots = start.log_pivots[:, None]
            self._levels = np.repeat(levels_of(wanted[ends - sizes]), sizes)
            shifts = levels_of(pivots) - self._levels
            stored_scale = WIDTH * np.maximum(levels_of(pivots), self._levels)
            self._rescale = np.exp2(stored_scale - np.maximum(pivots, wanted))
            self._above = pivots > wanted
        # σ_l and σ_j, each over the larger of the two.
        self._t_row = np.exp2(np.clip(logs - wanted, -200, 0))
        self._t_column = np.exp2(np.clip(wanted - logs, -200, 0))
        gaps = self._t_column**2 - self._t_row**2
        gaps[:count][self._together] = np.inf
        self._inverse_gaps = 1 / gaps
        self._mantissas = np.exp2(wanted - WIDTH * self._levels)

        self._iterates = [
            _Iterate(side, count, self._coupled, shifts, start.floor) for side in start.sides
        ]
        core = np.diag(self._mantissas) if self._coupled else self._mantissas[None]
        self._move([side.coordinates[:, :count] for side in start.sides], [core, core], 0)

    def _move(self, steps: list[Array], core_steps: list[Array], exponent: int) -> None:
        left, right = (Planes.from_doubles(step, _STEP_PLANES, exponent) for step in steps)
        cores = (Planes.from_doubles(step, _STEP_PLANES + 1, exponent) for step in core_steps)
        self._iterates[0].move(left, right, next(cores))
        self._iterates[1].move(right, left, next(cores))

    def residual_exponent(self) -> float:
        """log₂ of the largest residual entry, relative to the larger of its pivot and σ."""
        self._residuals, self._exponent = self._scaled_residuals()
        size = max(np.abs(residual).max() for residual in self._residuals)
        return np.log2(size) + self._exponent if size else -np.inf

    def _scaled_residuals(self) -> tuple[list[Array], int]:
        pairs = [iterate.residual.to_doubles() for iterate in self._iterates]
        exponent = max(own for _, own in pairs)
        return [
            values * (2.0 ** (own - exponent) * self._rescale) for values, own in pairs
        ], exponent

    def step(self) -> None:
        sides, count = self._start.sides, len(self._together)
        errors = [self._project(k) for k in (0, 1)]
        steps, core_steps = [], []
        for k, side in enumerate(sides):
            mixing = (self._t_column * errors[k] + self._t_row * errors[1 - k]) * self._inverse_gaps
            step = side.coordinates @ mixing
            if len(side.coordinates) > len(mixing):
                # The longer side of a rectangular matrix has directions with no singular value.
                residual = self._residuals[k]
                step = step + residual - side.coordinates @ (side.projection @ residual)
            steps.append(step)
            larger = np.maximum(self._mantissas[:, None], self._mantissas)
            core = errors[k][:count] * self._together * larger
            core_steps.append(core if self._coupled else core.diagonal()[None])
        self._move(steps, core_steps, self._exponent)

    def _project(self, k: int) -> Array:
        """Entry (l, j) is the residual of vector j along vector l, over max(σ_l, σ_j)."""
        residual, side, other = self._residuals[k], self._start.sides[k], self._start.sides[1 - k]
        if self._above is None:
            return self._t_column * (side.projection @ residual)
        # UᴴX·diag(d) = diag(σ)·bᴴ, which spares the product of a tiny entry and a large pivot.
        upper = other.coordinates.conj().T @ (residual * self._above)
        return self._t_row * upper + self._t_column * (side.projection @ (residual * ~self._above))

    def subspaces(self) -> Subspaces:
        floor = -working_bits()
        u, v = (
            (it.z if it.side.basis is None else it.side.basis.times(it.z, floor)).to_array()
            for it in self._iterates
        )
        core, scales = self._iterates[0].core, self._start.exponent + WIDTH * self._levels
        cores = [
            core[c if self._coupled else slice(1), c].to_array(scales[c]) for c in self._clusters
        ]
        return Subspaces(u, v, self._clusters, cores)
