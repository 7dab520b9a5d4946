"""From a target to the standard form: checks, symmetry, kinks, gaps and the point at infinity."""

import math
from dataclasses import replace
from typing import NoReturn, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.limits import MAX_ORDER
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees
from hiprec_rational.methods.minimax.standard_form.features import feature_points
from hiprec_rational.methods.minimax.standard_form.form import (
    StandardForm,
    hull,
    location_bits,
    probes,
)
from hiprec_rational.methods.minimax.standard_form.kinks import find_kinks
from hiprec_rational.methods.minimax.standard_form.values import real_values, weighted_values
from hiprec_rational.methods.minimax.standard_form.variable import Parity, Variable
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.domain.mobius import MobiusMap
from hiprec_rational.problem.target import Target

_Ends: TypeAlias = list[tuple[mpfr, mpfr]]

# The points that show the size, the sign and the symmetry of f. The final check is separate.
_PROBES = 96
_GUARD_BITS = 32
# The first grids suit an error of this share of the size of f. The check finds smaller features.
_FEATURE_SHARE = 2.0**-12
# The distances at which a function on a half-line is looked at.
_OCTAVES = np.arange(-40, 41)
# Symmetry is tested a little inside each kink, and at no power of two, where it could be chance.
_INSIDE_A_KINK, _OFF_OCTAVE = 0.999, 0.873
# Mirrored values that differ by at most this many of their last bits count as equal.
_SYMMETRY_SLACK_BITS = 8
# The weight's power of growth is read between 2^40 and 2^80, and rounded with this allowance.
_FAR_OCTAVES, _POWER_SLACK = 40, 0.01
# f jumps if coming far closer to a point leaves over this share of its distance from the value
# there, unless that distance is no more than the rounding of a callable in floats.
_JUMP_SHARE, _LEAST_JUMP = 0.75, 2.0**-40
# Numbers reach far closer to 0 than to other points, so 0 is approached with this multiple of bits.
_APPROACH_TO_ZERO = 64


class TypeTooLow(InputError):
    """The weight grows like a power of x, and r needs a higher denominator to decay as fast."""


def standard_form(
    target: Target, degrees: Degrees, backend: str, resolution: int, use_symmetry: bool
) -> StandardForm:
    """The problem of type `degrees` in standard form, for a result with `resolution` bits."""
    with working(location_bits(resolution)):
        intervals = target.continuum()[1].intervals
        ends = [interval.ends() for interval in intervals]
        kinks = [x for interval in intervals for x in _kinks(target, interval, resolution)]
        with working(resolution + 2 * _GUARD_BITS):
            features = feature_points(target, _FEATURE_SHARE * _rough_size(target))
        variable = _variable(target, ends, [*kinks, *features], resolution, use_symmetry)
        pieces = _corners(variable, ends, kinks, resolution)
        corners = np.concatenate(pieces)
        gaps = tuple(np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int) - 1)
        anchors = variable.to_t(corners)
        degrees = _bounded_type(target, degrees, variable)
        samples = [_sample_at(target, variable, variable.reduced(degrees), x) for x in corners]
        held = dict(zip(anchors, samples, strict=True))
        form = StandardForm(
            target, variable, degrees, anchors, gaps, held, mpfr(1), resolution, backend
        )
        with working(resolution + 2 * _GUARD_BITS):
            form.mark(features)
            t = np.r_[form.spread_points(_PROBES), form.marks]
        x = np.r_[variable.to_x(t), corners]
        _check_weight(target, x)
        for lower, upper in ends:
            _check_sign(target, x[(lower < x) & (x < upper)])
            for corner in corners[(lower <= corners) & (corners <= upper)]:
                _check_continuity(target, corner, lower, upper)
        return replace(form, scale=largest(form.sample(np.r_[t, anchors])[0]))


def _rough_size(target: Target) -> mpfr:
    """The largest |w·f| at a few points."""
    arcs = target.continuum()[1].arcs()
    t = (arc.span[0] + (arc.span[1] - arc.span[0]) * probes(_PROBES // 4) for arc in arcs)
    x = np.concatenate([arc.points(each) for arc, each in zip(arcs, t, strict=True)])
    return largest(weighted_values(target, x)[0]) or mpfr(1)


def _corners(variable: Variable, ends: _Ends, kinks: list[mpfr], resolution: int) -> list[Array]:
    """The ends and kinks of each interval that is left after folding, in the order of t."""
    if variable.parity:
        ends = [(max(a, variable.origin), b) for a, b in ends if b > variable.origin]
    pieces = [
        vector([a, *(x for x in kinks if a < x < b and _apart(x, [a, b], resolution)), b])
        for a, b in ends
    ]
    return [piece[:: variable.direction] for piece in pieces[:: variable.direction]]


def _kinks(target: Target, interval: Interval, resolution: int) -> list[mpfr]:
    lower, upper = interval.ends()
    found = []
    for f in target.functions:
        with working(working_bits() // 4):  # Breakpoints come with four times the precision.
            found += f.breakpoints(lower, upper)
        if not f.is_expression:
            found += find_kinks(interval, f, 2 * resolution + _GUARD_BITS)
    distinct: list[mpfr] = []
    for x in sorted(found):
        if _apart(x, distinct[-1:], resolution):
            distinct.append(x)
    return distinct


def _apart(x: mpfr, others: list[mpfr], bits: int) -> bool:
    return all(abs(x - other) > abs(x) * gmpy2.exp2(-bits) for other in others)


def _variable(
    target: Target, ends: _Ends, features: list[mpfr], resolution: int, use_symmetry: bool
) -> Variable:
    """The variable that folds any symmetry, and brings an infinite end to t = 1."""
    lower, upper = hull(target)
    if target.continuum()[1].is_finite:
        centre = (lower + upper) / 2
        parity = _parity(target, centre, ends, features, resolution) if use_symmetry else None
        return Variable(centre if parity else mpfr(0), parity=parity)
    if gmpy2.is_finite(lower) or gmpy2.is_finite(upper):
        variable = Variable(lower) if gmpy2.is_finite(lower) else Variable(upper, direction=-1)
    else:
        parity = _parity(target, mpfr(0), ends, features, resolution)
        if parity is None:
            raise InputError(
                "With both ends infinite, minimax needs an even or an odd function, "
                "and a domain that is symmetric about 0."
            )
        variable = Variable(mpfr(0), parity=parity)
    # The middle of t goes to the distance at which f has done half of its changing.
    inner = ends[-1][0] if variable.direction > 0 else ends[0][1]
    start = inner if gmpy2.is_finite(inner) else variable.origin
    distances = _octaves()
    with working(resolution):
        goal = weighted_values(target, start + variable.direction * distances)[0]
    changes = np.cumsum([abs(step) if gmpy2.is_finite(step) else 0 for step in np.diff(goal)])
    length = distances[1 + np.searchsorted(changes, changes[-1] / 2)] if changes[-1] else mpfr(1)
    length += mpfr(abs(start - variable.origin), 2)
    return replace(variable, mobius=MobiusMap(length**2 if variable.parity else length))


def _octaves() -> Array:
    return vector(gmpy2.exp2(int(k)) for k in _OCTAVES)


def _parity(
    target: Target, centre: mpfr, ends: _Ends, features: list[mpfr], resolution: int
) -> Parity:
    """Whether f seems even or odd about `centre`, on a symmetric domain under an even weight."""
    offsets = vector(x - centre for pair in ends for x in pair)
    offsets = offsets[[gmpy2.is_finite(offset) for offset in offsets]]
    if largest(offsets + offsets[::-1]) > largest(offsets) * gmpy2.exp2(-3 * resolution):
        return None
    points = [centre + _INSIDE_A_KINK * abs(x - centre) for x in features]
    right = [(max(a, centre), b) for a, b in ends if b > centre]
    for a, b in right:
        is_finite = gmpy2.is_finite(b)
        points += list(
            a + ((b - a) * probes(_PROBES // 2) if is_finite else _octaves() * _OFF_OCTAVE)
        )
    with working(2 * (resolution + _GUARD_BITS)):
        offsets = vector(x - centre for x in points if any(a < x < b for a, b in right))
    goal, weight = weighted_values(target, centre + offsets)
    mirrored_goal, mirrored_weight = weighted_values(target, centre - offsets)
    if not largest(goal) and gmpy2.is_finite(ends[0][0]):
        return None  # Values that have all underflowed say nothing of the rest of f.
    accuracy = target.accuracy_bits or 2 * resolution + _GUARD_BITS
    tolerance = gmpy2.exp2(_SYMMETRY_SLACK_BITS - accuracy)
    if not (np.abs(weight - mirrored_weight) <= tolerance * weight).all():
        return None
    if largest(goal - mirrored_goal) <= tolerance * largest(goal):
        return "even"
    return "odd" if largest(goal + mirrored_goal) <= tolerance * largest(goal) else None


def _bounded_type(target: Target, degrees: Degrees, variable: Variable) -> Degrees:
    """The type without those powers of the numerator that make the error at infinity infinite."""
    m, n = degrees
    if variable.mobius is None:
        return m, n
    growth = _weight_growth(target, variable, variable.mobius)
    if not growth < MAX_ORDER:
        _refuse_at_infinity(target)
    if variable.parity == "odd":
        _check_opposite_limits(target, variable, growth)
    if not growth < n + _POWER_SLACK:
        raise TypeTooLow(
            f"The weight of the error grows like x^{growth:.3g} at infinity, faster than r can "
            f"decay. Give the denominator a degree of at least {math.ceil(growth - _POWER_SLACK)}."
        )
    return (math.floor(n - growth + _POWER_SLACK) if n - growth < m else m), n


def _check_opposite_limits(target: Target, variable: Variable, growth: float) -> None:
    """Refuse an odd w·f that does not decay. Only an odd power of |x| in w lets w·r follow it."""
    if math.isfinite(growth) and abs(growth % 2 - 1) < _POWER_SLACK:
        return
    limit = _sample_at(target, variable, (-1, 0), gmpy2.inf())[0]
    if abs(limit) > _rough_size(target) * gmpy2.exp2(-working_bits() // 8):
        _refuse_at_infinity(target)


def fixed_error_at_infinity(form: StandardForm) -> mpfr:
    """The limit of |w·f| if w·r tends to 0 for every r of the type, and else 0."""
    (m, n), variable = form.bounded_type, form.variable
    if variable.mobius is None:
        return mpfr(0)
    vanishes = _weight_growth(form.target, variable, variable.mobius) + m - n < -_POWER_SLACK
    limit = abs(form.held[form.anchors[-1]][0])
    return limit if vanishes and limit > form.scale * gmpy2.exp2(-form.resolution) else mpfr(0)


def _weight_growth(target: Target, variable: Variable, mobius: MobiusMap) -> float:
    """The power of x by which the weight, with the 1/|f| of a relative error, grows far out."""
    with working(4 * _GUARD_BITS):
        reach = variable.direction * max(mobius.length, abs(variable.origin), 1)
        x = vector(reach * gmpy2.exp2(k * _FAR_OCTAVES) for k in (1, 2))
        near, far = weighted_values(target, x)[1]
        return float(gmpy2.log2(far / near)) / _FAR_OCTAVES if far else -math.inf


def _sample_at(target: Target, variable: Variable, degrees: Degrees, x: mpfr) -> tuple[mpfr, mpfr]:
    """The goal and the weight of the standard form at x, or their limits if x is infinite."""
    excess = max(degrees[0], 0) - degrees[1]

    def both(x: Array) -> Array:
        goal, weight = weighted_values(target, x)
        return np.stack([goal, weight * variable.factor(x, excess)])

    pair = both(vector([x]))[:, 0]
    if gmpy2.is_finite(x):
        return pair[0], pair[1]
    for k in np.flatnonzero([gmpy2.is_nan(value) for value in pair]):
        # A product of 0 and ∞ has the limit that it is seen to settle on.
        far = both(vector(gmpy2.sign(x) * gmpy2.exp2(working_bits() * j // 4) for j in (2, 3)))[k]
        if abs(far[0] - far[1]) < gmpy2.exp2(-working_bits() // 8) * max(abs(far[1]), 1):
            pair[k] = far[1]
    if not gmpy2.is_finite(pair[0]) or (degrees[0] >= 0 and not gmpy2.is_finite(pair[1])):
        _refuse_at_infinity(target)
    return pair[0], pair[1]


def _refuse_at_infinity(target: Target) -> NoReturn:
    f, domain = target.continuum()
    raise InputError(
        f"On {domain} minimax needs {f.text}, times any weight, to have one finite limit at "
        "infinity, and the weight to grow no faster than r can decay."
    )


def _check_weight(target: Target, x: Array) -> None:
    x = x[[gmpy2.is_finite(point) for point in x]]
    if target.weight is not None and not (real_values(target.weight, x) > 0).any():
        raise InputError(f"The weight {target.weight.text} is nowhere positive.")


def _check_sign(target: Target, x: Array) -> None:
    """Refuse a relative error across a change of sign that is no zero, or that was not found."""
    if target.relative and len(x):
        f, x = target.continuum()[0], np.sort(x)
        values = real_values(f, x)
        if not (values * values[0] > 0).all():
            raise InputError(
                f"{f.text} vanishes or changes sign near x = "
                f"{show(x[np.argmin(values * values[0] > 0)], 3)} in a way that no rational "
                "function can share. Give a weight in place of relative."
            )


def _check_continuity(target: Target, corner: mpfr, lower: mpfr, upper: mpfr) -> None:
    """Refuse a jump or a pole: values that do not close in on the value at `corner`."""
    if not gmpy2.is_finite(corner):
        return
    size = abs(corner) or min(upper - lower, 1)
    closeness = working_bits() if corner else _APPROACH_TO_ZERO * working_bits()
    steps = vector(min(size, upper - lower) * gmpy2.exp2(-closeness // k) for k in (8, 4))
    sides = [side for side in (corner - steps, corner + steps) if lower < side[0] < upper]
    for f in target.functions:
        value, *nearby = real_values(f, np.concatenate([vector([corner]), *sides]))
        distances = vector(abs(other - value) for other in nearby)
        # At a rounded kink, f differs a little even from a side on which it is constant.
        least = max([abs(value), *distances]) * _LEAST_JUMP
        if any(near > max(_JUMP_SHARE * far, least) for far, near in distances.reshape(-1, 2)):
            raise InputError(
                f"{f.text} is not continuous at x = {show(corner)}, "
                "so it has no best approximation that equioscillates."
            )
