"""A sweep's results as a tidy table: a row for each run, a column for each setting or result."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.text import to_json
from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike, write_atomically
from hiprec_rational.io.saving.models import model_from_dict
from hiprec_rational.io.saving.numbers import decode_number
from hiprec_rational.io.saving.results import SavedFit
from hiprec_rational.studies.sweep import display
from hiprec_rational.studies.sweep.grid import checked_values
from hiprec_rational.studies.sweep.keys import KEYS, check_name
from hiprec_rational.studies.sweep.runs import Record
from hiprec_rational.studies.sweep.spreadsheet import as_csv, as_text

# The columns after the settings, each with its name in a record.
_RESULTS = {
    "fitted_order": "order",
    "working_digits": "digits",
    "verified_digits": "verified_digits",
    "max_error": "max_error",
    "max_error_at": "max_error_at",
    "max_error_inside": "max_error_inside",
    "proved_lower": "proved_lower",
    "proved_upper": "proved_upper",
}
COLUMNS = (*KEYS, "status", *_RESULTS, "message")


class Run(Mapping[str, Any]):
    """One row: a read-only mapping from each column to its value, or to None."""

    def __init__(self, record: Record) -> None:
        self._record, self._result = record, record.get("result", {})

    def __getitem__(self, column: str) -> Any:
        if column in KEYS:
            value = self._record["settings"].get(column)
            return tuple(value) if isinstance(value, list) else value
        if column == "status":
            return "failed" if "error" in self._record else "ok"
        if column == "message":
            return self._record.get("error") or " ".join(self._result["warnings"]) or None
        return _decode(self._result.get(_RESULTS[column]))

    def __iter__(self) -> Iterator[str]:
        return iter(COLUMNS)

    def __len__(self) -> int:
        return len(COLUMNS)

    def __reduce__(self) -> tuple[Any, ...]:
        return Run, (self._record,)

    def __repr__(self) -> str:
        cells = (f"{k}={as_text(v, display.DIGITS)}" for k, v in self.items() if v is not None)
        return f"Run({', '.join(cells)})"

    @cached_property
    def fit(self) -> SavedFit:
        """The stored model, as `load` would return it."""
        if "model" not in self._result:
            cause = self._record.get("error", "It is a spectrum.")
            raise InputError(f"This run has no model. {cause}")
        return model_from_dict(self._result["model"])

    @property
    def singular_values(self) -> list[Any]:
        """Those of the Loewner matrix, or [] for a method that has none."""
        if "model" in self._result:
            return list(getattr(self.fit, "singular_values", []))
        return [_decode(value) for value in self._result.get("singular_values", [])]

    @property
    def history(self) -> list[Any]:
        """The steps of `iterate` or `aaa`, with the attributes that they have there, or []."""
        return list(getattr(self.fit, "history", [])) if "model" in self._result else []

    @property
    def seconds(self) -> float:
        """CPU time. The first run of those that share an SVD pays for it."""
        return self._record["milliseconds"] / 1000

    @property
    def versions(self) -> dict[str, str]:
        """Of Python and the libraries that computed the run."""
        return dict(self._record["versions"])

    def _sort_key(self) -> list[tuple[Any, ...]]:
        return [() if self[name] is None else (self[name],) for name in KEYS]


class SweepTable:
    """Rows of runs. `table[3]` is a row, and `table["max_error"]` a column.

    Computed numbers are mpmath numbers with every bit. `pandas.DataFrame(list(table))` gives a
    data frame.
    """

    columns = COLUMNS

    def __init__(self, runs: Iterable[Run], *, computed: int = 0, damaged: int = 0) -> None:
        self._runs, self._computed, self._damaged = tuple(runs), computed, damaged

    @property
    def computed(self) -> int:
        """How many runs the call computed. The others came from the store."""
        return self._computed

    @property
    def damaged(self) -> int:
        """How many records were damaged: `sweep` computes them again, `load_sweep` omits them."""
        return self._damaged

    def __len__(self) -> int:
        return len(self._runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self._runs)

    def __getitem__(self, key: str | int | slice) -> Any:
        if isinstance(key, str):
            check_name(key, COLUMNS, "column")
            return [run[key] for run in self]
        return SweepTable(self._runs[key]) if isinstance(key, slice) else self._runs[key]

    def where(self, **wanted: Any) -> "SweepTable":
        """The rows that have each given value, or one of a list of values."""
        choices = {check_name(k, COLUMNS, "column"): _choices(k, v) for k, v in wanted.items()}
        return SweepTable(run for run in self if all(run[k] in v for k, v in choices.items()))

    def to_csv(self, path: PathLike) -> None:
        """Write every column, with the exact decimal value of each computed number."""
        write_atomically(path, as_csv(COLUMNS, self))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        rows = (
            to_json({k: v for k, v in run.items() if v is not None}, run["working_digits"] or 1)
            for run in self
        )
        counts = {"computed": self.computed, "damaged": self.damaged}
        return {**counts, "failed": self["status"].count("failed"), "runs": list(rows)}

    def __repr__(self) -> str:
        return display.as_plain_text(self._runs)

    def _repr_html_(self) -> str:
        return display.as_html(self._runs)


def _decode(data: Any) -> Any:
    return data if data is None or isinstance(data, int) else to_mpmath(decode_number(data))


def _choices(column: str, wanted: Any) -> list[Any]:
    """Values as the table holds them, so that 1e-13 finds "1e-13"."""
    if column not in KEYS or wanted is None:
        return list(wanted) if isinstance(wanted, list | tuple | range) else [wanted]
    values = checked_values(column, wanted)
    return [tuple(value) if isinstance(value, list) else value for value in values]
