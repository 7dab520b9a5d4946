"""The warnings that belong to a fit, whichever method made it."""

import math

import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    ascending_order,
    is_complex,
    largest,
    rms,
    to_doubles,
)
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import bits_for, epsilon, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.methods.fit import Fit, passivity_of, target_of
from hiprec_rational.methods.measure import rms_error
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
_RELATIVE = "`least-squares` with the relative option"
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
        if target.function is None:
            advice += " For rounded or noisy data, try `least-squares`."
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
    if fit.method == "least-squares":  # It knows its weights, and reports these itself.
        return None
    table, noise = target.table(), noise_of(target.samples)
    is_chosen = getattr(fit, "order_reason", None) is not None
    poor = _unexplained(fit, table, is_chosen)
    above = _above_noise(fit, target, table, noise, is_chosen)
    if poor:
        return f"{poor} {above or 'Try another order, or `least-squares`.'}"
    return small_values_lost(fit, table) or above


def _unexplained(fit: Fit, table: Table, is_chosen: bool) -> str | None:
    size = rms(table.y)
    if not size or not poor_fit(float(rounded(fit.max_error) / size), is_chosen):
        return None
    error = rms_error(fit.rational, table) if fit.rms_error is None else rounded(fit.rms_error)
    return poor_fit(float(error / size), is_chosen)


def small_values_lost(fit: Fit, table: Table, is_relative: bool = False) -> str | None:
    """For measurements and frequency responses, whose small values matter as much as the large."""
    target = target_of(fit)
    if target.function is not None or target.samples is None:
        return None
    if not (target.is_frequency_response or noise_of(target.samples)):
        return None
    x, y, size = table.x, table.y.reshape(len(table.x), -1), largest(table.y)
    if len(x) < 3 or not size:
        return None
    along = ascending_order(x)
    places = np.arange(1, len(x) - 1)[:: 1 + len(x) // _EXAMINED_SAMPLES]
    before, own, after = (to_doubles(y[along[places + k]] / size) for k in (-1, 0, 1))
    is_lost = abs(before * after - own**2) < 2 * _SMOOTH * abs(own**2)
    floor, worst = rounding_of(y, None) / size, rounded(fit.max_error) / size
    is_lost &= (float(floor) < abs(own)) & (abs(own) < float(worst))
    x, some = x[along[places]], is_lost.any(axis=1)
    if some.any():
        model = to_doubles(core(fit.rational).values(x[some]) / size).reshape(-1, y.shape[1])
        is_lost[some] &= abs(model - own[some]) > abs(own[some])
    entry = int(np.argmax(is_lost.sum(axis=0)))
    lost = x[is_lost[:, entry]]
    if len(lost) < max(_LOST_SHARE * len(x), _FEWEST_LOST):
        return None
    whose, advice = "", "Try " + ("a higher order" if is_relative else _RELATIVE)
    if y.shape[1] > 1:
        row, column = divmod(entry, table.y.shape[-1])
        whose = f" in row {row + 1}, column {column + 1}"
        advice = f"{advice}, or fit that entry alone"
    return (
        f"The error{whose} exceeds the values themselves at {len(lost) / len(x):.0%} of the "
        f"samples, as at x = {show(lost[len(lost) // 2])}, where they are small but are not noise. "
        f"{advice}."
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
