"""From a user's task to the standard problem: checks, symmetry, kinks and the point at infinity."""

from dataclasses import replace
from typing import NoReturn

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees
from hiprec_rational.methods.minimax.standard_form.form import StandardForm, probes
from hiprec_rational.methods.minimax.standard_form.kinks import find_kinks
from hiprec_rational.methods.minimax.standard_form.values import real_values, weighted_values
from hiprec_rational.methods.minimax.standard_form.variable import Parity, Variable
from hiprec_rational.problem.domain.mobius import MobiusMap
from hiprec_rational.problem.target import Target

_PROBES = 96
# Powers of two at which a function on a half-line is looked at.
_OCTAVES = np.arange(-40, 41)


def standard_form(
    target: Target, asked: Degrees, backend: str, resolution: int, use_symmetry: bool
) -> StandardForm:
    """The standard problem, for a result with `resolution` bits."""
    # The error takes up to twice the resolution, and a cusp like √|x| must be placed to twice that.
    with working(4 * resolution + 128):
        kinks = _kinks(target, resolution)
        lower, upper = target.continuum()[1].ends()
        variable = _variable(target, resolution, kinks, use_symmetry)
        start = variable.origin if variable.parity else lower
        inner = [x for x in kinks if start < x < upper and _apart(x, [start, upper], resolution)]
        corners = vector([start, *inner, upper])[:: variable.direction]
        anchors = variable.to_t(corners)
        degrees = _bounded_type(target, asked, variable)
        samples = [_sample_at(target, variable, variable.reduced(degrees), x) for x in corners]
        form = StandardForm(
            target, asked, variable, degrees, anchors, dict(zip(anchors, samples, strict=True)),
            scale=mpfr(1), resolution=resolution, backend=backend,
        )  # fmt: skip
        with working(resolution + 64):
            t = anchors[0] + (anchors[-1] - anchors[0]) * probes(_PROBES)
        _check_signs(target, np.sort(np.r_[variable.to_x(t), corners]))
        for corner in filter(gmpy2.is_finite, corners):
            _check_continuity(target, corner, lower, upper)
        return replace(form, scale=largest(form.sample(np.r_[t, anchors])[0]))


def _kinks(target: Target, resolution: int) -> list[mpfr]:
    lower, upper = target.continuum()[1].ends()
    found = []
    for f in target.functions:
        with working(working_bits() // 4):  # Breakpoints come with four times the precision.
            found += f.breakpoints(lower, upper)
        if not f.is_expression:
            found += find_kinks(target.continuum()[1], f, 2 * resolution + 32)
    distinct: list[mpfr] = []
    for x in sorted(found):
        if _apart(x, distinct[-1:], resolution):
            distinct.append(x)
    return distinct


def _apart(x: mpfr, others: list[mpfr], bits: int) -> bool:
    return all(abs(x - other) > abs(x) * gmpy2.exp2(-bits) for other in others)


def _variable(target: Target, resolution: int, kinks: list[mpfr], use_symmetry: bool) -> Variable:
    lower, upper = target.continuum()[1].ends()
    if target.continuum()[1].is_finite:
        centre, radius = (lower + upper) / 2, (upper - lower) / 2
        beside_kinks = vector(0.999 * abs(x - centre) for x in kinks)
        offsets = np.r_[radius * probes(_PROBES // 2), beside_kinks]
        parity = _parity(target, centre, offsets, resolution) if use_symmetry else None
        return Variable(centre if parity else mpfr(0), parity=parity)
    distances = vector(gmpy2.exp2(int(k)) for k in _OCTAVES)
    if gmpy2.is_finite(lower) or gmpy2.is_finite(upper):
        variable = Variable(lower) if gmpy2.is_finite(lower) else Variable(upper, direction=-1)
    else:
        parity = _parity(target, mpfr(0), distances * 0.873, resolution)
        if parity is None:
            raise InputError("On the whole real line minimax needs an even or an odd function.")
        variable = Variable(mpfr(0), parity=parity)
    # The half-line is folded at the distance where f has done half of its changing.
    with working(resolution):
        goal = weighted_values(target, variable.origin + variable.direction * distances)[0]
    changes = np.cumsum([abs(step) if gmpy2.is_finite(step) else 0 for step in np.diff(goal)])
    length = distances[1 + np.searchsorted(changes, changes[-1] / 2)] if changes[-1] else mpfr(1)
    return replace(variable, mobius=MobiusMap(length**2 if variable.parity else length))


def _parity(target: Target, centre: mpfr, offsets: Array, resolution: int) -> Parity:
    """Whether f seems even or odd about `centre`, under an even weight."""
    with working(2 * resolution + 64):
        offsets = +offsets
    (right, weight), (left, mirrored) = (
        weighted_values(target, centre + offsets),
        weighted_values(target, centre - offsets),
    )
    tolerance = gmpy2.exp2(8 - (target.accuracy_bits or 2 * resolution + 32))
    if not (np.abs(weight - mirrored) <= tolerance * weight).all():
        return None
    if largest(right - left) <= tolerance * largest(right):
        return "even"
    return "odd" if largest(right + left) <= tolerance * largest(right) else None


def _bounded_type(target: Target, asked: Degrees, variable: Variable) -> Degrees:
    m, n = asked
    if variable.mobius is None:
        return m, n
    with working(128):
        reach = variable.direction * max(variable.mobius.length, abs(variable.origin), 1)
        near, far = weighted_values(target, vector(reach * gmpy2.exp2(k) for k in (40, 80)))[1]
        growth = gmpy2.log2(far / near) / 40 if far else -gmpy2.inf()
        if not growth < n + 0.01:
            _refuse_at_infinity(target)
        return int(min(m, n - growth + 0.01)), n


def _sample_at(target: Target, variable: Variable, degrees: Degrees, x: mpfr) -> tuple[mpfr, mpfr]:
    """The target and the weight of the standard problem at x, or their limits if x is infinite."""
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
    raise InputError(
        f"On {target.domain} minimax needs {target.functions[0].text}, times any weight, "
        "to have one finite limit at infinity, and the weight to grow no faster "
        "than r can decay."
    )


def _check_signs(target: Target, x: Array) -> None:
    x = x[[gmpy2.is_finite(point) for point in x]]
    if target.weight is not None and not (real_values(target.weight, x) > 0).any():
        raise InputError(f"The weight {target.weight.text} is nowhere positive.")
    if target.relative:
        values = real_values(target.continuum()[0], x)
        if not (values * values[0] > 0).all():
            near = x[np.argmin(values * values[0] > 0)]
            raise InputError(
                f"{target.functions[0].text} vanishes at or near x = {show(near, 3)}, where a "
                "relative error has no meaning. Divide that zero out, or give a weight."
            )


def _check_continuity(target: Target, corner: mpfr, lower: mpfr, upper: mpfr) -> None:
    """Refuse a jump or a pole: values that do not close in on the value at `corner`."""
    size = abs(corner) or min(upper - lower, 1)
    closeness = working_bits() if corner else 64 * working_bits()  # Numbers reach far closer to 0.
    steps = vector(min(size, upper - lower) * gmpy2.exp2(-closeness // k) for k in (8, 4))
    for f in target.functions:
        for side in (corner - steps, corner + steps):
            if lower < side[0] < upper:
                value, *nearby = real_values(f, np.r_[vector([corner]), side])
                far, near = (abs(other - value) for other in nearby)
                if near > 0.75 * far and near > abs(value) * gmpy2.exp2(-40):
                    raise InputError(
                        f"{f.text} is not continuous at x = {show(corner)}, "
                        "so it has no best approximation that equioscillates."
                    )
