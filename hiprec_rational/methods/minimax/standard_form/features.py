"""Points that reveal the narrow features of f, which a fixed grid would step over."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.features.resolution import is_sampled, resolving_panels
from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.methods.minimax.standard_form.zeros import undeflated
from hiprec_rational.problem.target import Target

# The fixed grid has two points or more in any panel wider than this share of its interval.
_NARROW = 1 / 64
# Where the points lie in a narrow panel: evenly, but in step with no period.
_SHARES = (0.19, 0.53, 0.86)
# More panels than this would slow every step. The final check has no such limit.
_MOST_SPLITS = 400
# Detail below this share of the error cannot change which peaks there are by much.
_MATTERS = 1 / 4


def feature_points(target: Target, level: mpfr) -> Array:
    """A few x in each narrow panel of those that show whatever matters to an error of `level`."""
    found = [vector([])]
    if is_sampled(undeflated(target)):  # Only the final check can find the features of a callable.
        return found[0]
    arcs = target.continuum()[1].arcs()
    panels = resolving_panels(undeflated(target), _MATTERS * level, _MOST_SPLITS)
    for arc, own in zip(arcs, panels, strict=True):
        edges = vector(own.edges)
        widths = np.diff(edges)
        narrow = widths < _NARROW * (edges[-1] - edges[0])
        found += [arc.points(edges[:-1][narrow] + share * widths[narrow]) for share in _SHARES]
    return vector(sorted(filter(gmpy2.is_finite, np.concatenate(found))))
