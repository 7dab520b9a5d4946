"""The warnings that belong to a fit, whichever method made it."""

import math

import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, largest, norm
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import bits_for, epsilon, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.methods.fit import Fit, passivity_of, target_of
from hiprec_rational.methods.measure import sample_errors
from hiprec_rational.problem.noise import Noise, noise_of, rounding_of
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# Good least-squares fits of measurements end at a few times the white part of their noise.
_FAR_ABOVE_NOISE = 10
# An order that the method chose claims to have reached the noise, so it is held to a closer mark.
_CHOSEN_ABOVE_NOISE = 4
# The level of rounding is known only to a digit, and rounded points add to it.
_FAR_ABOVE_ROUNDING = 100
# An error of this share of the values' RMS leaves them unexplained. A low order may be meant to be
# rough, so the share is smaller for an order that the method chose.
_POOR_SHARE, _CHOSEN_POOR_SHARE = 0.5, 0.25
# Small values count as lost on this share of the samples, which is more than a few zeros take.
_LOST_SHARE, _FEWEST_LOST = 0.1, 3
# Values are not noise if each is this near the geometric mean of its neighbours, for its size.
_SMOOTH = 0.1
_EXAMINED_SAMPLES = 400  # Enough to measure a share, and quick to evaluate.


def caveats(fit: Fit) -> tuple[str, ...]:
    """Poles on the domain or among the samples, instability, gain, and errors that are large."""
    target = target_of(fit)
    with working(bits_for(fit.digits)):
        checks = _real_pole, _unstable_poles, _not_passive, _large_error
        found = (check(fit, target) for check in checks)
        return tuple(filter(None, found))


def poor_fit(share: float, is_chosen: bool) -> str | None:
    """The warning for an RMS error that is this share of the values' RMS, if it needs one."""
    if not share > (_CHOSEN_POOR_SHARE if is_chosen else _POOR_SHARE):
        return None
    return (
        f"The error is {share:.0%} of the values, which may be mostly noise, be too coarsely "
        "sampled, or need more poles."
    )


def unstable_count(r: Rational, points: Array) -> int:
    """Poles in the right half-plane, or on the imaginary axis but for rounding."""
    slowest = slowest_point(points)
    return sum(not pole.real < -stability_margin(pole, slowest) for pole in core(r).poles())


def slowest_point(points: Array) -> mpfr:
    """The least modulus that is not zero: the scale for a pole at or near the origin."""
    return min((abs(x) for x in points if x != 0), default=mpfr(1))


def stability_margin(pole: mpfr | mpc, slowest: mpfr) -> mpfr:
    """How far rounding may move a pole: by √ε of its size, if it is a double one."""
    return max(abs(pole), slowest) * epsilon() ** 0.5


def _real_pole(fit: Fit, target: Target) -> str | None:
    if target.is_continuum:
        domain = target.continuum()[1]
        poles = domain.poles_on(core(fit.rational).poles()) if fit.max_error == math.inf else []
        where = "in the interval" if domain.is_real else "on the domain"
        ending = "so its maximum error is infinite"
        advice = "Try another order or other points"
        advice += ", or `balanced`, which leaves no pole there." if domain.is_real else "."
    elif target.samples is not None and not is_complex(x := target.table().x):
        poles = core(fit.rational).real_poles(min(x), max(x))
        where, ending = "in the interval of the samples", "which their errors do not show"
        advice = "Unless the data have one there too, try another order, or `balanced`."
    else:
        return None
    if not poles:
        return None
    more = f" and {len(poles) - 1} more" if len(poles) > 1 else ""
    return f"The fit has a pole {where}, at x = {show(poles[0])}{more}, {ending}. {advice}"


def _unstable_poles(fit: Fit, target: Target) -> str | None:
    if not target.is_frequency_response:
        return None
    if not (count := unstable_count(fit.rational, target.table().x)):
        return None
    return (
        f"{count} of the {fit.order} poles are unstable. The stable option of `loewner` reflects "
        "them and refits the residues, and that of `least-squares` keeps them stable as it fits."
    )


def _not_passive(fit: Fit, target: Target) -> str | None:
    found = passivity_of(fit)
    if found is None or not found.violations:
        return None
    return f"The model is not passive, since {str(found).removeprefix('no: ')}."


def _large_error(fit: Fit, target: Target) -> str | None:
    """The gravest of three ways to miss the samples. A weight asks for errors of unequal size."""
    if target.samples is None or target.is_weighted or fit.max_error == math.inf:
        return None
    if getattr(fit, "weighted_rms_error", None) is not None:
        return None
    table = target.table()
    noise = noise_of(target.samples)
    if fit.method == "least-squares":  # It reports a poor fit itself, under its weights.
        return _small_values_lost(fit, target, table, noise)
    is_chosen = getattr(fit, "order_reason", None) is not None
    poor = _unexplained(fit, table, is_chosen)
    above = _above_noise(fit, target, table, noise, is_chosen)
    if poor:
        return f"{poor} {above or 'Try another order, or `least-squares`.'}"
    return _small_values_lost(fit, target, table, noise) or above


def _unexplained(fit: Fit, table: Table, is_chosen: bool) -> str | None:
    size = norm(table.y) / math.sqrt(table.y.size)
    if not size or not poor_fit(float(rounded(fit.max_error) / size), is_chosen):
        return None
    if fit.rms_error is not None:
        error = rounded(fit.rms_error)
    else:
        differences = table.y - core(fit.rational).values(table.x).reshape(table.y.shape)
        error = norm(differences) / math.sqrt(differences.size)
    return poor_fit(float(error / size), is_chosen)


def _small_values_lost(fit: Fit, target: Target, table: Table, noise: Noise | None) -> str | None:
    """For measurements and frequency responses, whose small values matter as much as the large."""
    if target.function is not None or not (noise or target.is_frequency_response):
        return None
    x, y = table.x, table.y.reshape(len(table.x), -1)
    along = sorted(range(len(x)), key=lambda i: (x[i].real, x[i].imag))
    rows = list(zip(along, along[1:], along[2:], strict=False))
    rows = rows[:: 1 + len(rows) // _EXAMINED_SAMPLES]
    worst, floor, lost = rounded(fit.max_error), rounding_of(y, None), []
    for before, k, after in rows:
        entry = np.argmax(np.abs(y[k]))
        square = y[k, entry] ** 2
        is_smooth = abs(y[before, entry] * y[after, entry] - square) < 2 * _SMOOTH * abs(square)
        if is_smooth and floor < abs(y[k, entry]) < worst:
            lost.append(k)
    if lost:
        errors = sample_errors(fit.rational, Table(x[lost], table.y[lost], None, ()))
        lost = [k for k, error in zip(lost, errors, strict=True) if error > largest(y[k])]
    if len(lost) < max(_LOST_SHARE * len(rows), _FEWEST_LOST):
        return None
    return (
        f"The error exceeds the values themselves at {len(lost) / len(rows):.0%} of the samples, "
        f"as at x = {show(x[lost[len(lost) // 2]])}, where they are small but are not noise. "
        "Try `least-squares` with the relative option."
    )


def _above_noise(
    fit: Fit, target: Target, table: Table, noise: Noise | None, is_chosen: bool
) -> str | None:
    if fit.rms_error is None:
        return None
    digits = target.data_digits
    if noise is not None:
        allowed = (_CHOSEN_ABOVE_NOISE if is_chosen else _FAR_ABOVE_NOISE) * noise.rms
        level = str(noise)
    elif is_chosen and digits is not None:
        allowed = _FAR_ABOVE_ROUNDING * rounding_of(table.y, digits)
        level = f"rounding to {digits} digits"
    else:
        return None
    if not rounded(fit.rms_error) > allowed:
        return None
    return (
        f"The RMS error, {show(fit.rms_error, 2)}, is far above the data's {level}. "
        "Try `least-squares`, which minimises it."
    )
