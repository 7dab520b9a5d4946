"""From a sweep file to the settings of its runs, all checked before any of them starts."""

import math
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike, read_bytes
from hiprec_rational.limits import MAX_SAMPLES, check_integer
from hiprec_rational.problem.points import Points, make_points
from hiprec_rational.studies.sweep.keys import KEYS, check_name

MAX_RUNS = 100_000

Settings: TypeAlias = dict[str, Any]  # One run's keys and values, as JSON holds them.

_POINT_KEYS = ("points", "count", "inner", "origin", "endpoints")
_TRUNCATION_KEYS = ("order", "tol")
_NEEDED = {
    "loewner": ["count"],
    "spectrum": ["count"],
    "iterate": ["count", "order"],
    "minimax": ["order"],
    "newman": ["order"],
}


@dataclass(frozen=True)
class Batch:
    """Runs for one worker. Loewner runs that differ only in order or tolerance share an SVD.

    `reserve` is the largest of their orders in the whole grid. It stays when finished runs are
    taken out, so that a resumed batch refines the same subspace and gives the same bits.
    """

    runs: tuple[Settings, ...]
    reserve: int | None


def read_grid(source: PathLike | Mapping[str, Any]) -> list[Settings]:
    """The distinct runs of a TOML file, or of a mapping with the same keys."""
    if isinstance(source, Mapping):
        return _expand(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A grid is a TOML file or a dict, not {source!r:.60}.")
    content = read_bytes(source)
    try:
        # Floats stay text, so that 1e-400 and 0.1 are exact.
        return _expand(tomllib.loads(content.decode("utf-8-sig"), parse_float=_float_text))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}.") from error


def batches(runs: Iterable[Settings]) -> list[Batch]:
    groups: dict[str, list[Settings]] = {}
    for settings in runs:
        varying = _TRUNCATION_KEYS if settings["method"] == "loewner" else ()
        shared = {key: value for key, value in settings.items() if key not in varying}
        groups.setdefault(repr(shared), []).append(settings)
    return [
        Batch(tuple(group), max((run["order"] for run in group if "order" in run), default=None))
        for group in groups.values()
    ]


def points_of(settings: Settings) -> Points:
    options = {key: settings[key] for key in ("inner", "origin", "endpoints") if key in settings}
    kind, count = settings["points"], settings["count"]
    return make_points(kind, count, interval=settings["interval"], **options)


def checked_values(name: str, value: Any) -> list[Any]:
    """The values that a key is given, as a run's settings hold them."""
    return [KEYS[name].check(name, item) for item in _items(name, value)]


def _float_text(text: str) -> str:
    return text.replace("_", "")


def _expand(source: Mapping[str, Any]) -> list[Settings]:
    """Each [[grid]] table is one grid, and the keys above them are shared by all."""
    shared = _axes({key: value for key, value in source.items() if key != "grid"})
    tables = source.get("grid", {})
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("grid must be a table of keys, or a list of such tables.")
    own = [_axes(table) for table in tables or [{}]]
    grids = [{**shared, **axes} for axes in own]
    for axes, grid in zip(own, grids, strict=True):
        _check_used(axes, _methods([grid]))
    _check_used(shared, _methods(grids))
    boxes = [_box(grid, method) for grid in grids for method in _methods([grid])]
    size = sum(math.prod(map(len, box.values())) for box in boxes)
    if size > MAX_RUNS:
        raise InputError(f"The grid has {size} runs, which is past the limit of {MAX_RUNS}.")
    return list({repr(run): run for box in boxes for run in _runs(box)}.values())


def _axes(table: Mapping[str, Any]) -> dict[str, list[Any]]:
    """For each key, the list of its checked values."""
    for name in table:
        check_name(name, KEYS)
    return {name: checked_values(name, value) for name, value in table.items()}


def _items(name: str, value: Any) -> list[Any]:
    """A value, a range, or a list of both."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    listed = value if isinstance(value, list | tuple) else [value]
    if name == "interval" and listed and not isinstance(listed[0], list | tuple):
        return [value]
    items: list[Any] = []
    for item in listed:
        span = _range(name, item) if isinstance(item, Mapping) else item
        items += span[: MAX_RUNS + 1] if isinstance(span, range) else [span]
        if len(items) > MAX_RUNS:
            raise InputError(f"{name} has more values than the limit of {MAX_RUNS} runs.")
    if not items:
        raise InputError(f"{name} has no values.")
    return items


def _range(name: str, table: Mapping[str, Any]) -> range:
    """`{ from = 6, to = 40, step = 2 }`, with both ends included."""
    for key in table:
        check_name(key, ("from", "to", "step"), f"key in the range of {name}:")
    if "from" not in table or "to" not in table:
        raise InputError(f"The range of {name} needs both 'from' and 'to'.")
    first = check_integer(f"{name}.from", table["from"], 0, MAX_SAMPLES)
    last = check_integer(f"{name}.to", table["to"], first, MAX_SAMPLES)
    step = check_integer(f"{name}.step", table.get("step", 1), 1, MAX_SAMPLES)
    return range(first, last + 1, step)


def _methods(grids: list[dict[str, list[Any]]]) -> list[str]:
    default = [KEYS["method"].default]
    return list(dict.fromkeys(name for grid in grids for name in grid.get("method", default)))


def _check_used(names: Iterable[str], methods: list[str]) -> None:
    for name in names:
        if not set(KEYS[name].methods) & set(methods):
            raise InputError(
                f"{name} does not apply to {' or '.join(methods)}, "
                f"only to {', '.join(KEYS[name].methods)}."
            )


def _box(grid: dict[str, list[Any]], method: str) -> dict[str, list[Any]]:
    """The values of each key that applies to one method."""
    own_samples = method == "aaa" and not any(name in grid for name in _POINT_KEYS)
    box = {
        name: grid.get(name, [key.default])
        for name, key in KEYS.items()
        if method in key.methods and not (own_samples and name in _POINT_KEYS)
    }
    for name in _NEEDED.get(method, [] if own_samples else ["count"]):
        if name not in grid:
            raise InputError(f"The key {name!r} is missing, and {method} needs it.")
    if all(name in grid and name in box for name in _TRUNCATION_KEYS):
        raise InputError("Give order or tol, not both. Two [[grid]] tables can have one each.")
    if method == "iterate" and "partition" not in grid:
        box["partition"] = ["same"]  # As `iterate` itself has it.
    return {**box, "method": [method]}


def _runs(box: dict[str, list[Any]]) -> Iterator[Settings]:
    checked = set()
    for values in product(*box.values()):
        settings = {key: value for key, value in zip(box, values, strict=True) if value is not None}
        if settings["backend"] == "float64":
            settings.pop("digits", None)  # Doubles have one precision.
        recipe = repr([settings.get(key) for key in ("interval", *_POINT_KEYS)])
        if "count" in settings and recipe not in checked:
            points_of(settings)
            checked.add(recipe)
        yield settings
