"""An exchange that can pass through iterates with poles.

If the best approximation has a pole very near the domain, its error has a spike there. A function
levelled at a point beside the spike has two real poles in its place, and its error has no peak to
move to. But the slack h·q ∓ (goal·q − weight·p) is smooth, and at the solution it has a minimum of
0 at each point of the reference. So this exchange moves each point to a minimum of the slack.
"""

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Iterate
from hiprec_rational.methods.minimax.exchange.levelling import level_by_eigenvalues
from hiprec_rational.methods.minimax.exchange.reference import Trial, survey
from hiprec_rational.methods.minimax.standard_form.form import StandardForm

# Convergence is quadratic. A start that needs more steps than this is too far away.
_STEPS = 12
# No point moves by more than this share of the distance to its nearest neighbour.
_LONGEST_MOVE = 0.3
# The points are placed to this many bits of that distance, beyond the width of any spike.
_PLACED_BITS = 24


def by_slacks(form: StandardForm, trial: Trial, reference: Array) -> Trial:
    """The trial that the exchange reaches from a nearly right reference. `trial` sets the scale."""
    if len(reference) != sum(trial.degrees) + 2:
        raise Breakdown
    placed, t = _PLACED_BITS + form.range_bits // 2, reference
    with working(form.bits(trial.upper, t, 3 * placed)):
        for _ in range(_STEPS):
            iterate = level_by_eigenvalues(form, trial.degrees, t, trial.iterate.guard)
            spaces = np.diff(t)
            room = np.minimum(np.r_[spaces[:1], spaces], np.r_[spaces, spaces[-1:]])
            moved = _toward_minima(form, iterate, t, room, gmpy2.exp2(-placed))
            if largest((moved - t) / room) < gmpy2.exp2(-placed):
                return survey(form, iterate, trial.degrees, t).levelled_on(t)
            t = moved
    raise Breakdown


def _toward_minima(
    form: StandardForm, iterate: Iterate, t: Array, room: Array, spacing: gmpy2.mpfr
) -> Array:
    """One Newton step for each point but the anchors, on central differences of its slack."""
    free = form.clearance(t) > 0
    x, limit = t[free], _LONGEST_MOVE * room[free]
    h, errors = spacing * np.minimum(room[free], form.clearance(x)), form.errors(iterate, x)

    def slack(points: Array) -> Array:
        (goal, weight), (p, q) = form.sample(points), iterate.parts(points)
        return (q - (goal * q - weight * p) / errors) / iterate.parts(x)[1]

    left, right = slack(x - h), slack(x + h)  # At x itself the slack is 0.
    bend, downhill = left + right, np.where(left > right, limit, -limit)
    move = np.where(bend > 0, np.clip(h * (left - right) / (2 * bend), -limit, limit), downhill)
    moved = t.copy()
    moved[free] = np.clip(x + move, *form.enclosing(x))
    return moved
