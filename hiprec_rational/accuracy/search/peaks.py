"""The peaks among the samples of an error curve, and the climb to the top of each."""

from bisect import bisect
from collections.abc import Iterator, Sequence

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.scan import Knot, Scan, leading_entries, slow_approach
from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import closeness, working, working_bits

# The search has these bits beyond the result, so that comparing near-equal heights is safe.
GUARD_BITS = 32
# The search never has fewer bits than these and the guard, since its points hold doubles.
LEAST_BITS = 64
# The first Newton step spans 2 to minus this power of the bracket: the scan's doubles get so near.
_FIRST_LEVEL = 44
# A top that defeats Newton's method this often, as its bracket narrows, is not smooth.
_NEWTON_ATTEMPTS = 4
# Newton's method doubles the correct bits. A gain by less than this factor shows a flat top.
_LEAST_GAIN = 1.25
# A smooth top bends by at most 2 to this power times as much as its bracket does.
_BEND_BITS = 16
# A height that rose by this share of itself in the last third of the sections, and by this share of
# its rise in the third before, has no bound.
_STILL_RISING, _UNABATED = 1e-3, 0.8
_GOLDEN_STEP = (3 - 5**0.5) / 2
# A round of golden sections narrows the bracket by about 11 bits.
_ROUND_STEPS = 16
_ROUND_BITS = 11
# Sections narrow the bracket by this many times the working bits, which settles a cusp like |x|^¼.
_SECTION_DEPTH = 4
# A smooth top's height needs its place to half the working bits. Newton's method aims this many
# bits beyond that, and is done when it is within the second figure of its aim.
_PLACE_MARGIN_BITS, _DONE_BITS = 8, 4
# Over a step of 2^−k of the bracket the curve bends by 2^−2k of its drop, and the vertex needs
# that bend to k bits. So a Newton step works with this multiple of k bits.
_BITS_PER_LEVEL = 3
# The vertex lies above the middle point by bend·(step/h)²/4. This factor leaves room to spare.
_RISE_MARGIN = 4
# A height is final once it is certain to this many bits beyond the working precision.
_HEIGHT_MARGIN_BITS = 4
# Rounding may spoil this many of the last bits of an error.
_ROUNDING_BITS = 8


class Peak:
    """A local maximum of sign·error, or of |error| if the sign is 0, between two lower knots.

    `top` is the best point so far. The true height exceeds its height by at most about `slack`,
    which each `refine` shrinks, until it is 0 and the height is right to the working precision.
    """

    def __init__(self, scan: Scan, sign: int, left: Knot, top: Knot, right: Knot) -> None:
        self.top, self._left, self._right = top, left, right
        self._scan, self._sign, self._bits = scan, sign, working_bits()
        self._last_level = max(self._bits // 2 + _PLACE_MARGIN_BITS, _FIRST_LEVEL)
        rise = self._drop() / 2 if top.slack is None else min(top.slack, self._drop() / 2)
        self.slack = rise + self._tolerance()
        self._slacks = self._climb()

    @property
    def height(self) -> mpfr:
        """The height of the best point so far."""
        return _height(self.top.error, self._sign)

    def refine(self) -> None:
        """Take the next step of the climb."""
        with working(max(self._bits, LEAST_BITS) + GUARD_BITS):
            self.slack = next(self._slacks, mpfr(0))

    def polished(self, hints: Sequence[mpfr] = ()) -> Knot:
        """The top. One Newton step is enough, if one of the ascending `hints` is close to it."""
        nearest = bisect(hints, self._left.t)
        if nearest < len(hints) and self._is_smooth():
            start = self.top
            with working(max(self._bits, LEAST_BITS) + GUARD_BITS):
                if next(self._newton(hints[nearest], self._last_level), None) == 0:
                    self.slack = mpfr(0)
                else:
                    self.top = start
        while self.slack:
            self.refine()
        return self.top

    def _is_smooth(self) -> bool:
        """Whether Newton's method is worth trying."""
        return not self.top.is_landmark and not self._scan.difference.noise

    def _climb(self) -> Iterator[mpfr]:
        """Newton's method where the top is smooth, and golden sections where it is not."""
        if self.top.is_landmark and not self._leave_landmark():
            return
        heights = []
        for attempt in range(_SECTION_DEPTH * max(self._bits, 2 * LEAST_BITS) // _ROUND_BITS):
            if self._drop() <= self._tolerance():
                return
            if attempt < _NEWTON_ATTEMPTS and self._is_smooth():
                start = self.top
                yield from self._newton(start.t, _FIRST_LEVEL)
                self.top = start
            for _ in range(_ROUND_STEPS):
                self._golden_section()
            heights.append(self.height)
            yield self._drop() + self._tolerance()
        self._check_growth(heights)

    def _leave_landmark(self) -> bool:
        """Step off an end or a kink if the curve still rises beside it."""
        landmark, difference = self.top, self._scan.difference
        for neighbour in (self._left, self._right):
            step = scaled(neighbour.t - landmark.t, -self._bits)
            if not step:
                continue
            with working(2 * self._bits + GUARD_BITS + closeness(landmark.t, step)):
                near, nearer = self._evaluate(landmark.t + 2 * step, landmark.t + step)
                rise = self._rise(nearer, near)
                rounding = scaled(difference.scale, -2 * self._bits - GUARD_BITS // 2)
            is_continuous = self._rise(near, landmark) < self._tolerance()
            if is_continuous and rise > rounding + difference.noise:
                self._left, self._right = sorted((landmark, neighbour), key=lambda knot: knot.t)
                self.top = near
                return True
        return False

    def _newton(self, t: mpfr, level: int) -> Iterator[mpfr]:
        """Move to the vertex of the parabola through three points, 2^−level of the bracket apart.

        Yields the slack after each step, the last being 0. Ends early if the top is not smooth.
        """
        start, width, drop = self.top, self._right.t - self._left.t, self._drop()
        spare = GUARD_BITS + closeness(t, width) + closeness(self.height, drop)
        accuracy = 0
        while True:
            with working(_BITS_PER_LEVEL * level + spare):
                h = scaled(width, -level)
                if not self._left.t < t - h < t + h < self._right.t:
                    return
                below, middle, above = self._evaluate(t - h, t, t + h)
                bend = self._rise(below, middle) + self._rise(above, middle)
                # A kink between the three points bends far more than the bracket as a whole.
                if not 0 < bend < scaled(drop, _BEND_BITS - 2 * level):
                    return
                step = h * self._rise(below, above) / (2 * bend)
                t, margin = t + step, _RISE_MARGIN * bend * (step / h) ** 2
                reached = min(level, closeness(width, step) if step else level)
                is_done = reached >= self._last_level - _DONE_BITS
                is_stalled = not is_done and reached <= _LEAST_GAIN * accuracy
                if is_stalled or not self._left.t < t < self._right.t:
                    return
                if self._rise(middle, start) > margin + self._rounding():
                    return
                self.top = middle._replace(t=t)
            yield mpfr(0) if is_done else margin + bend + self._tolerance()
            level, accuracy = min(max(2 * reached, _FIRST_LEVEL), self._last_level), reached

    def _golden_section(self) -> None:
        left, top, right = self._left, self.top, self._right
        step = _GOLDEN_STEP * max(left.t - top.t, right.t - top.t, key=abs)
        with working(working_bits() + closeness(top.t, step)):
            (trial,) = self._evaluate(top.t + step)
            first, second = (top, trial) if step > 0 else (trial, top)
            if self._rise(first, second) > 0:
                self._left, self.top = first, second
            else:
                self.top, self._right = first, second

    def _check_growth(self, heights: list[mpfr]) -> None:
        """After the last section: a jump has settled, a sharp cusp is settling, a pole is not."""
        early, late, last = (heights[len(heights) * k // 3 - 1] for k in (1, 2, 3))
        if last - late <= self._tolerance():
            return
        if last - late > max(_UNABATED * (late - early), _STILL_RISING * abs(last)):
            raise self._scan.difference.unbounded(self.top.t)
        self._scan.warnings.append(
            slow_approach(self._scan.difference.place(self.top.t), last - late)
        )

    def _evaluate(self, *points: mpfr) -> list[Knot]:
        errors = leading_entries(self._scan.difference.values(vector(points)))
        return list(map(Knot, points, errors))

    def _rise(self, start: Knot, end: Knot) -> mpfr:
        return _height(end.error, self._sign) - _height(start.error, self._sign)

    def _drop(self) -> mpfr:
        return max(self._rise(self._left, self.top), self._rise(self._right, self.top), mpfr(0))

    def _tolerance(self) -> mpfr:
        certainty = scaled(abs(self.height), -self._bits - _HEIGHT_MARGIN_BITS)
        return certainty + self._scan.difference.noise

    def _rounding(self) -> mpfr:
        bits = min(working_bits(), self._bits + GUARD_BITS)
        return scaled(self._scan.difference.scale, _ROUNDING_BITS - bits)


def find_peaks(scan: Scan, knots: list[Knot], sign: int) -> list[Peak]:
    """The local maxima among the knots. Neighbours within rounding or noise count as level."""
    bits = max(working_bits(), LEAST_BITS) + GUARD_BITS
    with working(bits):
        heights = [_height(knot.error, sign) for knot in knots]
        rounding = scaled(scan.difference.scale, GUARD_BITS // 2 - bits)
        margin = rounding + scan.difference.noise
        starts = [0]
        for k, height in enumerate(heights):
            if abs(height - heights[starts[-1]]) > margin:
                starts.append(k)
        levels = [-gmpy2.inf(), *(heights[k] for k in starts), -gmpy2.inf()]
        brackets = []
        for run, (start, stop) in enumerate(zip(starts, [*starts[1:], len(knots)], strict=True)):
            if levels[run] < levels[run + 1] > levels[run + 2]:
                top = max(
                    reversed(range(start, stop)),
                    key=lambda k: heights[k] + rounding * knots[k].is_landmark,
                )
                brackets.append((max(start - 1, 0), top, min(stop, len(knots) - 1)))
    return [Peak(scan, sign, *(knots[k] for k in bracket)) for bracket in brackets]


def _height(error: Scalar, sign: int) -> mpfr:
    return sign * error if sign else abs(error)
