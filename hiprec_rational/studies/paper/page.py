"""A part of the report: the runs that it needs, and the page that it writes from them."""

import base64
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from html import escape
from pathlib import Path
from typing import Any

from hiprec_rational.arithmetic.exact import exact, is_finite
from hiprec_rational.errors import HiprecError
from hiprec_rational.files import read_bytes
from hiprec_rational.studies.plots.figures import Axes, new_figure, save
from hiprec_rational.studies.sweep import Run, SweepTable

Grid = dict[str, Any]
Tables = Mapping[str, SweepTable]

_DPI = 110


@dataclass(frozen=True)
class Part:
    """A section of the report: the sweeps that it needs, and how it is written from them."""

    title: str
    grids: Mapping[str, Grid]
    write: Callable[["Page", Tables], None]  # Gets a table for each grid, under the same name.


@dataclass(frozen=True)
class Value:
    """A number that the paper prints, ours, and why they differ if they do."""

    labels: tuple[str, ...]
    printed: str
    ours: Any
    cause: str = ""

    @property
    def agrees(self) -> bool:
        return agrees(self.printed, self.ours)


def agrees(printed: str, ours: Any) -> bool:
    """Counts must be equal, and other numbers within one unit of the last printed digit."""
    if isinstance(ours, int):
        return ours == int(printed)
    unit = exact(f"1e{Decimal(printed).as_tuple().exponent}")
    return is_finite(exact(ours)) and abs(exact(ours) - exact(printed)) <= unit


def number(value: Any, digits: int = 5) -> str:
    """A count as it is, and any other number in the paper's notation."""
    if isinstance(value, int):
        return str(value)
    return "∞" if value == float("inf") else f"{value:.{digits - 1}e}"


def one(table: SweepTable, **settings: Any) -> Run:
    """The single run with these settings, which must have succeeded."""
    (run,) = table.where(**settings)
    if run["status"] == "failed":
        raise HiprecError(f"The report needs a run that failed: {run}")
    return run


@dataclass
class Page:
    """Collects a part's HTML, and saves its figures in `folder`."""

    folder: Path
    html: list[str] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    compared: list[Value] = field(default_factory=list)

    def text(self, paragraph: str) -> None:
        self.html.append(f"<p>{escape(paragraph)}</p>")

    @contextmanager
    def figure(self, index: int, caption: str, panels: int = 1) -> Iterator[list[Axes]]:
        """Axes to draw in. `index` is the figure's number in the paper."""
        figure, axes = new_figure(panels, wide=panels == 1)
        yield axes
        name = f"figure-{index:02}.png"
        save(figure, self.folder / name, _DPI)
        self.figures.append(name)
        image = base64.b64encode(read_bytes(self.folder / name)).decode()
        self.html.append(
            f'<figure><img alt="Figure {index}" src="data:image/png;base64,{image}">'
            f"<figcaption><b>Figure {index}.</b> {escape(caption)}</figcaption></figure>"
        )

    def table(
        self,
        caption: str,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        styles: Sequence[str] = (),
    ) -> None:
        def line(tag: str, cells: Sequence[str], style: str = "") -> str:
            inside = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
            return f'<tr class="{style}">{inside}</tr>'

        lines = (line("td", row, styles[k] if styles else "") for k, row in enumerate(rows))
        self.html.append(
            f"<table><caption>{escape(caption)}</caption>"
            f"{line('th', header)}{''.join(lines)}</table>"
        )

    def compare(self, caption: str, header: Sequence[str], values: Sequence[Value]) -> None:
        """A table of printed values beside ours."""
        self.compared += values
        rows = [(*v.labels, v.printed, number(v.ours, 8), _verdict(v)) for v in values]
        styles = ["agrees" if value.agrees else "differs" for value in values]
        self.table(caption, (*header, "Printed", "Here", "Why they differ"), rows, styles)


def _verdict(value: Value) -> str:
    return "They agree." if value.agrees else value.cause or "Not explained."
