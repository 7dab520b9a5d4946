"""A sweep's results as a tidy table: a row for each run, a column for each setting or result."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, overload

from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.public_types import Real
from hiprec_rational.arithmetic.text import to_json
from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike, write_atomically
from hiprec_rational.io.saving.models import model_from_dict
from hiprec_rational.io.saving.numbers import decode_number
from hiprec_rational.io.saving.results import SavedFit
from hiprec_rational.limits import check_flag
from hiprec_rational.methods.table import METHODS
from hiprec_rational.pickles import Portable
from hiprec_rational.plotting import Plottable, References, draw
from hiprec_rational.studies.sweep import display
from hiprec_rational.studies.sweep.grid import checked_values
from hiprec_rational.studies.sweep.keys import KEYS, check_name
from hiprec_rational.studies.sweep.runs import Record
from hiprec_rational.studies.sweep.spreadsheet import as_csv, as_frame, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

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
    "rms_error": "rms_error",
}
# These keep their places, for programs that read a CSV file by position. The others follow.
_FIXED_COLUMNS = (
    "method function interval points count inner origin endpoints partition weight relative lawson "
    "rule target max_steps backend digits verify force tol order numerator_degree status "
    "fitted_order working_digits verified_digits max_error max_error_at max_error_inside message"
)
COLUMNS = tuple(dict.fromkeys([*_FIXED_COLUMNS.split(), *KEYS, *_RESULTS]))
LONG_COLUMNS = (*COLUMNS, "k", "singular_value")

_COUNTS = ("fitted_order", "working_digits", "verified_digits", "digits", "numerator_degree", "k")
_OPTION_TYPES = {"integer": int, "type": int, "tolerance": float}
# The type of each column of numbers in a data frame.
_NUMERIC: dict[str, type] = {
    **dict.fromkeys([*_RESULTS, "singular_value"], float),
    **dict.fromkeys(_COUNTS, int),
    **{
        option.key: _OPTION_TYPES[option.kind]
        for method in METHODS.values()
        for option in method.all_options
        if option.kind in _OPTION_TYPES
    },
}


class Run(Portable, Plottable, Mapping[str, Any]):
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
        if column == "rms_error":  # A record holds it only in the model.
            return _decode(self._result.get("model", {}).get("errors", {}).get(column))
        return _decode(self._result.get(_RESULTS[column]))

    def __iter__(self) -> Iterator[str]:
        return iter(COLUMNS)

    def __len__(self) -> int:
        return len(COLUMNS)

    def __reduce__(self) -> tuple[Any, ...]:
        return Run, (self._record,)

    def __repr__(self) -> str:
        return _row_text(self)

    @cached_property
    def fit(self) -> SavedFit:
        """The stored model, as `load` would return it."""
        if "model" not in self._result:
            cause = self._record.get("error", "It is a spectrum.")
            raise InputError(f"This run has no model. {cause}")
        return model_from_dict(self._result["model"])

    @property
    def singular_values(self) -> list[Real]:
        """Those of the Loewner matrix, or [] for a method that has none."""
        return list(self._singular_values)

    @cached_property
    def _singular_values(self) -> list[Real]:
        if "model" in self._result:
            return list(getattr(self.fit, "singular_values", None) or [])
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


class SingularValue(Mapping[str, Any]):
    """One row of the long form: a run's columns, the index `k` from 1, and `singular_value`."""

    def __init__(self, run: Run, k: int) -> None:
        self._run, self._k = run, k

    def __getitem__(self, column: str) -> Any:
        if column == "singular_value":
            return self._run._singular_values[self._k - 1]
        return self._k if column == "k" else self._run[column]

    def __iter__(self) -> Iterator[str]:
        return iter(LONG_COLUMNS)

    def __len__(self) -> int:
        return len(LONG_COLUMNS)

    def __repr__(self) -> str:
        return _row_text(self)


Row = TypeVar("Row", Run, SingularValue)


class Table(Portable, ABC, Generic[Row]):
    """Rows that share their columns. `table[3]` is a row, and `table["max_error"]` a column.

    Computed numbers are mpmath numbers with every bit.
    """

    columns: tuple[str, ...]

    def __init__(self, runs: Iterable[Row]) -> None:
        self._runs: tuple[Row, ...] = tuple(runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __iter__(self) -> Iterator[Row]:
        return iter(self._runs)

    @overload
    def __getitem__(self, key: str) -> list[Any]: ...
    @overload
    def __getitem__(self, key: int) -> Row: ...
    @overload
    def __getitem__(self, key: slice) -> Self: ...
    def __getitem__(self, key: str | int | slice) -> list[Any] | Row | Self:
        if isinstance(key, str):
            check_name(key, self.columns, "column")
            return [row[key] for row in self]
        return type(self)(self._runs[key]) if isinstance(key, slice) else self._runs[key]

    def where(self, **wanted: Any) -> Self:
        """The rows that have each given value, or one of a list of values."""
        choices = {check_name(k, self.columns, "column"): _choices(k, v) for k, v in wanted.items()}
        return type(self)(row for row in self if all(row[k] in v for k, v in choices.items()))

    @abstractmethod
    def long(self) -> "LongTable":
        """The long form, with a row for each singular value of each run that has any."""

    def to_csv(self, path: PathLike, *, long: bool = False) -> None:
        """Write every column, with the exact decimal value of each computed number.

        `long` writes a row for each singular value.
        """
        table = self.long() if check_flag("long", long) else self
        write_atomically(path, as_csv(table.columns, table))

    def to_pandas(self, *, long: bool = False, exact: bool = False) -> "DataFrame":
        """The table as a pandas data frame, in which counts are integers and other numbers floats.

        `long` gives a row for each singular value. `exact` keeps the mpmath numbers, and the text
        of tolerances, with every digit. Errors and singular values also get columns such as
        `log10_max_error`, which serve at any size: a value beyond the range of doubles is NaN in
        its own column, with a warning.

        >>> from tempfile import TemporaryDirectory
        >>> import hiprec_rational as hr
        >>> with TemporaryDirectory() as folder:
        ...     table = hr.sweep({"method": "newman", "order": [5, 9]}, out=folder, workers=0)
        >>> table.to_pandas()["max_error"].dtype
        dtype('float64')
        """
        table = self.long() if check_flag("long", long) else self
        return as_frame(table.columns, table._runs, _NUMERIC, check_flag("exact", exact))

    def __repr__(self) -> str:
        return display.as_plain_text(self._runs)

    def _repr_html_(self) -> str:
        return display.as_html(self._runs)


class LongTable(Table[SingularValue]):
    """A row for each singular value: its run's columns, `k` and `singular_value`."""

    columns = LONG_COLUMNS

    def long(self) -> "LongTable":
        """The table itself."""
        return self

    def plot(self, kind: str | None = "singular_values", **options: Any) -> "Figure":
        """Draw the whole spectrum of each run that has a row here, as `SweepTable.plot` does."""
        runs = {id(row._run): row._run for row in self}
        return SweepTable(runs.values()).plot(kind, **options)


class SweepTable(Table[Run]):
    """The runs of a sweep. `table[3]` is a run, and `table["max_error"]` a column.

    The columns are the grid's keys, which are None where they are not given or do not apply, and:

    - `status`, "ok" or "failed", and `message`, the cause of a failure or the warnings;
    - `fitted_order` and `working_digits`, which the method may have chosen;
    - `verified_digits`, `max_error`, `max_error_at`, `max_error_inside` and `rms_error`, as
      in a fit;
    - `proved_lower` and `proved_upper`, for a run with `certify`.

    Computed numbers are mpmath numbers with every bit.
    """

    columns = COLUMNS

    def __init__(self, runs: Iterable[Run], *, computed: int = 0, damaged: int = 0) -> None:
        super().__init__(runs)
        self._computed, self._damaged = computed, damaged

    @property
    def computed(self) -> int:
        """How many runs the call computed. The others came from the store."""
        return self._computed

    @property
    def damaged(self) -> int:
        """How many records were damaged: `sweep` computes them again, `load_sweep` omits them."""
        return self._damaged

    def long(self) -> LongTable:
        """The long form, with a row for each singular value of each run that has any.

        It has the further columns `k`, from 1, and `singular_value`, which is not normalised.
        """
        return LongTable(
            SingularValue(run, k + 1) for run in self for k in range(len(run.singular_values))
        )

    def plot(
        self,
        kind: str | None = None,
        *,
        color: str | Sequence[str] | None = None,
        style: str | Sequence[str] | None = None,
        panels: str | Sequence[str] | None = None,
        file: PathLike | None = None,
        ax: "Axes | None" = None,
        reference: References | None = None,
        normalize: bool | None = None,
        exponents: bool = False,
    ) -> "Figure":
        """Draw the runs on Matplotlib's own logarithmic axes, and return the figure.

        By default this is the maximum error against the setting that takes the most values, or the
        singular values of a sweep of spectra. `color`, `style` and `panels` each name a key of the
        grid, or a list of keys, that chooses the colour, the dashes or the panel of a curve. The
        other keys that vary take the roles that are left, and `panels=[]` keeps to one panel.
        The other arguments are those of `hiprec_rational.plot`.

        >>> from tempfile import TemporaryDirectory
        >>> import hiprec_rational as hr
        >>> grid = {"points": ["newman", "chebyshev"], "count": 32, "order": [4, 8], "digits": 20}
        >>> with TemporaryDirectory() as folder:
        ...     figure = hr.sweep(grid, out=folder, workers=0).plot(panels="points")
        >>> [ax.get_title() for ax in figure.axes]
        ['newman', 'chebyshev']
        """
        keys = {"color": color, "style": style, "panels": panels}
        options = {"reference": reference, "normalize": normalize, "exponents": exponents}
        return draw(self, kind, file=file, ax=ax, **keys, **options)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        rows = (
            to_json({k: v for k, v in run.items() if v is not None}, run["working_digits"] or 1)
            for run in self
        )
        counts = {"computed": self.computed, "damaged": self.damaged}
        return {**counts, "failed": self["status"].count("failed"), "runs": list(rows)}


def in_order(runs: Iterable[Run]) -> list[Run]:
    """The runs sorted by their settings. One that lacks a setting comes before those with it."""
    return sorted(runs, key=lambda run: [() if run[key] is None else (run[key],) for key in KEYS])


def _row_text(row: Mapping[str, Any]) -> str:
    cells = (f"{k}={as_text(v, display.DIGITS)}" for k, v in row.items() if v is not None)
    return f"{type(row).__name__}({', '.join(cells)})"


def _decode(data: Any) -> Any:
    return data if data is None or isinstance(data, int) else to_mpmath(decode_number(data))


def _choices(column: str, wanted: Any) -> list[Any]:
    """Values as the table holds them, so that 1e-13 finds "1e-13"."""
    if column in KEYS and isinstance(wanted, list) and None in wanted:
        given = [value for value in wanted if value is not None]
        return [None, *(_choices(column, given) if given else ())]
    if column not in KEYS or wanted is None:
        return list(wanted) if isinstance(wanted, list | tuple | range) else [wanted]
    values = checked_values(column, wanted)
    return [tuple(value) if isinstance(value, list) else value for value in values]
