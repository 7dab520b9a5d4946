"""Whether the maximum principle holds on a region, and where to look inside if it may not.

|w·(f − r)| is largest on the boundary if w, f and r are holomorphic inside. So the region is
covered by boxes, and each is quartered until complex balls show that the expressions are
holomorphic on it. The boxes that are left mark a singularity, a cut, or a function such as |x|.
"""

from dataclasses import dataclass
from functools import lru_cache

import gmpy2
from flint import acb, arb
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import imag_part, real_part, vector
from hiprec_rational.arithmetic.convert import Ball, to_ball
from hiprec_rational.arithmetic.precision import closeness, working
from hiprec_rational.expressions.evaluation import constant_ball
from hiprec_rational.expressions.operations import on_balls, rule_for
from hiprec_rational.expressions.tree import Node, number
from hiprec_rational.problem.domain import Domain
from hiprec_rational.problem.function import Expression
from hiprec_rational.problem.target import Target

# An isolated singularity is confined to this many bits of the region's size. Only a pole with a
# residue below that share of the error then passes for a removable one.
_DEPTH = 100
# More doubtful boxes of one size than this are not isolated: they lie along a cut, or fill an area.
_MAX_BOXES = 400
# The inside of a callable's region is sampled on a grid of 2 to this power steps a side.
_GRID_DEPTH = 4
_BITS = 4 * _DEPTH


@dataclass(frozen=True)
class Doubts:
    """Points inside a region near which the error may exceed its maximum on the boundary.

    They are `spacing` apart. `are_isolated` says that they surround single points, at which f is
    either unbounded or has a removable gap. `are_certain` says that they are not just a grid.
    """

    points: tuple[mpc, ...]
    spacing: mpfr
    are_isolated: bool
    are_certain: bool


def doubts_inside(target: Target, region: Domain) -> Doubts:
    """Where the maximum principle is not confirmed, in one disc or polygon of the domain."""
    trees = [f.evaluator.tree for f in target.functions if isinstance(f, Expression)]
    if len(trees) < len(target.functions):
        return _doubts(None, region)
    if target.weight is not None and trees[1].name == "abs":  # Only the modulus of w counts.
        trees[1] = trees[1].children[0]
    if target.relative:
        trees[0] = Node("product", (number(1), trees[0]), "*/")
    return _doubts(tuple(trees), region)


@lru_cache(maxsize=64)
def _doubts(trees: tuple[Node, ...] | None, region: Domain) -> Doubts:
    with working(_BITS):
        centre, half = _bounding_box(region)
    with working(_BITS + closeness(abs(centre), half)):
        boxes = [centre]
        for _ in range(_GRID_DEPTH if trees is None else _DEPTH):
            half /= 2
            quarters = (z + half * mpc(a, b) for z in boxes for a in (-1, 1) for b in (-1, 1))
            boxes = [
                z for z in quarters if _is_doubtful(trees, z, half) and _meets(region, z, half)
            ]
            if not boxes or len(boxes) > _MAX_BOXES:
                break
        inside = [z for z in boxes if region.encloses(z)]
        # A singularity or a cut that only touches the boundary leaves the principle intact.
        is_deep = any(_distance(region, z) > 2 * half for z in inside)
        is_isolated = trees is not None and len(boxes) <= _MAX_BOXES
        return Doubts(tuple(inside), 2 * half, is_isolated, trees is not None and is_deep)


def _bounding_box(region: Domain) -> tuple[mpc, mpfr]:
    """The centre and half the side of a square around the region, off any axis of symmetry."""
    quarters = vector(mpfr(k) / 4 for k in range(4))
    x = vector(z for arc in region.arcs() for z in arc.points(quarters))
    (left, right), (bottom, top) = ((min(p), max(p)) for p in (real_part(x), imag_part(x)))
    half = max(right - left, top - bottom) / 2
    offset = half * mpc(gmpy2.const_euler(), gmpy2.const_log2()) / 32
    return mpc(left + right, bottom + top) / 2 + offset, half * 17 / 16


def _distance(region: Domain, z: mpc) -> mpfr:
    return min(abs(arc.point(arc.parameter(z)) - z) for arc in region.arcs())


def _meets(region: Domain, z: mpc, half: mpfr) -> bool:
    return region.encloses(z) or _distance(region, z) <= 1.5 * half


def _is_doubtful(trees: tuple[Node, ...] | None, z: mpc, half: mpfr) -> bool:
    side = arb(0, to_ball(half))
    box = to_ball(z) + acb(side, side)
    return trees is None or not all(_enclosed(tree, box)[1] for tree in trees)


def _enclosed(node: Node, box: acb) -> tuple[Ball, bool]:
    """A ball that holds the node on the box, and whether the node is holomorphic there."""
    if not node.has_x or node.name == "x":
        return box if node.has_x else constant_ball(node), True
    balls, flags = zip(*(_enclosed(child, box) for child in node.children), strict=True)
    value, rule, u = on_balls(node)(*balls), rule_for(node), balls[0]
    if not value.is_finite():
        return value, False
    if node.name == "sign" and isinstance(u, arb):  # As in sign(re(x)), which is constant or jumps.
        return value, not u.contains(0)
    is_cut = rule.cut is not None and isinstance(u, acb) and rule.cut(u)
    is_corner = any(u.contains(corner) for corner in rule.corners)
    # An operation such as abs or re keeps a constant holomorphic, and nothing else.
    keeps = rule.holomorphic or all(ball.is_exact() for ball in balls)
    return value, all(flags) and keeps and not is_cut and not is_corner
