"""Eigenvalues and eigenvectors of an exact matrix or pencil, right in every digit."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import HiprecWarning
from hiprec_rational.linalg.eigen.balancing import irreducible_parts
from hiprec_rational.linalg.eigen.vectors import Eigensystem
from hiprec_rational.linalg.exact.confirmation import confirmed, shared_bits, without_noise
from hiprec_rational.linalg.exact.eigenspaces import Eigenspace, eigenspaces
from hiprec_rational.linalg.exact.entries import ExactMatrix
from hiprec_rational.linalg.exact.modular import Multiplicities, eigenvector_count, multiplicities
from hiprec_rational.linalg.exact.separated import separated_eig
from hiprec_rational.linalg.systems.elimination import SingularError, solve


def exact_eigvals(a: ExactMatrix, b: ExactMatrix | None) -> Array:
    """The eigenvalues in order. One is infinite or 0 only if it is exactly so."""
    values: list[Scalar] = []
    for part in irreducible_parts(a.pattern if b is None else a.pattern | b.pattern):
        block = np.ix_(part, part)
        values += list(exact_eig(a[block], None if b is None else b[block], False, False).values)
    return Eigensystem(vector(values)).in_order().values


def exact_eig(a: ExactMatrix, b: ExactMatrix | None, left: bool, right: bool) -> Eigensystem:
    """The eigenvalues in order, and the vectors that are asked for.

    The right vectors of each eigenvalue are orthonormal, and the left ones are dual to them. A
    defective eigenvalue repeats its vectors, with a warning.
    """
    if b is None and (found := separated_eig(a, left, right)):
        return found
    counts, vectors = multiplicities(a, b), left or right
    is_multiple = counts.repeated or max(counts.infinite, counts.zero) > 1
    independent = 0 if not vectors else eigenvector_count(a, b) if is_multiple else len(a)

    def run() -> list[Eigenspace]:
        spaces = _two_sided(a, b, counts) if left else eigenspaces(a, b, counts, vectors)
        if sum(space.right.shape[1] for space in spaces) != independent:
            raise SingularError  # The precision is too low to tell which eigenvalues are defective.
        return spaces

    coarse, fine = confirmed(
        run,
        _agreement,
        a.real.size,
        "some eigenvalues or their vectors" if vectors else "some eigenvalues",
    )
    spaces = [_without_noise(_nearest(coarse, space.value), space) for space in fine]
    if a.imag is None and (b is None or b.imag is None):
        pairs = zip(spaces, fine, strict=True)
        spaces = _mirrored([new.real_part() if _is_real(old, fine) else new for new, old in pairs])
    if vectors:
        _warn_of_defective(spaces)

    def repeated(bases: list[Array]) -> Array:
        pairs = zip(bases, spaces, strict=True)
        return np.hstack([x[:, np.arange(space.multiplicity) % x.shape[1]] for x, space in pairs])

    return Eigensystem(
        vector(space.value for space in spaces for _ in range(space.multiplicity)),
        repeated([space.left for space in spaces]) if left else None,
        repeated([space.right for space in spaces]) if right else None,
    ).in_order()


def _two_sided(a: ExactMatrix, b: ExactMatrix | None, counts: Multiplicities) -> list[Eigenspace]:
    """The eigenspaces with left vectors too, which are the right ones of the transposed problem."""
    transposed = eigenspaces(a.transposed(), None if b is None else b.transposed(), counts, True)
    first, second = a.rounded(), None if b is None else b.rounded()
    spaces = []
    for space in eigenspaces(a, b, counts, True):
        x, y = space.right, _nearest(transposed, space.value).right
        if x.shape != y.shape:
            raise SingularError  # The precision is too low to tell the eigenvalues apart.
        if not space.is_defective:
            weight = second if gmpy2.is_finite(space.value) else first
            y = solve(np.dot(y.T, x if weight is None else np.dot(weight, x)), y.T).T
        spaces.append(replace(space, left=y))
    return spaces


def _nearest(spaces: Sequence[Eigenspace], value: Scalar) -> Eigenspace:
    """The space whose eigenvalue is closest to `value`, which may be infinite."""
    if not gmpy2.is_finite(value):
        return max(spaces, key=lambda space: abs(space.value))
    return min(spaces, key=lambda space: abs(space.value - value))


def _agreement(coarse: list[Eigenspace], fine: list[Eigenspace]) -> int:
    """The fewest bits that any eigenvalue or vector shares between two runs."""
    shared = [working_bits()]
    for new in fine:
        old = _nearest(coarse, new.value)
        if not new.is_exact:
            shared.append(shared_bits(np.array([[old.value]]), np.array([[new.value]])))
        shared += [shared_bits(old.right, new.right), shared_bits(old.left, new.left)]
    return min(shared)


def _without_noise(old: Eigenspace, new: Eigenspace) -> Eigenspace:
    value = (
        new.value if new.is_exact else without_noise(vector([old.value]), vector([new.value]))[0]
    )
    right, left = without_noise(old.right, new.right), without_noise(old.left, new.left)
    return replace(new, value=value, right=right, left=left)


def _is_real(space: Eigenspace, spaces: list[Eigenspace]) -> bool:
    """Whether an eigenvalue of a real problem is nearer to its conjugate than any other one is."""
    z = space.value
    others = (other.value for other in spaces if other is not space)
    return not z.imag or all(
        gmpy2.hypot(w.real - z.real, w.imag + z.imag) > 2 * abs(z.imag) for w in others
    )


def _mirrored(spaces: list[Eigenspace]) -> list[Eigenspace]:
    """The spaces of a real problem, with the lower half plane an exact mirror of the upper."""
    upper = [space for space in spaces if space.value.imag > 0]
    mirrored = [space for space in spaces if space.value.imag == 0] + upper
    mirrored += [space.conjugate() for space in upper]
    # The halves differ only if the values are unconfirmed, or too near the axis to tell.
    is_whole = sum(s.multiplicity for s in mirrored) == sum(s.multiplicity for s in spaces)
    return mirrored if is_whole else spaces


def _warn_of_defective(spaces: list[Eigenspace]) -> None:
    defective = [space for space in spaces if space.is_defective]
    if defective:
        first = defective[0]
        others = f" So do {len(defective) - 1} more." if len(defective) > 1 else ""
        warnings.warn(
            f"The eigenvalue {show(first.value)} has multiplicity {first.multiplicity} but an "
            f"eigenspace of dimension {first.right.shape[1]}, so it repeats its vectors.{others} "
            "The eigenvectors do not form a basis.",
            HiprecWarning,
            stacklevel=2,
        )
