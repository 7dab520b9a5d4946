"""The warnings that belong to a fit, whichever method made it."""

import math

from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import bits_for, epsilon, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.methods.fit import Fit, passivity_of, target_of
from hiprec_rational.problem.noise import noise_of
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core

# Good least-squares fits of measurements end at a few times the white part of their noise.
_FAR_ABOVE_NOISE = 10


def caveats(fit: Fit) -> tuple[str, ...]:
    """Poles on the domain or among the samples, instability, gain, and errors far above noise."""
    target = target_of(fit)
    with working(bits_for(fit.digits)):
        checks = _real_pole, _unstable_poles, _not_passive, _above_noise
        found = (check(fit, target) for check in checks)
        return tuple(filter(None, found))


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


def _above_noise(fit: Fit, target: Target) -> str | None:
    if fit.rms_error is None or target.samples is None or fit.method == "least-squares":
        return None
    noise = noise_of(target.samples)
    if noise is None or not rounded(fit.rms_error) > _FAR_ABOVE_NOISE * noise.rms:
        return None
    return (
        f"The RMS error, {show(fit.rms_error, 2)}, is far above the data's {noise}. "
        "Try `least-squares`, which minimises it."
    )
