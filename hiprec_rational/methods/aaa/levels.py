"""Steps and staircases whose levels have too few samples for the degree that is wanted.

Suppose that most samples have one value, and k do not. At degree k, the linearised problem is
solved exactly by that constant, with a pole and a zero on each of the k, and AAA breaks down. More
samples on the short levels put that off. Between two neighbours of equal value, that value serves.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from hiprec_rational.arithmetic.arrays import is_complex
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.goal import Goal
from hiprec_rational.methods.aaa.greedy import greedy_steps

# Beyond this share of k, poles begin to settle beside the samples of the short levels.
_SAFE_SHARE = 0.75
# Each filling about doubles the samples of a level, so this many reach the highest degree.
_MAX_FILLINGS = 12


def with_levels_filled(data: Data, goal: Goal) -> Data:
    """Real samples, with as many midpoints added on their short levels as the goal needs."""
    if is_complex(data.x) or data.mirror is not None:
        return data
    for _ in range(_MAX_FILLINGS):
        order = np.argsort(data.x)
        x, values = data.x[order], list(map(tuple, data.f[order]))
        ((commonest, count),) = Counter(values).most_common(1)
        flat = [k for k in range(len(x) - 1) if commonest != values[k] == values[k + 1]]
        others = len(x) - count
        if not flat or others >= count or _ends_by(data, goal, int(_SAFE_SHARE * others)):
            break
        midpoints, levels = (x[:-1] + x[1:])[flat] / 2, data.f[order[flat]]
        data = replace(data, x=np.append(data.x, midpoints), f=np.vstack([data.f, levels]))
    return data


def _ends_by(data: Data, goal: Goal, degree: int) -> bool:
    """Whether the steps need go no further than this degree."""
    if goal.max_degree <= degree or goal.tolerance is None:
        return goal.max_degree <= degree
    steps = greedy_steps(data, degree)
    return any(goal.is_met(step.error, data.scale) or step.at_rounding for step in steps)
