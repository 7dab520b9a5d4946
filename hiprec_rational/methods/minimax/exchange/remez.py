"""The Remez exchange: level the error on a reference, move the reference to the peaks, repeat.

R = p/q of type (m, n) is the best approximation when its error takes its full height at m + n + 2
points, with alternating signs. Such a set of points is called a reference.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown
from hiprec_rational.methods.minimax.exchange.levelling import levellings
from hiprec_rational.methods.minimax.exchange.reference import Trial, find_peaks
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.progress import report

# A good start needs about 6 steps. The rest are for peaks that travel across the interval.
_MAX_STEPS = 80
# For polynomials every step raises the lower bound, so the exchange converges from any start.
_MAX_POLYNOMIAL_STEPS = 2000
# After this many steps without progress, another start is a better use of the time.
_PATIENCE = 5
# A step makes progress if it shrinks the spread by this factor, or if it raises the lower bound
# by the reciprocal of this share of the spread.
_SHRINKAGE, _RISE = 0.7, 50
_GUARD_BITS = 32


def remez(form: StandardForm, trial: Trial, tolerance: mpfr) -> Iterator[Trial]:
    """Yield `trial` and its successors, until the error is level to the relative `tolerance`.

    The sequence ends early if the exchange stalls, or if no levelled function is free of poles.
    """
    yield trial
    progress = _Progress(trial.lower, trial.spread)
    for step in range(_MAX_STEPS if trial.degrees[1] else _MAX_POLYNOMIAL_STEPS):
        # 1. Test. The best error lies between the lowest peak of the reference and the highest.
        if trial.spread <= form.attainable(tolerance, trial.upper) or not trial.lower:
            return
        report(f"type {trial.degrees}, exchange {step + 1}")
        with working(_bits_for_step(form, trial, tolerance, progress.rise_bits)):
            # 2. Exchange. The new reference is m + n + 2 high peaks of alternating sign.
            reference = trial.points[trial.reference]

            # 3. Level. Solve w·(f − p/q) = ±h there, by the cheapest way that works.
            for levelled in levellings(form, trial, reference):
                # 4. Search. Find the peaks of the new error, and make sure that q has no zero.
                try:
                    new = find_peaks(form, levelled.iterate, levelled.reference, trial)
                except Breakdown:
                    continue
                if levelled.is_exact or new.spread < trial.spread or new.lower > trial.lower:
                    break
            else:
                return
        trial = new
        yield trial
        if progress.has_stalled(trial):
            return


def _bits_for_step(form: StandardForm, trial: Trial, tolerance: mpfr, rise_bits: int) -> int:
    """A step squares the spread, and its peaks must be placed well enough for the next step."""
    accuracy = -gmpy2.get_exp(max(trial.spread**4, tolerance))
    if not trial.degrees[1]:
        # A tiny rise far from the solution shows a reference that magnifies errors as much.
        accuracy = max(accuracy, 2 * min(rise_bits, 2 * form.resolution))
    overshoot = max(gmpy2.get_exp(trial.upper / form.scale), 0)
    return form.bits(trial.lower, trial.points, accuracy + overshoot + _GUARD_BITS)


@dataclass
class _Progress:
    """The highest lower bound and the least spread so far, and the steps since either moved.

    `rise_bits` says how far below the lower bound its least rise has been.
    """

    lower: mpfr
    spread: mpfr
    idle_steps: int = 0
    rise_bits: int = 0

    def has_stalled(self, trial: Trial) -> bool:
        needed = (
            (trial.upper - trial.lower) * min(self.lower / trial.upper, 1) / _RISE
            if trial.degrees[1]
            else 0
        )
        has_risen = trial.lower - self.lower > needed
        rise = trial.lower - self.lower
        seen = gmpy2.get_exp(trial.lower / rise) if rise > 0 else self.rise_bits + _GUARD_BITS
        self.rise_bits = max(self.rise_bits, seen)
        has_shrunk = trial.spread < _SHRINKAGE * self.spread
        self.idle_steps = 0 if has_risen or has_shrunk else self.idle_steps + 1
        self.lower, self.spread = max(self.lower, trial.lower), min(self.spread, trial.spread)
        return self.idle_steps == _PATIENCE
