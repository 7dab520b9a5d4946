"""Triangular factors as panels of columns, each with only the digits and the rows that it needs.

Column k of a factor from elimination is zero in the k rows that were eliminated before it, and it
is multiplied by a pivot that falls with k. So later panels have fewer rows and fewer planes, and
the blocks of the Gram matrix that pair them need few digits or none.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.products.digits import WIDTH
from hiprec_rational.linalg.products.planes import Planes, assembled
from hiprec_rational.progress import report

# Narrow panels follow the grading closely, but spend more on conversion to residues than on their
# products. A panel has at least this many columns, and this many for each plane.
_LEAST_WIDTH, _WIDTH_A_PLANE = 128, 5
_MOST_PANELS = 8
_PANEL_BYTES = 12 * 10**6  # Very long columns get more panels all the same, which saves memory.


@dataclass(frozen=True)
class Panels:
    """A matrix with entries below 1/2, whose rows are stored in the order of their elimination."""

    places: Array  # Where each row is stored.
    spans: list[slice]  # The columns of each panel.
    blocks: list[Planes]  # Each panel without its leading rows of zeros.

    @staticmethod
    def from_columns(columns: list[Array], pivots: Array, steps: Array, rows: int) -> "Panels":
        """Gather the columns in the order `steps`. The list is emptied, to free its memory.

        Column k is the digits of the rows that remained at step k, which eliminated `pivots[k]`.
        """
        places = np.argsort(np.concatenate([pivots, np.setdiff1d(np.arange(rows), pivots)]))
        width = max(_LEAST_WIDTH, _WIDTH_A_PLANE * max(map(len, columns), default=0))
        for_memory = sum(column.nbytes for column in columns) // _PANEL_BYTES
        count = min(max(1, len(steps) // width, for_memory), _MOST_PANELS, len(steps))
        edges = np.linspace(0, len(steps), count + 1).astype(int)
        spans, blocks = [slice(*pair) for pair in pairwise(edges.tolist())], []
        for span in spans:
            first, depth = steps[span].min(), max(len(columns[k]) for k in steps[span])
            kind = np.result_type(*{columns[k].dtype for k in steps[span]})
            digits = np.zeros((depth, len(steps[span]), rows - first), kind)
            for position, k in enumerate(steps[span]):
                digits[: len(columns[k]), position, places[places >= k] - first] = columns[k]
                columns[k] = np.zeros(0)
            blocks.append(Planes(digits.swapaxes(1, 2), -1))
        columns.clear()
        return Panels(places, spans, blocks)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.places), self.spans[-1].stop if self.spans else 0

    def triangle(self) -> Array:
        """R of the QR factorisation, in doubles."""
        kind = np.result_type(float, *(block.digits for block in self.blocks))
        doubles = np.zeros(self.shape, kind, order="F")
        for span, block in zip(self.spans, self.blocks, strict=True):
            values, exponent = Planes(block.digits.swapaxes(1, 2), block.top).to_doubles()
            doubles[-block.shape[0] :, span] = values.T * 2.0**exponent
        return np.asarray(np.linalg.qr(doubles, mode="r"))

    def times(self, other: Planes, floor: int) -> Planes:
        """The matrix product, as `Planes.times`."""
        products = (
            (
                (slice(-block.shape[0], None),),
                block.times(other[span].above(floor - WIDTH), floor).compact(),
            )
            for span, block in zip(self.spans, self.blocks, strict=True)
        )
        return assembled((self.shape[0], other.shape[1]), products).compact()[self.places]

    def gram(self, floor: int, depths: Array) -> "Gram":
        """selfᴴ·self, with entry (k, l) to within 2^(floor + depths[k] + depths[l])."""
        spared, tiles = [int(depths[span].min()) for span in self.spans], {}
        for j, right in enumerate(self.blocks):
            report(f"Gram matrix, panel {j + 1} of {len(self.blocks)}")
            tiles[j, j] = right.gram(floor + 2 * spared[j]).compact()
            for i, left in enumerate(self.blocks[:j]):
                shared = slice(-min(left.shape[0], right.shape[0]), None)
                tile = left[shared].adjoint().times(right[shared], floor + spared[i] + spared[j])
                tiles[i, j] = tile.compact()
        bands = []
        for i, span in enumerate(self.spans):
            row = (
                ((slice(None), other), tiles[i, j] if i <= j else tiles[j, i].adjoint())
                for j, other in enumerate(self.spans)
            )
            bands.append(assembled((span.stop - span.start, self.shape[1]), row).compact())
        return Gram(self.spans, spared, bands)


@dataclass(frozen=True)
class Gram:
    """A square matrix in bands of rows, of which the later ones are needed to fewer bits."""

    spans: list[slice]
    spared: list[int]  # The bits that each band can do without.
    bands: list[Planes]

    def times(self, other: Planes, floor: int) -> Planes:
        """The matrix product, with each band to within 2^(floor + its spared bits)."""
        # Coordinates fall with the pivots, so the last rows of an early correction are zero.
        used = slice(np.flatnonzero(other.digits.any(axis=(0, 2))).max(initial=0) + 1)
        products = (
            ((span,), band[:, used].times(other[used], floor + spared).compact())
            for span, spared, band in zip(self.spans, self.spared, self.bands, strict=True)
        )
        return assembled(other.shape, products)
