"""Two iterations on the poles: vector fitting, and Newton's method on the projected cost.

Both replace the denominator q by q·(1 + δ), where δ is a sum of fractions with the present poles,
so that the new poles are the zeros of 1 + δ. Two real poles can then become a pair, and a pole can
pass through infinity, with no singularity in the parameters.

Let P project out the basis, and let e = P·y be the residual. Vector fitting (Gustavsen and Semlyen)
minimises ‖e + P·y·δ‖, with its relaxed normalisation: δ has mean zero. Its fixed points are near a
minimum of the cost, but are not one. The cost itself, with the coefficients eliminated (variable
projection, Golub and Pereyra), is to second order

    ‖e + J‖² − ‖(I − P)·Z‖² − 2·Re⟨Z, J⟩,   where J = P·r·δ and Z = conj(δ)·e,

for the present model r. Newton's method on this converges fast even where the residual is large.
"""

from dataclasses import dataclass, replace

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.methods.least_squares.arithmetic import Doubles
from hiprec_rational.methods.least_squares.poles import admitted, stability_constraints, zeros_of
from hiprec_rational.methods.least_squares.problem import Model, Problem
from hiprec_rational.progress import report

# Vector fitting has settled when a step changes the cost by less than this share.
_SETTLED = 1e-3
# Above this share of the total cost, doubles can afford to square the Jacobian's condition number.
_GRAM_LEVEL = 1e-9
_TRIAL_ACCURACY = 1e-2  # Enough to rank minima: its square is the share of the cost in doubt.
# Steps are damped by ν·cost·mean|δ|². These are the first ν, its range, and its factors of change.
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-1, 1e-9, 1e9
_EASING, _TIGHTENING = 5.0, 4.0
# The damping eases after a step that gains this share of the predicted fall, and else tightens.
_GOOD_GAIN, _POOR_GAIN = 0.6, 0.2
# A small predicted fall shows a minimum only if the damping is at most this.
_SLIGHT_DAMPING = 1e-3
# Curvatures are measured against Gauss–Newton's. Smaller ones than this count as flat.
_FLAT = 1e-3
# A step away from a saddle point aims to gain this share of the cost.
_SADDLE_SHARE = 1e-4
# Poles are held at the edge together if they overshoot it by this share of the most.
_HELD_SHARE = 0.01
# Where no step succeeds, rounding has ended the descent if less than this share was in sight.
_NEGLIGIBLE_FALL = 1e-7


@dataclass(frozen=True)
class _Expansion:
    """The cost to second order, ‖R·c + z‖² − cᵀ·S·c + const, in orthonormal coordinates c of δ."""

    r: Array
    z: Array
    s: Array
    to_basis: Array  # Turns c into the coefficients of δ in the basis.


def relocate(problem: Problem, model: Model, steps: int) -> Model:
    """The best model among this one and at most `steps` steps of vector fitting from it."""
    best = model
    for _ in range(steps if model.order else 0):
        if best.cost <= problem.floor:
            break
        local = _expand(problem, model, is_newton=False)
        # The least damping only settles directions that the data leave open.
        inverse = _damped_inverse(problem.arithmetic, local.r, problem.floor * _LEAST_DAMPING)
        step = -inverse @ (local.z @ local.r @ inverse)
        moved = _moved(problem, model, local.to_basis @ step, reflect=True)
        if moved is None:
            break
        has_settled = abs(moved.cost - model.cost) < _SETTLED * model.cost
        model, best = moved, min(best, moved, key=lambda candidate: candidate.cost)
        if has_settled:
            break
    return best


def minimise(problem: Problem, model: Model, steps: int, *, is_trial: bool = False) -> Model:
    """At most `steps` damped Newton steps, until one would gain less than accuracy² of the cost.

    A trial of a start is less accurate, and lets no first pole jump in among real samples.
    """
    accuracy = _TRIAL_ACCURACY if is_trial else problem.arithmetic.accuracy
    keeps_clear = is_trial and not problem.has_pole_among(model.poles)
    damping = _SLIGHT_DAMPING if model.converged else _FIRST_DAMPING
    for count in range(steps):
        if not model.order or model.cost <= problem.floor:
            return replace(model, converged=True)
        report(f"order {model.order}, step {count + 1}")
        local = _expand(problem, model, is_newton=True)
        rounding = problem.arithmetic.roundoff * model.term_size
        enough = accuracy**2 * model.cost + rounding * (2 * model.cost**0.5 + rounding)
        in_sight = None
        while True:
            change, fall = _newton_step(problem, model, local, damping * model.cost)
            in_sight = abs(fall) if in_sight is None else in_sight
            moved = _moved(problem, model, change, reflect=False)
            if moved is not None and keeps_clear and problem.has_pole_among(moved.poles):
                moved = None
            gain = -1 if moved is None else model.cost - moved.cost
            if abs(fall) <= enough:
                slight = min(damping, _SLIGHT_DAMPING) * model.cost
                if abs(_newton_step(problem, model, local, slight)[1]) <= enough:
                    return replace(moved if moved and gain > -enough else model, converged=True)
            if moved is not None and gain > 0:
                break
            damping = max(damping * _TIGHTENING, _SLIGHT_DAMPING)
            if damping > _MOST_DAMPING or abs(fall) <= enough:
                return replace(model, converged=in_sight < enough + _NEGLIGIBLE_FALL * model.cost)
        if gain > _GOOD_GAIN * fall:
            # In step with the fall, the damping vanishes fast enough for quadratic convergence.
            damping = damping / _EASING if fall > accuracy * model.cost else damping / _EASING**2
            damping = max(damping, _LEAST_DAMPING)
        elif gain < _POOR_GAIN * fall:
            damping *= _TIGHTENING
        model = moved
    return replace(model, converged=not model.order or model.cost <= problem.floor)


def _moved(problem: Problem, model: Model, change: Array, *, reflect: bool) -> Model | None:
    """The model whose poles are the zeros of 1 + δ, where δ has the coefficients `change`."""
    if not all(abs(value) < np.inf for value in change):
        return None
    sigma = np.concatenate([change[:1] + 1, change[1:]])
    poles = zeros_of(problem, model.poles, sigma)
    return problem.project(admitted(problem, poles, reflect=reflect))


def _expand(problem: Problem, model: Model, *, is_newton: bool) -> _Expansion:
    """The quadratic that Newton's method minimises, or that which vector fitting does."""
    arithmetic, q, product = problem.arithmetic, model.q, problem.arithmetic.product
    directions, to_basis = _directions(problem, model)
    size = directions.shape[1]
    residual = model.residual - product(q, product(q.T, model.residual))
    errors = problem.unstack(residual)
    values = problem.y - errors if is_newton else problem.y
    by_gram = arithmetic.is_precise or model.cost > _GRAM_LEVEL * problem.total
    gram, s = (arithmetic.lift(np.zeros((n, n))) for n in (size + 1, size))
    triangle = gram
    conjugates = np.conjugate(directions) if is_newton else directions
    for entry in range(values.shape[1]):
        j = problem.stack(directions * values[:, entry, None])
        j -= product(q, product(q.T, j))
        block = np.column_stack([j, residual[:, entry]])
        if by_gram:
            gram += product(block.T, block)
        else:
            triangle = arithmetic.triangle(np.vstack([triangle, block]))
        if is_newton:
            z = problem.stack(conjugates * errors[:, entry, None])
            within, across = product(q.T, z), product(z.T, j)
            s += product(within.T, within) + across + across.T
    triangle = arithmetic.cholesky(gram) if by_gram else triangle
    return _Expansion(triangle[:size, :size], triangle[:size, size], s, to_basis)


def _directions(problem: Problem, model: Model) -> tuple[Array, Array]:
    """The values and the coefficients of a basis for δ: orthonormal in the mean, with mean zero."""
    size = len(model.r) - problem.width * problem.linear
    if problem.weights is None:
        q, r = model.q[:, :size], model.r[:size, :size]
    else:
        basis = problem.stack(problem.basis(model.poles)[:, :size])
        norms = (basis * basis).sum(axis=0) ** 0.5
        q, r = problem.arithmetic.qr(basis / norms)
        r = r * norms
    root = len(problem.x) ** 0.5
    to_basis = problem.arithmetic.inverse(r)[:, problem.width :] * root
    return problem.unstack(q[:, problem.width :] * root), to_basis


def _newton_step(
    problem: Problem, model: Model, local: _Expansion, damping: Scalar
) -> tuple[Array, Scalar]:
    """The coefficients of δ for a damped step that keeps the poles stable, and its predicted fall.

    Poles that the step would take past the edge are held at the edge, and it is taken again.
    """
    arithmetic = problem.arithmetic
    step = _free_step(arithmetic, local.r, local.z, local.s, 0 * local.z, damping, model.cost)
    if problem.margin is not None:
        rows, room = stability_constraints(problem, model.poles)
        rows, held = rows @ local.to_basis, np.zeros(len(room), bool)
        while (excess := np.where(held, 0, rows @ step - room)).max() > 0:
            overshoots = excess / (rows * rows).sum(axis=1) ** 0.5
            held |= overshoots > _HELD_SHARE * overshoots.max()
            normals, triangle = arithmetic.qr(rows[held].T)
            to_edge = normals @ (room[held] @ arithmetic.inverse(triangle))
            along = np.eye(len(step)) - normals @ normals.T
            r, s = local.r @ along, along @ local.s @ along
            z, tilt = local.z + local.r @ to_edge, -along @ (local.s @ to_edge)
            step = to_edge + along @ _free_step(arithmetic, r, z, s, tilt, damping, model.cost)
    image = local.r @ step
    return local.to_basis @ step, step @ local.s @ step - image @ (image + 2 * local.z)


def _free_step(
    arithmetic: Doubles, r: Array, z: Array, s: Array, tilt: Array, damping: Scalar, cost: Scalar
) -> Array:
    """The c that minimises ‖R·c + z‖² − cᵀ·S·c + 2·tiltᵀ·c + damping·‖c‖².

    The Hessian is taken in coordinates where Gauss–Newton's is the identity. If it is indefinite,
    its eigenvalues give way to their moduli, and the step also moves down any negative curvature.
    """
    inverse = _damped_inverse(arithmetic, r, damping)
    gradient = (z @ r + tilt) @ inverse
    hessian = np.eye(len(r)) - arithmetic.product(inverse.T, arithmetic.product(s, inverse))
    curvatures, axes = np.linalg.eigh(np.nan_to_num(arithmetic.lower(hessian)))
    if curvatures[0] > _FLAT**2:
        return -inverse @ arithmetic.solve(hessian, gradient)
    moves = (gradient @ axes) / np.maximum(abs(curvatures), _FLAT)
    if curvatures[0] < -_FLAT:
        least = (_SADDLE_SHARE * cost / max(1, -curvatures[0])) ** 0.5
        moves[0] = max(abs(moves[0]), least) * (1 if moves[0] > 0 else -1)
    return -inverse @ (axes @ moves)


def _damped_inverse(arithmetic: Doubles, r: Array, damping: Scalar) -> Array:
    """K⁻¹, for the triangular K with KᵀK = RᵀR + damping·I."""
    rows = np.vstack([r, arithmetic.lift(np.eye(len(r))) * damping**0.5])
    return arithmetic.inverse(arithmetic.triangle(rows))
