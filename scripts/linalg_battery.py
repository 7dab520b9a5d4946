"""Check `hr.linalg.eig` on seeded exact pencils with planted Jordan blocks, clusters and gradings.

The truth is planted in rational arithmetic. Usage: linalg_battery.py [CASES]
"""

import random
import sys
import warnings
from fractions import Fraction

import mpmath
import numpy as np

import hiprec_rational as hr


def planted_value(draw: random.Random) -> Fraction | None:
    """An ordinary, clustered, tiny, huge or zero eigenvalue, or None for an infinite one."""
    small = Fraction(draw.randint(1, 9), 10 ** draw.choice([5, 12, 40, 150]))
    third = Fraction(draw.randint(-6, 6), 3)
    return draw.choice(
        [third, third, third, 1 + small, 1 + small, small, 1 / small, Fraction(0), None]
    )


def mixing(size: int, draw: random.Random) -> tuple[np.ndarray, np.ndarray]:
    """A dense rational matrix whose rows may be graded in size, and its inverse."""
    matrix, inverse = (np.eye(size, dtype=int).astype(object) for _ in range(2))
    for _ in range(3 * size * (size > 1)):
        (i, j), factor = draw.sample(range(size), 2), Fraction(draw.choice([-7, -1, 2, 3]), 3)
        matrix[i] += factor * matrix[j]
        inverse[:, j] -= factor * inverse[:, i]
    step = draw.choice([0, 0, 12])
    grading = np.array([Fraction(10) ** (step * draw.randint(-3, 3)) for _ in range(size)])
    return matrix * grading[:, None], inverse / grading


def failure(seed: int) -> str | None:
    """What is wrong in one case, if anything."""
    draw = random.Random(seed)
    digits = draw.choice([8, 30, 60])
    blocks = [
        (planted_value(draw), draw.choice([1, 1, 1, 2, 3])) for _ in range(draw.randint(1, 8))
    ]
    planted = [value for value, length in blocks for _ in range(length)]
    size, start = len(planted), 0
    a, b = (np.eye(size, dtype=int).astype(object) for _ in range(2))
    for value, length in blocks:
        block = (value or 0) * np.eye(length, dtype=int).astype(object)
        span = slice(start, start := start + length)
        (b if value is None else a)[span, span] = block + np.eye(length, k=1, dtype=int)
    is_pencil = None in planted or draw.random() < 0.3
    p, q = mixing(size, draw)
    q = mixing(size, draw)[0].T if is_pencil else q
    a, b = p @ a @ q, p @ b @ q
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values, left, right = hr.linalg.eig(a, b if is_pencil else None, left=True, digits=digits)
    messages = [str(warning.message) for warning in caught]
    if len(messages) != any(length > 1 for _, length in blocks) or "Only" in "".join(messages):
        return f"warnings {messages}"
    with mpmath.workdps(2 * digits):
        tolerance = mpmath.mpf(10) ** -digits
        a, b = mpmath.matrix(a.tolist()), mpmath.matrix(b.tolist())
        expected = sorted(mpmath.inf if value is None else mpmath.mpf(value) for value in planted)
        for k, (value, exact) in enumerate(zip(values, expected, strict=True)):
            if value != exact and not abs(value - exact) < tolerance * abs(exact):
                return f"eigenvalue {value} for {exact}"
            first, second = (0 * a, b) if exact == mpmath.inf else (a, exact * b)
            bound = tolerance * (mpmath.norm(first) + mpmath.norm(second))
            x, y = right[:, k], left[k, :] / mpmath.norm(left[k, :])
            if max(mpmath.norm((first - second) * x), mpmath.norm(y * (first - second))) > bound:
                return f"the residual of eigenvalue {k}"
    return None


if __name__ == "__main__":
    cases, failed = int(sys.argv[1]) if len(sys.argv) > 1 else 300, 0
    for case in range(cases):
        if cause := failure(case):
            failed += 1
            print(f"Case {case}: {cause}", flush=True)
    print(f"{cases - failed} of {cases} cases are right.")
    sys.exit(bool(failed))
