"""Samples of a function along the arcs of a domain, which a method refines as it goes."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import digits_for, extra_bits, working_bits
from hiprec_rational.errors import PrecisionError
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.methods.aaa.data import Data, root_spacing
from hiprec_rational.methods.aaa.grading import Trace, graded_parameters
from hiprec_rational.methods.ties import TIE
from hiprec_rational.problem.domain import Domain, Interval
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.samples import Table
from hiprec_rational.progress import stage

Place: TypeAlias = tuple[int, mpfr]  # The number of an arc, and a parameter t on it.

# Where arcs meet or overlap, points that agree in all but this many bits are one sample.
_ROUNDING_BITS = 8
# Toward an infinite end, a refinement reaches this many octaves beyond the last sample.
_FAR_OCTAVES = 8


class Grid:
    """Ordered places on the arcs, and the distinct samples at them.

    A cell is the stretch from one place to the next on the same arc, and is named by the position
    of the first. A corner, or the two ends of a closed arc, are two places with one sample.
    """

    def __init__(self, function: Function, domain: Domain) -> None:
        self.function, self.domain = function, domain
        self._traces = [Trace(function, arc) for arc in domain.arcs()]
        self._row_at: dict[Place, int] = {}
        self._row_of: dict[Scalar, int] = {}
        self._samples: list[tuple[Scalar, Array]] = []
        self.places: list[Place] = []

    @staticmethod
    @stage("sampling")
    def graded(function: Function, domain: Domain, tolerance: mpfr) -> "Grid":
        """A first grid, which resolves f to a relative `tolerance`."""
        grid = Grid(function, domain)
        parameters = graded_parameters(grid._traces, domain, tolerance)
        grid.add((number, t) for number, along in enumerate(parameters) for t in along)
        if (
            min(len(set(grid.rows[grid.arcs == k])) / len(t) for k, t in enumerate(parameters))
            < 1 / 2
        ):
            digits = 2 * digits_for(working_bits())
            raise PrecisionError(
                f"The samples on {domain} are too close for this precision. Try {digits} digits.",
                digits,
            )
        return grid

    def add(self, places: Iterable[Place]) -> None:
        """Sample f at the places that are new and finite."""
        new = sorted(set(places) - self._row_at.keys())
        for number, trace in enumerate(self._traces):
            t = vector(t for arc, t in new if arc == number)
            x = trace.arc.points(t) if t.size else t
            finite = np.array([gmpy2.is_finite(point) for point in x], bool)
            if finite.any():
                for sample in zip(t[finite], x[finite], trace.values(t[finite]), strict=True):
                    self._keep(number, *sample)
        self.places = sorted(self._row_at)
        self.__dict__.pop("_order", None)

    def _keep(self, number: int, t: mpfr, x: Scalar, value: Array) -> None:
        arc, key = self._traces[number].arc, x
        if not self.domain.is_real:
            key = arc.point(arc.span[0]) if arc.is_closed and t == arc.span[1] else x
            with extra_bits(-_ROUNDING_BITS):
                key = +key
        self._row_at[number, t] = self._row_of.setdefault(key, len(self._samples))
        if len(self._row_of) > len(self._samples):
            self._samples.append((x, value))

    @cached_property
    def _order(self) -> tuple[list[int], Array, Array]:
        """The samples in the order of their first places, those places, and each place's sample."""
        stored = [self._row_at[place] for place in self.places]
        firsts = np.sort(np.unique(stored, return_index=True)[1])
        order = [stored[position] for position in firsts]
        return order, firsts, np.argsort(order)[stored]

    @property
    def rows(self) -> Array:
        """For each place, the index of its sample in `table()`."""
        return self._order[2]

    @property
    def arcs(self) -> Array:
        """For each place, the number of its arc."""
        return np.array([arc for arc, _ in self.places])

    def table(self) -> Table:
        """The distinct samples, in the order of the places."""
        samples = [self._samples[row] for row in self._order[0]]
        return Table(vector(x for x, _ in samples), np.array([y for _, y in samples]), None, ())

    def data(self, backend: Backend) -> Data:
        """The samples for AAA, each weighted by the root of the length that it stands for."""
        data = Data.of(self.table(), backend)
        arcs = self.arcs
        lengths = np.abs(np.diff(data.x[self.rows])) * (np.diff(arcs) == 0)
        shares = np.append(mpfr(0), lengths) + np.append(lengths, mpfr(0))
        is_interval = isinstance(self.domain, Interval)
        weights = (
            root_spacing(data.x) if is_interval else (shares[self._order[1]] / lengths.sum()) ** 0.5
        )
        return replace(data, spacing_weights=weights, is_interval=is_interval)

    def places_of(self, rows: list[int]) -> list[Place]:
        """A place for each of these samples. Unlike an index, it outlasts a refinement."""
        return [self.places[position] for position in self._order[1][rows]]

    def rows_of(self, places: list[Place]) -> list[int]:
        """The samples at these places."""
        position = {place: k for k, place in enumerate(self.places)}
        return [int(self.rows[position[place]]) for place in places]

    def gaps(self, rows: list[int], with_ends: bool = False) -> list[range]:
        """The runs of cells from each of these samples to the next, and to the ends of arcs."""
        arcs = self.arcs
        is_wall = np.isin(self.rows, rows)
        if with_ends:
            is_wall |= (np.diff(arcs, prepend=-1) != 0) | (np.diff(arcs, append=-1) != 0)
        return [range(a, b) for a, b in pairwise(np.flatnonzero(is_wall)) if arcs[a] == arcs[b]]

    def dividing(self, cells: Iterable[int], parts: int) -> list[Place]:
        """The new places that cut each cell into equal parts."""
        found = []
        for cell in cells:
            (arc, left), (other, right) = self.places[cell : cell + 2]
            if arc == other:
                found += [(arc, left + (right - left) * k / parts) for k in range(1, parts)]
        return [place for place in found if place not in self._row_at]

    def filling(self, gap: range, count: int) -> list[Place]:
        """The new places that leave no cell longer than 1/`count` of the run of cells."""
        t = [t for _, t in self.places[gap.start : gap.stop + 1]]
        parts = (math.ceil(count * (b - a) / (t[-1] - t[0]) - TIE) for a, b in pairwise(t))
        return [p for cell, k in zip(gap, parts, strict=True) for p in self.dividing([cell], k)]

    def nearest(self, x: Scalar) -> Place:
        """The place on the arcs that is nearest to x, whether or not it has a sample."""
        arcs = [(k, trace.arc) for k, trace in enumerate(self._traces)]
        feet = [(k, arc.parameter(x)) for k, arc in arcs if arc.is_real or gmpy2.is_finite(x)]
        if len(feet) == 1:
            return feet[0]
        points = [self._traces[k].arc.point(t) for k, t in feet]
        return feet[int(np.argmin([0 if point == x else abs(point - x) for point in points]))]

    def around(self, x: Scalar, parts: int) -> list[Place]:
        """The new places that cut up the cell nearest to x."""
        arc, t = self.nearest(x)
        own = [k for k, place in enumerate(self.places) if place[0] == arc]
        known = vector(self.places[k][1] for k in own)
        if known[0] <= t <= known[-1]:
            return self.dividing([own[max(np.searchsorted(known, t) - 1, 0)]], parts)
        # Beyond the last sample of an infinite interval there is no cell to cut.
        side = 0 if t < known[0] else -1
        end = self._traces[arc].arc.span[side]
        far = (end + (known[side] - end) / 2**k for k in range(1, _FAR_OCTAVES + 1))
        return [(arc, t) for t in far if t not in (end, known[side])]
