"""The AAA iteration: interpolate where the error is largest, and fit the rest by least squares."""

from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import epsilon
from hiprec_rational.linalg.least_vector.updating import WholeMatrix
from hiprec_rational.methods.aaa.data import ROUNDING_MARGIN, Data
from hiprec_rational.methods.aaa.matrices import LoewnerMatrix, loewner_matrix
from hiprec_rational.methods.ties import first_largest
from hiprec_rational.progress import report
from hiprec_rational.rational.forms.barycentric import BarycentricCore, cauchy_basis

# With fewer samples than this for each support point, later steps may yet interpolate them all.
_STRANDING_SAMPLES = 3
# A value of r takes about this many roundings: of f, of a product and of the two sums.
_ROUNDINGS = 4
# A pole this near a support point, as a share of the samples' spacing, is seldom an accident.
_IGNORED_SHARE = 1e-6
# The plain weights are the textbook's, so a blend must beat them by this factor to take over.
_BLEND_GAIN = 1.5
# Late in a run, single weights often all but vanish for a step, and the error stays far below this.
_GROSS_ERROR = 1e-2


@dataclass(frozen=True)
class Approximant:
    """One step's rational function, with its error on the samples."""

    support: list[int]  # The samples that were chosen, in order.
    degree: int  # The quotient's is lower if a weight is zero.
    quotient: BarycentricCore
    error: mpfr  # The largest on the samples.
    worst: int | None  # The sample outside the support with the largest error.
    at_rounding: bool  # Whether rounding accounts for the error, so that no step can lower it.
    stranded: Scalar | None = None  # A sample that this step gives up, as later ones would.
    is_blended: bool = False  # Whether the weights are a blend of singular vectors.


def greedy_steps(
    data: Data, max_degree: int, start: list[int] | None = None, blend: bool = False
) -> Iterator[Approximant]:
    """The AAA algorithm: yields r = n/d of rising degree, for the caller to stop.

    With support points z_j chosen among the samples (x_i, f_i), and any weights w_j,

        r(x) = n(x)/d(x) = Σ w_j·f_j/(x − z_j) / Σ w_j/(x − z_j)

    interpolates f at each z_j. On the other samples, f·d − n = L·w for the Loewner matrix
    L_ij = (f_i − f_j)/(x_i − z_j). `start` resumes from the support of an earlier run,
    and `blend` says that it had come to blend singular vectors.
    """
    matrix = loewner_matrix(data, blend)
    chosen = start or data.with_conjugate(_farthest_from_mean(data.f))
    error = mpfr(0)
    while len(matrix.support) + len(chosen) <= max_degree + 1:
        # The chosen samples become support points: L gains their columns and loses their rows.
        matrix.add(chosen)

        # The weights minimise ‖L·w‖, so they are the least right singular vector of L.
        weights, headroom = _least_weights(matrix)

        # Form r, and measure f − r on the samples.
        step = _interpolant(matrix, weights, headroom, error)

        # If that vector ignores a part of the data, as for a step function, blend in the next ones.
        if not matrix.blends and (ignored := _ignored(matrix, weights)):
            step = _blended_if_better(matrix, step, ignored)
        report(f"degree {step.degree}")
        yield step

        # The sample with the largest error is chosen next.
        if step.worst is None or step.degree == max_degree:
            return
        chosen, error = data.with_conjugate(step.worst), step.error

    # A real system's points come in conjugate pairs, and the degree leaves room for only one.
    yield _with_free_node(matrix)


def on_support(data: Data, support: list[int], blend: bool, free_node: bool = False) -> Approximant:
    """The step that has this support, and for `free_node` one more real node besides."""
    matrix = loewner_matrix(data, blend)
    matrix.add(support)
    if free_node:
        return _with_free_node(matrix)
    return _interpolant(matrix, *_least_weights(matrix), mpfr(0))


def _farthest_from_mean(f: Array) -> int:
    return first_largest(np.abs(f - f.sum(axis=0) / len(f)).max(axis=1))


def _least_weights(matrix: LoewnerMatrix) -> tuple[Array, mpfr]:
    """The weights, and their headroom: the factor by which ‖L·w‖ exceeds the rounding of L.

    With too few samples left to fix the weights, the denominator takes the lowest degree.
    """
    data, size = matrix.data, len(matrix.support)
    spare = size - 1 - np.count_nonzero(matrix.is_rest) * data.f.shape[1]
    if size == 1:
        return vector([mpfr(1)]), gmpy2.inf()
    if spare <= 0:
        return matrix.weights()
    # Each moment Σ w_j z_j^k that vanishes lowers the denominator's degree by one.
    nodes = data.x[matrix.support]
    nodes = (nodes - nodes.sum() / size) / data.radius
    moments = np.array([nodes**power for power in range(spare)])
    rows = matrix.entries().reshape(-1, size)
    stacked = np.vstack([rows / (largest(rows) or 1), moments])
    return WholeMatrix(stacked, data.backend).least_vector()[0], gmpy2.inf()


def _interpolant(
    matrix: LoewnerMatrix, weights: Array, headroom: mpfr, last_error: mpfr
) -> Approximant:
    """The step with these weights. `last_error` says how finely the errors must be screened."""
    data, support = matrix.data, list(matrix.support)
    nodes, values = data.x[support], data.f[support]
    if data.mirror is not None:
        weights = BarycentricCore(nodes, values, weights).made_real().denominator
    stranding = _stranding(matrix, weights) if headroom < 1 else None
    if stranding and len(data.x) > _STRANDING_SAMPLES * len(support):
        return stranding
    vanishing = matrix.vanishing(weights, ROUNDING_MARGIN * epsilon())
    weights = np.where(vanishing, mpfr(0), weights)
    quotient = BarycentricCore.interpolating(nodes, values, weights)
    # A support point whose weight is zero is not interpolated.
    missed = np.array(support)[vanishing]
    checked = np.append(matrix.contenders(weights, last_error), missed)
    step = _measured(matrix, quotient, checked, gmpy2.inf() if missed.size else headroom)
    # More digits would not help a step that gives up samples, so it must not pass for rounding.
    is_gross = step.error > gmpy2.sqrt(epsilon()) * data.scale
    return stranding if stranding and step.at_rounding and is_gross else step


def _ignored(matrix: LoewnerMatrix, weights: Array) -> int:
    """The number of support points with so little weight that r ignores their neighbours."""
    return int(matrix.vanishing(weights, _IGNORED_SHARE).sum())


def _blended_if_better(matrix: LoewnerMatrix, plain: Approximant, ignored: int) -> Approximant:
    """The step with blended weights, if that cures the plain step. Later steps then blend too.

    One weight can vanish by a symmetry of the data, so then the blend must also lower the error.
    """
    is_accident = ignored == 1 and plain.error < _GROSS_ERROR * matrix.data.scale
    if plain.stranded is not None or plain.at_rounding or is_accident:
        return plain
    matrix.blends = True
    weights, headroom = _least_weights(matrix)
    blended = _interpolant(matrix, weights, headroom, plain.error)
    is_better = ignored > 1 or blended.error * _BLEND_GAIN < plain.error
    matrix.blends = is_better and headroom > 1 and not _ignored(matrix, weights)
    return blended if matrix.blends else plain


def _with_free_node(matrix: LoewnerMatrix) -> Approximant:
    """One degree more for a real system, whose support points come in pairs.

    The extra node is real and is no sample, so its value joins the least-squares problem.
    """
    data, support = matrix.data, matrix.support
    node = 2 * largest(data.x)
    weights, last, headroom = matrix.weights_with_free_node(node)
    numerator = np.vstack([data.f[support] * weights[:-1, None], last])
    quotient = BarycentricCore(np.append(data.x[support], node), numerator, weights).made_real()
    return _measured(matrix, quotient, np.arange(len(data.x)), headroom)


def _stranding(matrix: LoewnerMatrix, weights: Array) -> Approximant | None:
    """The step, if it fits most samples exactly by giving up a few.

    A piecewise rational f does that once there are poles to spare for each sample of a short
    piece. Later steps do the same at any precision, for as long as the other samples are many.
    """
    data, support = matrix.data, list(matrix.support)
    if data.spacing_weights is not None:
        return None
    noise = gmpy2.sqrt(epsilon())
    kept = np.where(matrix.vanishing(weights, noise), mpfr(0), weights)
    quotient = BarycentricCore.interpolating(data.x[support], data.f[support], kept)
    errors = quotient.errors_at(data.x, data.f)
    is_missed = errors > noise * min(errors.max(), data.scale)
    if np.count_nonzero(is_missed) > len(support) or errors.max() <= noise * data.scale:
        return None
    stranded = data.x[is_missed][0]
    return Approximant(support, len(support) - 1, quotient, +errors.max(), None, False, stranded)


def _measured(
    matrix: LoewnerMatrix, quotient: BarycentricCore, checked: Array, headroom: mpfr
) -> Approximant:
    """`checked` holds every sample at which the error may be largest."""
    data, support = matrix.data, list(matrix.support)
    degree = max(len(support) - 1, quotient.degree)
    if not checked.size:
        return Approximant(support, degree, quotient, mpfr(0), None, True)
    errors = quotient.errors_at(data.x[checked], data.f[checked])
    error, outside = +errors.max(), ~np.isin(checked, support)
    worst = int(checked[outside][first_largest(errors[outside])]) if outside.any() else None
    noise = _rounding_error(data, quotient, checked[first_largest(errors)])
    at_rounding = error <= data.rounding_level or error <= noise < data.scale or headroom < 1
    return Approximant(
        support, degree, quotient, error, worst, at_rounding, is_blended=matrix.blends
    )


def _rounding_error(data: Data, quotient: BarycentricCore, index: int) -> mpfr:
    """How far r can move at a sample when the values that it interpolates are rounded."""
    basis = cauchy_basis(data.x[[index]], quotient.nodes)[0]
    spread = (np.abs(basis) @ np.abs(quotient.numerator)).max()
    return _ROUNDINGS * epsilon() * spread / abs(basis @ quotient.denominator)
