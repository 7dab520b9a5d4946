"""The least-squares problem in real form, and the best model for given poles.

The model is Σ R_j/(x − p_j) + D, and perhaps + E·x. For given poles it is a real combination of
basis functions: with φ = 1/(x − p), a real pole of a real model gives φ, a conjugate pair gives
φ + φ′ and i(φ − φ′) where φ′ is the conjugate pole's, and a pole of a complex model gives φ and iφ.
Real and imaginary parts of the samples are separate equations. So all linear algebra is real.

Arrays of poles hold one of each conjugate pair of a real model: that in the upper half-plane.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.methods.least_squares.arithmetic import Doubles

# A residual of this many units of roundoff, for the size of the values, cannot be lowered.
_ROUNDING_LEVEL = 20
# Real samples barely see a pair of poles that is nearer the line than this share of their spacing.
_HIDDEN_SHARE = 0.02


@dataclass(frozen=True)
class Model:
    """Poles, with the coefficients that are best for them."""

    poles: Array
    order: int
    q: Array  # The QR factors of the weighted basis.
    r: Array
    coefficients: Array  # A row for each basis function, and a column for each entry.
    residual: Array  # Weighted, in real form.
    cost: Scalar  # The sum of squares of the residual.
    term_size: Scalar  # The norm of the separate terms, which is large where they cancel.
    converged: bool = False


@dataclass(frozen=True)
class Problem:
    """Samples scaled so that the largest point and the largest weighted value are near 1."""

    arithmetic: Doubles
    x: Array  # (n,), complex
    y: Array  # (n, entries), complex, already weighted
    weights: Array | None
    is_real: bool
    linear: bool
    # For a stable model, the least ratio of −Re p to |p|. None if poles may lie anywhere.
    margin: Scalar | None

    @cached_property
    def is_on_real_line(self) -> bool:
        """Whether points, values and model are all real, so that no equation is imaginary."""
        return self.is_real and not any(self.arithmetic.parts(v)[1].any() for v in (self.x, self.y))

    @cached_property
    def data(self) -> Array:
        """The weighted values in real form."""
        return self.stack(self.y)

    @cached_property
    def total(self) -> Scalar:
        """The cost of the zero function."""
        return (self.data * self.data).sum()

    @cached_property
    def floor(self) -> Scalar:
        """A cost that is zero but for rounding."""
        if self.arithmetic.is_precise:
            return self.total * self.arithmetic.accuracy**2
        return self.total * (_ROUNDING_LEVEL * self.arithmetic.roundoff) ** 2

    @cached_property
    def slowest(self) -> Scalar:
        """The least modulus of a point that is not zero: the scale for a pole near the origin."""
        return min(abs(self.x[self.x != 0]), default=1)

    @property
    def width(self) -> int:
        """The real parameters in one coefficient."""
        return 1 if self.is_real else 2

    def parameters(self, order: int) -> int:
        """The real parameters of a model of this order."""
        return self.width * (order + (order + 1 + self.linear) * self.y.shape[1])

    @property
    def highest_order(self) -> int:
        """The highest order that has no more parameters than there are equations, or −1."""
        equations = self.data.size
        if self.is_real and not self.is_on_real_line:  # Conjugate samples repeat each other.
            real, imag = self.arithmetic.parts(self.x)
            distinct = set(zip(real, abs(imag), strict=True))
            equations = sum(2 if part else 1 for _, part in distinct) * self.y.shape[1]
        return (equations - self.parameters(0)) // (self.parameters(1) - self.parameters(0))

    def has_pole_among(self, poles: Array) -> bool:
        """Whether a pole lies between real samples, or so near the line that they hide it."""
        if not (self.is_on_real_line and len(poles)):
            return False
        x, poles = self._ascending, self.arithmetic.lower(poles)
        above = np.searchsorted(x, poles.real).clip(1, len(x) - 1)
        is_flat = abs(poles.imag) < _HIDDEN_SHARE * (x[above] - x[above - 1])
        return bool((is_flat & (x[0] <= poles.real) & (poles.real <= x[-1])).any())

    @cached_property
    def _ascending(self) -> Array:
        return np.sort(self.arithmetic.lower(self.x).real)

    def subset(self, rows: Array) -> "Problem":
        """The same problem on some of the samples."""
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, x=self.x[rows], y=self.y[rows], weights=weights)

    def stack(self, values: Array) -> Array:
        """Complex rows in real form: the real parts, and below them the imaginary parts."""
        real, imag = self.arithmetic.parts(values)
        return real.copy(order="K") if self.is_on_real_line else np.concatenate([real, imag])

    def unstack(self, values: Array) -> Array:
        """The inverse of `stack`."""
        count = len(self.x)
        return values if self.is_on_real_line else values[:count] + 1j * values[count:]

    def has_two_columns(self, poles: Array) -> Array:
        """For each pole, whether its residue is complex."""
        return (self.arithmetic.parts(poles)[1] != 0) | (not self.is_real)

    def orders(self, poles: Array) -> Array:
        """What each pole adds to the order: 2 for a conjugate pair."""
        return 1 + (self.has_two_columns(poles) & self.is_real)

    def basis(self, poles: Array) -> Array:
        """The columns: constants, one for each pole, the second columns of poles, and x."""
        double = self.has_two_columns(poles)
        first = 1 / (self.x - poles[:, None])
        second = first[double]
        if self.is_real:
            mirrored = 1 / (self.x - np.conjugate(poles[double])[:, None])
            first[double], second = second + mirrored, second - mirrored
        units = np.array([1, 1j][: self.width])[:, None]
        slopes = (units * self.x)[: self.width * self.linear]
        return np.concatenate([units + 0 * self.x, first, 1j * second, slopes]).T

    def terms(self, poles: Array, coefficients: Array) -> tuple[Array, Array]:
        """The residues and the polynomial's coefficients, from those of the basis."""
        double = self.has_two_columns(poles)
        cuts = np.cumsum([self.width, len(poles), double.sum()])
        constant, residues, second, slope = np.split(coefficients + 0j, cuts)
        residues[double] += 1j * second
        powers = [p[0] if self.is_real else p[0] + 1j * p[1] for p in (constant, slope) if len(p)]
        return residues, np.array(powers)

    def with_conjugates(self, poles: Array, values: Array) -> Array:
        """Values that belong to the poles, followed by their conjugates for each pair."""
        return np.concatenate([values, np.conjugate(values[self.orders(poles) == 2])])

    def project(self, poles: Array) -> Model | None:
        """The best model with these poles, or None if a pole is a sample point or is repeated."""
        arithmetic, basis = self.arithmetic, self.basis(poles)
        basis = self.stack(basis if self.weights is None else basis * self.weights[:, None])
        norms = (basis * basis).sum(axis=0) ** 0.5
        if not all(0 < norm < np.inf for norm in norms):
            return None
        q, r = arithmetic.qr(basis / norms)
        if not r.diagonal().all():
            return None
        scaled = arithmetic.back_substitute(r, arithmetic.product(q.T, self.data))
        coefficients = scaled / norms[:, None]
        # Not (I − QQᵀ)·data, which hides what rounding does to terms that cancel.
        residual = self.data - arithmetic.product(basis, coefficients)
        cost, size = (residual * residual).sum(), (scaled * scaled).sum() ** 0.5
        if not cost < np.inf:
            return None
        order = int(self.orders(poles).sum())
        return Model(poles, order, q, r * norms, coefficients, residual, cost, size)
