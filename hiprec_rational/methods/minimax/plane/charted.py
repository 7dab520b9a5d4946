"""A chart on a grid that keeps growing, and the way between its coordinates and a `Rational`."""

import numpy as np
from gmpy2 import mpfr, sqrt

from hiprec_rational.arithmetic.arrays import Array, largest, real_part, to_doubles, vector
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import digits_for, working, working_bits
from hiprec_rational.methods.aaa.grid import Grid
from hiprec_rational.methods.minimax.lapack import least_squares
from hiprec_rational.methods.minimax.plane.chart import Chart, Points, Rows
from hiprec_rational.methods.minimax.plane.sampling import weighted_points
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core, from_coefficients
from hiprec_rational.rational.polynomial import held_bits

# A chart serves denominators that differ from its own by a factor that varies this much.
CHART_RANGE = 1e3


class Charted:
    """A chart with its rows at the samples of a grid, each row computed once."""

    def __init__(self, target: Target, grid: Grid, chart: Chart) -> None:
        self.target, self.grid, self.chart = target, grid, chart
        self._known: dict[Scalar, tuple[Array, Array, mpfr]] = {}

    @staticmethod
    def around(target: Target, grid: Grid, r: Rational, degrees: tuple[int, int]) -> "Charted":
        """The chart of the functions of this type whose denominators are of the size of r's."""
        points = grid_points(target, grid)
        heights = np.abs(denominators(r, points.x))
        # A pole may lie on a sample, in a first iterate.
        heights[heights == 0] = min(filter(None, heights))
        return Charted(target, grid, Chart.around(points, heights, degrees))

    def rows(self) -> Rows:
        """The rows of all the samples that the grid has by now."""
        table = self.grid.table()
        new = np.array([x not in self._known for x in table.x])
        if new.any():
            rows, scales = self.chart.rows(weighted_points(self.target, table.x[new], table.y[new]))
            self._known.update(
                zip(table.x[new], zip(rows.a, rows.b, scales, strict=True), strict=True)
            )
        return Rows(*map(np.array, zip(*(self._known[x][:2] for x in table.x), strict=True)))

    def rational(self, y: Array) -> Rational:
        """The function with these coordinates."""
        return from_coefficients(*self.chart.polynomials(y), digits_for(working_bits()))

    def coordinates(self, r: Rational) -> Array:
        """The y of a function of the chart's type or lower, from its errors at the samples."""
        rows, points = self.rows(), grid_points(self.target, self.grid)
        errors = to_doubles(sample_errors(r, points) / self.chart.unit)
        heights = self.scaled_denominators(r)
        stacked = np.vstack([rows.a / np.abs(errors).max(), rows.b])
        wanted = np.append(errors / np.abs(errors).max() * heights, heights)
        return least_squares(stacked, wanted)

    def holds(self, r: Rational) -> bool:
        """Whether r's denominator is near enough to the chart's for doubles to describe it."""
        heights = np.abs(self.scaled_denominators(r))
        return bool(heights.max() <= CHART_RANGE**2 * heights.min())

    def scaled_denominators(self, r: Rational) -> Array:
        """r's denominator at the samples, with the scale that each row has."""
        self.rows()
        x = self.grid.table().x
        values = denominators(r, x) * vector(self._known[point][2] for point in x)
        return to_doubles(values / largest(values)).astype(complex)


def grid_points(target: Target, grid: Grid) -> Points:
    """The grid's samples, with their weights."""
    table = grid.table()
    return weighted_points(target, table.x, table.y)


def sample_errors(r: Rational, points: Points) -> Array:
    """w·(f − r) at the samples."""
    return points.w * (points.f - core(r).values(points.x))


def denominators(r: Rational, x: Array) -> Array:
    """q(x), for r = p/q."""
    return core(from_coefficients(core(r).q, vector([mpfr(1)]), r.digits)).values(x)


def made_real(r: Rational) -> Rational:
    """The real parts of p and q, after the common rotation that makes q most nearly real."""
    p, q = core(r).p, core(r).q
    with working(max(held_bits(p), held_bits(q))):
        square = np.dot(q, q) + 0j
        phase = sqrt(square) if square != 0 else 1
        return from_coefficients(real_part(p / phase), real_part(q / phase), r.digits)
