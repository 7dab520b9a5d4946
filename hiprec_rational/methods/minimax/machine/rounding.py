"""Choosing the machine coefficients of p/q together.

With q* the denominator of a nearby function, the error w·(f − p/q) is close to w·(f·q − p)/q*,
which is linear in the coefficients. Each of those is a whole multiple of its last place, so on a
grid of points these errors form a lattice, and its point nearest to 0 is wanted.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import gmpy2
import numpy as np
from flint import arb_mat
from gmpy2 import mpfr, mpq, mpz

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    largest,
    powers_of_two,
    real_part,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import from_ball, from_dyadic, scaled, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.methods.minimax.machine.formats import Format
from hiprec_rational.methods.minimax.machine.lattice import reduce_lattice
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import report
from hiprec_rational.rational.function import Rational, core, from_coefficients
from hiprec_rational.rational.polynomial import held_bits

# The grid has this many steps from one peak of the best error to the next, so that it sees
# another curve's peaks to 1%. Past `_MANY_PEAKS` it has the smaller count, to save time.
_STEPS, _FEW_STEPS, _MANY_PEAKS = 12, 4, 40
# The grid also has a point this near to each peak, in case f or the weight has no value there.
_BESIDE_PEAK = 2.0**-20
# A round ends with a true measurement. Another follows only for new last places or a poor model.
_MAX_ROUNDS = 10
# A true error within this share of the predicted or the best one leaves nothing to gain.
_TOLERANCE = 2e-3
# A round that changes the error by less than this share is the last.
_STALL = 1e-2
# The linear model is trusted while q stays within 1/_STIFFNESS of q*.
_STIFFNESS = 16
# A coefficient may move by 2^reach times its size. A damped one stays near, or it would grow again.
_FREE_REACH, _DAMPED_REACH = 16, -2
# The lattice's entries are exact enough that the longest move shows their rounding only this many
# bits below the error.
_ENTRY_GUARD_BITS = 16
# Terms that cancel have coarse last places. If the result is _POOR times the best error, smaller
# terms may pay, and the search starts again from coefficients that are damped by these amounts.
_POOR, _DAMPINGS = 8, (2.0**-3, 2.0**-9)
# The distance that the lattice is scaled for is corrected at most this often.
_MAX_RESCALINGS = 8
# A zero that r shares with f is known to all but this many bits of the precision.
_ZERO_NOISE_BITS = 8


@dataclass(frozen=True)
class _Candidate:
    coefficients: Array  # The free ones.
    rational: Rational
    error: mpfr  # On the grid.


def machine_rationals(
    best: Rational, target: Target, peaks: Array, form: Format
) -> tuple[Rational | None, Rational | None]:
    """Two functions near `best` with coefficients in the format: plain rounding and the lattice's.

    `peaks` are the extrema of its error. Coefficients that are 0 stay so, the lowest one of q is 1,
    and under a relative error the zeros that it shares with f are kept exactly. The first function
    is None if it loses such a zero, and the second if none was found or none is needed.
    """
    shared = _shared_zeros(best, target)
    with working(max(held_bits(core(best).p), bits_for(best.digits)) + 2 * form.bits + 64):
        model = _Model(best, target, form, shared)
        model.add_points(_grid(target, peaks, sum(best.degrees) + 2))
        ideal = model.candidate(model.start)
        plain = model.candidate(model.rounded(ideal.coefficients))
        is_valid = model.admits(plain)
        if is_valid and plain.error <= (1 + _TOLERANCE) * ideal.error:
            return plain.rational, None
        guess = ideal.error or scaled(largest(model.start), -form.bits)
        found = _improved(model, ideal, guess, _FREE_REACH)
        for damping in _DAMPINGS:
            reached = min((each.error for each in found), default=gmpy2.inf())
            if reached > _POOR * ideal.error:
                start = model.candidate(model.damped(ideal, damping))
                found += (
                    _improved(model, start, start.error or guess, _DAMPED_REACH)
                    if start.error < reached
                    else []
                )
        chosen = min(found, key=lambda each: model.candidate(each.coefficients).error, default=None)
    return plain.rational if is_valid else None, None if chosen is None else chosen.rational


def _improved(model: "_Model", centre: _Candidate, distance: mpfr, reach: int) -> list[_Candidate]:
    """The lattice's choices. Each round takes its last places from the one before."""
    found: list[_Candidate] = []
    places, tried = model.last_places(centre.coefficients), set()
    for round_number in range(_MAX_ROUNDS):
        report(f"round {round_number + 1}")
        tried.add(places)
        coefficients, distance = model.closest(centre, places, distance, reach)
        latest = model.candidate(coefficients)
        if gmpy2.is_finite(latest.error):
            model.add_points(_peaks(latest.rational, model.target))
            centre = latest = model.candidate(coefficients)
        if model.admits(latest):
            earlier = min((each.error for each in found), default=gmpy2.inf())
            found.append(latest)
            if abs(latest.error - earlier) <= _STALL * latest.error < gmpy2.inf():
                break
        is_predicted = latest.error <= (1 + _TOLERANCE) * distance
        wanted = model.last_places(coefficients, places)
        if not model.admits(latest):
            wanted = tuple(map(max, wanted, places))
        if wanted in tried and (is_predicted or centre is not latest):
            break
        places = wanted
    return found


def _peaks(r: Rational, target: Target) -> Array:
    with working(bits_for(r.digits)):
        return vector(extremum.x for extremum in ErrorCurve(r, target).extrema())


class _Model:
    """The free coefficients of p and then of q, and the error on a growing grid as they vary."""

    def __init__(self, best: Rational, target: Target, form: Format, shared: list[mpq]) -> None:
        self.target, self._form, self._shared, self._digits = target, form, shared, best.digits
        p, q = core(best).p, core(best).q
        self._p_powers = np.flatnonzero(p != 0)
        self._lowest, *others = np.flatnonzero(q != 0).tolist()
        self._q_powers = np.array(others, dtype=int)
        self._lengths = len(p), len(q)
        self.start = np.r_[p[self._p_powers], q[self._q_powers]] / q[self._lowest]
        self._x = self._f = self._w = zeros(0)

    def add_points(self, x: Array) -> None:
        """Extend the grid, but for points at which the error is only a limit."""
        x = vector(sorted(filter(gmpy2.is_finite, set(x) - set(self._x))))
        f, weight = self.target.continuum()[0], self.target.weight
        values = real_part(f.limit_values(x))
        w = real_part(weight.limit_values(x)) if weight else zeros(len(x)) + 1
        w = w / np.abs(values) if self.target.relative else w
        kept = np.array(list(map(gmpy2.is_finite, w * values)), dtype=bool)
        self._x, self._f = np.r_[self._x, x[kept]], np.r_[self._f, values[kept]]
        self._w = np.r_[self._w, w[kept]]

    def candidate(self, coefficients: Array) -> _Candidate:
        """The function with these free coefficients. Its error is infinite if it has a pole."""
        p, q = self._polynomials(coefficients)
        r = from_coefficients(p, q, self._digits)
        if self.target.continuum()[1].poles_on(core(r).poles()):
            return _Candidate(coefficients, r, gmpy2.inf())
        return _Candidate(coefficients, r, largest(self._w * (self._f - core(r).values(self._x))))

    def admits(self, candidate: _Candidate) -> bool:
        """Whether the coefficients are in the format, and the shared zeros are exact."""
        if not all(map(self._form.holds, candidate.coefficients)):
            return False
        return not (self._conditions() @ vector(map(mpq, candidate.coefficients))).any()

    def last_places(self, coefficients: Array, old: tuple[int, ...] = ()) -> tuple[int, ...]:
        """The exponent of each coefficient's last place. A coefficient of 0 keeps its old one."""
        for value in coefficients:
            if not old and gmpy2.get_exp(value) > self._form.top_exponent:
                raise InputError(
                    f"A coefficient is {show(value, 3)}, beyond the range of {self._form} "
                    "precision. Scale the variable or the function, or give a count of bits."
                )
        return tuple(
            self._form.last_place(c) if c else (old or self.last_places(self.start))[k]
            for k, c in enumerate(coefficients)
        )

    def rounded(self, coefficients: Array) -> Array:
        """Each coefficient rounded on its own."""
        places = self.last_places(coefficients)
        return vector(map(from_dyadic, _multiples(coefficients, places), places))

    def damped(self, centre: _Candidate, damping: float) -> Array:
        """Real coefficients that trade error for smaller terms, by ridge regression.

        Each term counts as an error of `damping` times its last place.
        """
        errors = self._linear_errors(centre, zeros(len(self.start)), (0,) * len(self.start))[0]
        rows = arb_mat(elementwise(to_ball, errors).tolist())
        gram = (rows * rows.transpose()).mid().tolist()
        for k in range(len(self.start)):
            gram[k][k] *= 1 + to_ball(scaled(damping, -self._form.bits)) ** 2
        normal, right = [row[:-1] for row in gram[:-1]], [[-row[-1]] for row in gram[:-1]]
        found = arb_mat(normal).solve(arb_mat(right), algorithm="approx")
        return vector(map(from_ball, found.entries()))

    def closest(
        self, centre: _Candidate, places: tuple[int, ...], distance: mpfr, reach: int
    ) -> tuple[Array, mpfr]:
        """Coefficients with these last places and the least linear error, and that error.

        Besides the errors, a lattice vector lists the relative changes of q, the changes of the
        coefficients and the values at shared zeros. Each kind is scaled so that its greatest
        allowed size is about `distance`, which is a guess at the result and is corrected here.
        """
        origin = _multiples(centre.coefficients, places)
        errors, changes = self._linear_errors(centre, origin, places)
        conditions = self._conditions() * vector(mpq(2) ** place for place in places)
        conditions = np.array([_cleared(row) for row in conditions], dtype=object).reshape(
            -1, len(places)
        )
        conditions = np.vstack([conditions.T, conditions @ origin])
        size = 2 ** (self._form.bits + reach + _ENTRY_GUARD_BITS)  # What `distance` is scaled to.
        moves = (
            np.eye(len(places) + 1, len(places), dtype=int).astype(object) * 2**_ENTRY_GUARD_BITS
        )
        for _ in range(_MAX_RESCALINGS):
            unit = distance / size
            whole = elementwise(
                lambda v: int(mpz(v)), np.hstack([errors / unit, changes * (_STIFFNESS * size)])
            )
            # A broken condition must cost more than any error can.
            penalty = size * max(np.abs(whole).max(), size) * 2 ** len(places)
            table = np.hstack([moves, whole, conditions * penalty])
            lattice = reduce_lattice(table[:-1], table[-1])
            distance = lattice.distance * unit
            if size // 4 <= lattice.distance <= 2 * size or not distance:
                break
        residual = lattice.closest()
        multiples = origin + residual[: len(places)] // 2**_ENTRY_GUARD_BITS
        reached = max(map(abs, residual[len(places) : len(places) + len(self._x)])) * unit
        return vector(map(from_dyadic, multiples, places)), reached or unit

    def _linear_errors(
        self, centre: _Candidate, origin: Array, places: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """w·(f·q − p)/q* and (q − q*)/q* on the grid.

        There is a row for one last place of each coefficient, and then one for the `origin`.
        """
        x, steps = self._x, powers_of_two(np.array(places))[:, None]
        powers = np.cumprod([x * 0 + 1, *[x] * (max(self._lengths) - 1)], axis=0)
        below = self._polynomials(centre.coefficients)[1] @ powers[: self._lengths[1]]
        in_p, in_q = powers[self._p_powers] / below, powers[self._q_powers] / below
        errors = np.vstack([-in_p, in_q * self._f]) * self._w * steps
        changes = np.vstack([0 * in_p, in_q]) * steps
        fixed = powers[self._lowest] / below
        errors = np.vstack([errors, origin @ errors + fixed * self._f * self._w])
        changes = np.vstack([changes, origin @ changes + fixed - 1])
        # q varies slowly, so a share of the points will do.
        return errors, changes[:, ::_FEW_STEPS] if len(self._q_powers) else changes[:, :0]

    def _polynomials(self, coefficients: Array) -> tuple[Array, Array]:
        p, q = map(zeros, self._lengths)
        p[self._p_powers], q[self._q_powers] = np.split(coefficients, [len(self._p_powers)])
        q[self._lowest] = mpfr(1)
        return p, q

    def _conditions(self) -> Array:
        """Rows that give 0 on the coefficients if p has the shared zeros, with multiplicity."""
        table = np.full((len(self._shared), len(self.start)), mpq(0), dtype=object)
        for k, zero in enumerate(self._shared):
            order = self._shared[:k].count(zero)
            for column, power in enumerate(self._p_powers.tolist()):
                table[k, column] = math.comb(power, order) * zero ** (power - order)
        return table


def _multiples(coefficients: Array, places: tuple[int, ...]) -> Array:
    """The nearest whole multiple of its last place to each coefficient."""
    pairs = zip(coefficients, places, strict=True)
    return vector(int(gmpy2.rint(scaled(value, -place))) for value, place in pairs)


def _cleared(fractions: Array) -> list[int]:
    denominator = gmpy2.lcm(1, *(value.denominator for value in fractions))
    return [int(value * denominator) for value in fractions]


def _grid(target: Target, peaks: Array, count: int) -> Array:
    """Equal steps between the peaks of the best error, and `count` Chebyshev points if few."""
    steps = _STEPS if len(peaks) <= _MANY_PEAKS else _FEW_STEPS
    shares = [_BESIDE_PEAK, *(k / steps for k in range(steps + 1)), 1 - _BESIDE_PEAK]
    parts = []
    for arc in target.continuum()[1].arcs():
        lower, upper = arc.span
        knots = {lower, upper, *(arc.parameter(x) for x in peaks)}
        if 2 * len(peaks) < count:
            angles = np.pi / 2 * np.arange(1, count) / count
            knots |= {lower + (upper - lower) * share for share in (np.sin(angles) ** 2).tolist()}
        t = [min(a + (b - a) * share, b) for a, b in pairwise(sorted(knots)) for share in shares]
        parts.append(arc.points(vector(t)))
    return np.concatenate(parts)


def _shared_zeros(best: Rational, target: Target) -> list[mpq]:
    """Under a relative error, the zeros of r on the domain but 0, repeated by multiplicity.

    A polynomial with binary coefficients can vanish at a fraction, but not at π, say.
    """
    if not target.relative:
        return []
    bits, found = bits_for(best.digits) - _ZERO_NOISE_BITS, []
    with working(bits):
        nulls = [+zero for zero in core(best).zeros if zero != 0]
        nulls = [zero for zero in nulls if target.continuum()[1].poles_on(vector([zero]))]
    for zero in nulls:
        fraction = mpq(gmpy2.f2q(zero, abs(zero) * gmpy2.exp2(1 - bits)))
        if 3 * fraction.denominator.bit_length() > bits:
            raise InputError(
                f"The relative error needs a zero at x = {show(zero, 12)}, which no machine "
                "coefficients can give. Shift the variable so that the zero is at 0."
            )
        found.append(fraction)
    return found
