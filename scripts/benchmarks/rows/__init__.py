"""The rows of the benchmark. Each file here lists those of one area, as `ROWS`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module


@dataclass(frozen=True)
class Row:
    """One piece of work, timed as a whole process.

    `work` is a command line, or a function that imports what it needs and returns the maximum
    error, or None. A function's docstring describes it in the table.
    """

    name: str
    work: str | Callable[[], object]
    units: float | None = None  # The target for the time.
    megabytes: int | None = None  # The target for the peak memory.
    error: str | None = None  # The true maximum error, which must agree in the digits given.
    error_below: float | None = None  # A bound that the maximum error must meet.
    full: bool = False  # Whether it is so slow that only --full, or its name, runs it.

    @property
    def description(self) -> str:
        return f"`{self.work}`" if isinstance(self.work, str) else self.work.__doc__ or ""


def all_rows() -> dict[str, Row]:
    """Every row, by name."""
    areas = [import_module(f"{__name__}.{area.name}") for area in pkgutil.iter_modules(__path__)]
    return {row.name: row for area in areas for row in area.ROWS}
