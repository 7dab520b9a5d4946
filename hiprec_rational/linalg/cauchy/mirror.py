"""The split of a Cauchy-like matrix with mirror symmetry into two blocks of half the size.

In the bases (e_z ± e_−z)/√2, the entry g(μ)·h(λ)/(μ − λ) = g(μ)·h(λ)·(μ + λ)/(μ² − λ²) falls into
terms that are even or odd in each node. If the generators are, two of the four blocks vanish.
"""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector, zeros
from hiprec_rational.linalg.cauchy.matrix import CauchyLike


@dataclass(frozen=True)
class Half:
    """The even (parity 1) or odd (parity −1) vectors on a mirrored set of nodes."""

    parity: int
    chosen: Array  # One position of each pair.
    mirrors: Array  # The other position: the same one at the node 0.
    size: int

    @property
    def weights(self) -> Array:
        """The norm of e_z ± e_−z for each pair, and 1 for a node that is its own mirror image."""
        return np.where(self.chosen == self.mirrors, mpfr(1), gmpy2.sqrt(2))

    def embed(self, vectors: Array) -> Array:
        """Columns in this basis, in the original one."""
        if len(self.chosen) == self.size:
            return vectors
        whole = zeros(self.size, vectors.shape[1])
        whole[self.chosen] = vectors * (1 / self.weights)[:, None]
        whole[self.mirrors] = whole[self.chosen] if self.parity > 0 else -whole[self.chosen]
        return whole

    def fold(self, vectors: Array) -> Array:
        """The part of each column that lies in this half, in its basis: the adjoint of `embed`."""
        if len(self.chosen) == self.size:
            return vectors
        combine = np.add if self.parity > 0 else np.subtract
        return combine(vectors[self.chosen], vectors[self.mirrors]) * (self.weights / 2)[:, None]

    def coupling(self, other: "Half", diagonal: Array) -> tuple[Array, Array, Array]:
        """The block of a diagonal matrix between two halves: rows, columns and their entries."""
        _, rows, columns = np.intersect1d(self.chosen, other.chosen, return_indices=True)
        combine = np.add if self.parity == other.parity else np.subtract
        return rows, columns, combine(diagonal[self.chosen[rows]], diagonal[self.mirrors[rows]]) / 2


@dataclass(frozen=True)
class Block:
    """The part of a matrix that maps one half of the columns to one half of the rows."""

    matrix: CauchyLike
    rows: Half
    columns: Half


def whole_block(matrix: CauchyLike) -> Block:
    """A matrix without symmetry as one block, in which each node is its own mirror image."""
    rows, columns = (_half(np.arange(size), 1) for size in matrix.shape)
    return Block(matrix, rows, columns)


def mirror_blocks(matrix: CauchyLike) -> list[Block]:
    """The two blocks, or no block if the matrix lacks the symmetry."""
    row_mirrors, column_mirrors = _mirrors(matrix.row_nodes), _mirrors(matrix.column_nodes)
    if row_mirrors is None or column_mirrors is None or min(matrix.shape) < 2:
        return []
    left, right = _parities(matrix.left, row_mirrors), _parities(matrix.right, column_mirrors)
    sign = -int(left[0] * right[0])  # Mirroring both nodes multiplies an entry by this.
    met = _met(matrix)
    if not sign or (left * right != -sign).any():
        return []
    if any(met.get((row_mirrors[i], column_mirrors[j])) != sign * met[i, j] for i, j in met):
        return []
    halves = [(_half(row_mirrors, s), _half(column_mirrors, sign * s)) for s in (1, -1)]
    return [Block(_block(matrix, left, rows, columns), rows, columns) for rows, columns in halves]


def _met(matrix: CauchyLike) -> dict[tuple[int, int], mpfr]:
    positions = zip(matrix.met_rows, matrix.met_columns, strict=True)
    return dict(zip(positions, matrix.met_values, strict=True))


def _mirrors(nodes: Array) -> Array | None:
    position = {node: index for index, node in enumerate(nodes)}
    if len(position) < len(nodes) or any(-node not in position for node in nodes):
        return None
    return np.array([position[-node] for node in nodes])


def _parities(generators: Array, mirrors: Array) -> Array:
    """For each generator 1 if it is even, −1 if it is odd, and otherwise 0."""
    even = (generators[mirrors] == generators).all(axis=0)
    odd = (generators[mirrors] == -generators).all(axis=0)
    return np.where(even, 1, -odd.astype(int))


def _half(mirrors: Array, parity: int) -> Half:
    positions = np.arange(len(mirrors))
    chosen = positions[positions >= mirrors if parity > 0 else positions > mirrors]
    return Half(parity, chosen, mirrors[chosen], len(mirrors))


def _block(matrix: CauchyLike, left_parities: Array, rows: Half, columns: Half) -> CauchyLike:
    mu, lam = matrix.row_nodes[rows.chosen], matrix.column_nodes[columns.chosen]
    left = matrix.left[rows.chosen] * rows.weights[:, None]
    right = matrix.right[columns.chosen] * columns.weights[:, None]
    # A generator of the wrong parity takes the factor μ, and otherwise its partner takes λ.
    takes_mu = left_parities != rows.parity
    left[:, takes_mu] *= mu[:, None]
    right[:, ~takes_mu] *= lam[:, None]
    column_at = {square: j for j, square in enumerate(lam * lam)}
    pairs = [(i, column_at[square]) for i, square in enumerate(mu * mu) if square in column_at]
    met = _met(matrix)

    def entry(i: int, j: int) -> mpfr:
        return met[i, j] if (i, j) in met else matrix.entries(np.array([i]), np.array([j]))[0]

    row_weights, column_weights = rows.weights, columns.weights
    values = vector(
        (
            entry(rows.chosen[i], columns.chosen[j])
            + columns.parity * entry(rows.chosen[i], columns.mirrors[j])
        )
        * (row_weights[i] * column_weights[j] / 2)
        for i, j in pairs
    )
    met_rows, met_columns = np.array(pairs, dtype=int).reshape(-1, 2).T
    return CauchyLike(mu * mu, lam * lam, left, right, met_rows, met_columns, values)
