"""The level of noise in given samples, estimated without fitting them.

Take a window of neighbouring samples, and deal them in turn to two sets μ and λ. Their Loewner
matrix is diag(f(μ))·C − C·diag(f(λ)), where C is the Cauchy matrix, whose rows and columns can be
scaled to make it orthogonal. Smooth parts, kinks and resonances give this matrix a low numerical
rank. Independent errors give it full rank, with singular values of their own size. So what
Gaussian elimination leaves falls steeply for exact data, and levels off at the noise otherwise.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import mpfr
from numpy.lib.stride_tricks import sliding_window_view

from hiprec_rational.arithmetic.arrays import Array, from_doubles, largest, to_doubles
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import PrecisionError
from hiprec_rational.problem.samples import Samples, provenance, table_of

# A window must hold a few resonances and still leave half its rank to the noise.
_WINDOW = 40
# With fewer samples, a level stretch cannot be told from a slow fall.
_FEWEST_SAMPLES = 14
# The windows that are examined in doubles, and in multiprecision, where each costs milliseconds.
_WINDOWS, _PRECISE_WINDOWS = 48, 4
# Computed doubles carry rounding errors of many units in the last place, which are not noise.
_DOUBLE_FLOOR = 1e-13
# Good models of computed doubles end below this relative error, which is not worth reducing.
_NEGLIGIBLE = 1e-12
# Windows of smooth data seldom resolve more digits than this, so noise below it is not sought.
_MAX_DIGITS = 80
# The remainder is level if it falls by less than this over the last third of the elimination.
_LEVEL_FALL = 3.0
# "Noise" above this share of the values' variation is more likely an undersampled function.
_MAX_SHARE = 0.5
# But values that vary by less than this share of their size may be a noisy constant.
_SMALL_SHARE = 0.05
# With this many samples the tests are sharp enough to believe even noise that hides all else.
_AMPLE_SAMPLES = 200
# Noise shows in every difference of neighbours. Their lower quartile is about a quarter of
# its level, and a level is false if they are smaller by this factor.
_QUIET_FACTOR = 9.0
_DIFFERENCE_ORDERS = (1, 2, 4, 6)
# Noise counts as relative if that explains the windows' levels this much better, in the logarithm.
_RELATIVE_MARGIN = 0.1
_LINE_WIDTH = 1e-9  # Points lie on a line if they stray from it by less, for its length.
_PROBES = 4  # Draws of unit noise, which calibrate each window.

_known: "WeakKeyDictionary[Samples, Noise | None]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Noise:
    """Random errors in samples. The figures are right to a factor of about 2."""

    rms: mpfr  # Over all samples and entries: the RMS error that a perfect model would have.
    largest: mpfr  # The largest standard deviation. Single errors reach 3 or 4 times it.
    ratio: float  # `rms` over the RMS of the values.
    is_relative: bool  # Whether the errors are in proportion to the values.

    def __str__(self) -> str:
        return f"noise of about {show(self.rms, 2)} RMS"


def noise_of(samples: Samples) -> Noise | None:
    """The noise in given data, or None if none shows above the digits that they hold.

    Samples of a function have none. Neither have data that are too few or too coarse to tell.
    The answer does not depend on the working precision, and is computed once.
    """
    if provenance(samples).function is not None:
        return None
    if samples not in _known:
        digits = min(provenance(samples).accuracy or _MAX_DIGITS, _MAX_DIGITS)
        with working(bits_for(digits + 20)), np.errstate(all="ignore"):
            try:
                table = table_of(samples)
            except PrecisionError:
                return None
            _known[samples] = _estimate(table.x, table.y.reshape(len(table.x), -1), digits)
    return _known[samples]


def rounding_of(y: Array, digits: int | None) -> mpfr:
    """About the RMS error of values rounded to so many digits, or a negligible one if more."""
    return largest(y) * max(10.0 ** -(digits or _MAX_DIGITS), _NEGLIGIBLE)


def _estimate(x: Array, y: Array, digits: int) -> Noise | None:
    """Look in doubles, and then in multiprecision if the data hold more."""
    scale = largest(y)
    if len(x) < _FEWEST_SAMPLES or not scale:
        return None
    x, y = x / largest(x), y / scale
    points, values = to_doubles(x), to_doubles(y)
    floor = 10.0 ** (1 - digits)  # A unit in the last digit, at most.
    rows, entries = _windows(points, values, _WINDOWS)
    found = _level(points[rows], values[rows, entries], max(floor, _DOUBLE_FLOOR))
    if found is None and floor < _DOUBLE_FLOOR / 1000:
        rows, entries = _windows(points, values, _PRECISE_WINDOWS)
        found = _level(x[rows], y[rows, entries], 100 * floor)
    if found is None:
        return None
    level, is_relative = found
    size = _rms(values)
    rms = level * (size if is_relative else np.sqrt(values.any(axis=0).mean()))
    is_large = rms > max(_MAX_SHARE * _rms(values - values.mean(axis=0)), _SMALL_SHARE * size)
    if is_large and len(x) < _AMPLE_SAMPLES:
        return None
    return Noise(mpfr(rms) * scale, mpfr(level) * scale, float(rms / size), is_relative)


def _windows(x: Array, y: Array, count: int) -> tuple[Array, Array]:
    """The indices of neighbouring samples, a row for each window, and the entry that each takes."""
    size = min(_WINDOW, len(x) - len(x) % 2)
    if len(x) < 2 * _WINDOW:  # Several short windows outvote a kink, where one long one cannot.
        size = min(size, max(2 * (len(x) // 4), 3 * _WINDOW // 5))
    used = np.flatnonzero(y.any(axis=0))
    count = min(count, len(used) * (1 + 4 * (len(x) - size + 3) // size))
    places = (np.arange(count) + 0.5) / count
    along = (x - x[0]) / (x[np.argmax(abs(x - x[0]))] - x[0])
    if abs(along.imag).max() < _LINE_WIDTH:
        order = np.argsort(x.real if np.ptp(x.real) > np.ptp(x.imag) else x.imag)
        rows = order[(places * (len(x) - size + 1)).astype(int)[:, None] + np.arange(size)]
    else:
        centres = np.sort_complex(x)[(places * len(x)).astype(int)]
        rows = np.array([np.argpartition(abs(x - c), size - 1)[:size] for c in centres])
        angles = np.angle(x[rows] - x[rows].mean(axis=1, keepdims=True))
        rows = np.take_along_axis(rows, np.argsort(angles), axis=1)
    return rows, used[np.arange(count) % len(used), None]


def _level(x: Array, y: Array, floor: float) -> tuple[float, bool] | None:
    """The standard deviation that most windows show, and whether it is relative to the values."""
    moduli = abs(y).astype(float)
    # The largest of three neighbours, so that a zero crossing does not count as a small value.
    sizes = sliding_window_view(np.pad(moduli, ((0, 0), (1, 1)), "edge"), 3, axis=1).max(axis=2)
    cauchy = _orthogonal_cauchy(x)
    readings = []
    for is_relative, unit in ((False, np.ones_like(sizes)), (True, sizes)):
        levels, falls = _plateaus(cauchy, y, unit, moduli if is_relative else unit)
        is_noisy = (falls < _LEVEL_FALL) & (levels > floor * _rms(sizes / unit, axis=1))
        is_noisy &= levels < _QUIET_FACTOR * _smallest_difference(x, y, unit)
        if 2 * is_noisy.sum() > len(y):
            logs = np.log(levels[levels > 0])
            misfit = abs(logs - np.median(logs)).mean() + np.log(falls[levels > 0]).clip(0).mean()
            level = float(np.median(levels[is_noisy]))
            readings.append((misfit + _RELATIVE_MARGIN * is_relative, level, is_relative))
    return min(readings)[1:] if readings else None


def _orthogonal_cauchy(x: Array) -> Array:
    """1/(μ_i − λ_j), scaled to be orthogonal where μ and λ interlace on a line or a circle."""
    differences = x[:, :, None] - x[:, None, :]
    logs = np.log(abs(differences).astype(float) + np.eye(x.shape[1]))
    signs = (-1) ** np.arange(x.shape[1])
    scales = np.exp(-signs * (logs @ signs) / 2)
    scales = from_doubles(scales) if x.dtype == object else scales
    return scales[:, ::2, None] / differences[:, ::2, 1::2] * scales[:, None, 1::2]


def _plateaus(cauchy: Array, y: Array, unit: Array, deviations: Array) -> tuple[Array, Array]:
    """For each window, the remainder late in the elimination, and its fall over the last third.

    Both are measured against the remainders of pure noise with the given standard deviations.
    """
    cauchy = cauchy / np.sqrt(unit[:, ::2, None]) / np.sqrt(unit[:, None, 1::2])
    real, imag = np.random.default_rng(0).standard_normal((2, _PROBES, *y.shape)) * deviations
    probes = (real + 1j * imag) / np.sqrt(2) if y.astype(complex).imag.any() else real
    reference = _rms(np.array([_remainders(cauchy.astype(complex), e) for e in probes]), axis=0)
    ratios = _remainders(cauchy, y) / reference
    # The last remainders have too few entries to average.
    late = ratios[:, :-2][:, -max(ratios.shape[1] // 3, 4) :]
    levels = np.nan_to_num(_rms(late[:, late.shape[1] // 2 :], axis=1), posinf=0)
    return levels, np.nan_to_num(late[:, 0] / late[:, -1], nan=np.inf)


def _remainders(cauchy: Array, y: Array) -> Array:
    """The RMS entry of each Schur complement of the Loewner matrices, under complete pivoting."""
    rest = (y[:, ::2, None] - y[:, None, 1::2]) * cauchy
    each, found = np.arange(len(rest)), []
    while rest.size:
        moduli = abs(rest).astype(float).reshape(len(rest), -1)
        found.append(_rms(moduli, axis=1))
        i, j = np.divmod(moduli.argmax(axis=1), rest.shape[1])
        row, column, pivot = rest[each, i], rest[each, :, j], rest[each, i, j]
        rest = rest - column[:, :, None] * (row / np.where(pivot != 0, pivot, 1)[:, None])[:, None]
        rest[each, i] = rest[:, 0]
        rest[each, :, j] = rest[:, :, 0]
        rest = rest[:, 1:, 1:]
    return np.array(found).T


def _smallest_difference(x: Array, y: Array, unit: Array) -> Array:
    """For each window, the least lower quartile of divided differences with weights of norm 1.

    Differences are taken in x and in the index, which is the smoother variable on a graded grid.
    An oscillation of few samples a period has large differences, but a Hankel matrix of low rank.
    """
    hankel = sliding_window_view(y.astype(complex), y.shape[1] // 2, axis=1)
    least = np.median(np.linalg.svd(hankel, compute_uv=False), axis=1) / np.sqrt(hankel.shape[1])
    least = least / unit.min(axis=1) / 2
    for t in (x, np.broadcast_to(np.arange(x.shape[1]), x.shape) + 0 * x):
        for order in _DIFFERENCE_ORDERS:
            nodes, values, units = (sliding_window_view(a, order + 1, axis=1) for a in (t, y, unit))
            gaps = nodes[..., :, None] - nodes[..., None, :]
            weights = 1 / (gaps / gaps[..., :1, -1:] + np.eye(order + 1)).prod(axis=-1)
            norms = np.linalg.norm(abs(weights).astype(float) * units, axis=-1)
            sizes = abs((weights * values).sum(axis=-1)).astype(float) / norms
            least = np.fmin(least, np.quantile(sizes, 0.25, axis=1))
    return least


def _rms(values: Array, axis: int | None = None) -> Array:
    return np.sqrt(np.mean(abs(values) ** 2, axis=axis))
