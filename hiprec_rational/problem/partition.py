"""The division of sample points into a left set (rows) and a right set (columns).

A point and its mirror image stay together, and so do a point and its conjugate. Call each such
pair, or lone point, a group, and order the groups along the line:

    alternating   right: groups 1, 3, …    left: groups 2, 4, …
    same          right: groups 1, 3, …    left: the same, with derivatives
    hermite       right: all groups        left: the same, with derivatives
    split         right: the upper half    left: the lower half

Among mirrored points the origin joins the right set, and the left one in `hermite` alone.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, array, is_complex
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError

PARTITIONS = ("alternating", "split", "same", "hermite")


@dataclass(frozen=True)
class Partition:
    """Positions among the sample points."""

    left: Array
    right: Array


def divide(points: Array, name: str) -> Partition:
    """The partition of this name, as the table above defines it."""
    groups, origin = _groups(points, keep_mirrors=name != "split")
    if name == "alternating":
        left, right = groups[1::2], groups[0::2] + origin
    elif name == "same":
        left, right = groups[0::2], groups[0::2] + origin
    elif name == "hermite":
        left = right = groups + origin
    else:
        left, right = groups[: len(groups) // 2], groups[len(groups) // 2 :] + origin
    return Partition(_positions(left), _positions(right))


def choose(points: Array, left: Any, right: Any) -> Partition:
    """The partition that a user has listed point by point."""
    position = {x: index for index, x in enumerate(points)}

    def find(chosen: Any, side: str) -> Array:
        wanted = array(chosen).ravel()
        for x in wanted:
            if x not in position:
                raise InputError(f"The {side} point {show(x, 15)} is not among the samples.")
        return np.array(list(dict.fromkeys(position[x] for x in wanted)), dtype=int)

    return Partition(find(left, "left"), find(right, "right"))


def _groups(points: Array, keep_mirrors: bool) -> tuple[list[list[int]], list[list[int]]]:
    """The groups in order, and apart from them the origin of mirrored points, if it is there."""
    everything = range(len(points))
    if is_complex(points):
        if any(x.real != 0 for x in points):  # No order is natural in the plane: keep the user's.
            return _grouped(everything, lambda i: (points[i].real, abs(points[i].imag))), []
        if _mostly_mirrored(points):
            upward = sorted(everything, key=lambda i: abs(points[i].imag))
            return _grouped(upward, lambda i: abs(points[i].imag)), []
        return [[i] for i in sorted(everything, key=lambda i: points[i].imag)], []
    ascending = sorted(everything, key=points.__getitem__)
    if not _mostly_mirrored(points):
        return [[i] for i in ascending], []
    origin = [[i] for i in ascending if points[i] == 0]
    others = [i for i in ascending if points[i] != 0]
    if not keep_mirrors:
        return [[i] for i in others], origin
    outward = sorted(others, key=lambda i: abs(points[i]))
    groups = _grouped(outward, lambda i: abs(points[i]))
    # A single pair has to be parted, or one side would be empty.
    return groups if len(groups) > 1 else [[i] for i in others], origin


def _mostly_mirrored(points: Array) -> bool:
    present = {x for x in points if x != 0}
    return 2 * sum(-x in present for x in present) > len(present)


def _grouped(positions: Sequence[int], key: Callable[[int], Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for position in positions:
        groups.setdefault(key(position), []).append(position)
    return list(groups.values())


def _positions(groups: list[list[int]]) -> Array:
    return np.array([position for group in groups for position in group], dtype=int)
