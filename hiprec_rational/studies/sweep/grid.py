"""From a sweep file to the settings of its runs, all checked before any of them starts."""

import hashlib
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
from hiprec_rational.io.readers.encoding import decode
from hiprec_rational.limits import MAX_SAMPLES, check_integer
from hiprec_rational.methods.options import DATA, FUNCTION, POINTS, Option
from hiprec_rational.methods.table import METHODS, Method
from hiprec_rational.studies.calls import Settings, points_of
from hiprec_rational.studies.sweep.keys import KEYS, check_name

MAX_RUNS = 100_000
TRUNCATION_KEYS = ("order", "tol")

Axes: TypeAlias = dict[str, list[Any]]  # For each key, its checked values.

_FUNCTION_KEYS, _POINT_KEYS, _DATA_KEYS = (
    {option.key for option in group} for group in (FUNCTION, POINTS, DATA)
)


@dataclass(frozen=True)
class Batch:
    """Runs for one worker. Those that differ only in order or tolerance may share an SVD.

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
        text = decode(content) if content.strip() else ""
        return _expand(tomllib.loads(text, parse_float=_float_text))
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}.") from error


def batches(runs: Iterable[Settings]) -> list[Batch]:
    """The runs, grouped for the workers."""
    groups: dict[str, list[Settings]] = {}
    for settings in runs:
        varying = TRUNCATION_KEYS if METHODS[settings["method"]].series else ()
        shared = {key: value for key, value in settings.items() if key not in varying}
        groups.setdefault(repr(shared), []).append(settings)
    return [
        Batch(tuple(group), max((run["order"] for run in group if "order" in run), default=None))
        for group in groups.values()
    ]


def data_digest(path: str) -> str:
    """A file's contents are part of a run's identity, so that new data are never passed over."""
    return hashlib.sha256(read_bytes(path)).hexdigest()


def checked_values(name: str, value: Any) -> list[Any]:
    """The values that a key is given, as a run's settings hold them."""
    return [KEYS[name].check(name, item) for item in _items(name, value)]


def _float_text(text: str) -> str:
    return text.replace("_", "")


def _expand(source: Mapping[str, Any]) -> list[Settings]:
    """Each [[grid]] table is one grid, and the keys above them are shared by all."""
    shared = {key: value for key, value in source.items() if key != "grid"}
    tables = source.get("grid", {})
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("grid must be a table of keys, or a list of such tables.")
    tables = tables or [{}]
    methods = [_methods({**shared, **table}) for table in tables]
    every_method = [method for listed in methods for method in listed]
    common = _axes(shared, every_method)
    boxes = []
    for table, listed in zip(tables, methods, strict=True):
        own = _axes(table, listed)
        boxes += [
            _box({**first, **second}, method)
            for first, second in product(common, own)
            for method in listed
        ]
    size = sum(math.prod(map(len, box.values())) for box in boxes)
    if size > MAX_RUNS:
        raise InputError(f"The grid has {size} runs, which is past the limit of {MAX_RUNS}.")
    given = {name for table in (shared, *tables) for name in table if name in KEYS}
    for name in sorted(given - {name for box in boxes for name in box}):
        raise InputError(f"No run uses {name}, since another key takes its place.")
    return list({repr(run): run for box in boxes for run in _runs(box)}.values())


def _methods(table: Mapping[str, Any]) -> list[Method]:
    names = checked_values("method", table.get("method", KEYS["method"].default))
    return [METHODS[name] for name in dict.fromkeys(names)]


def _axes(table: Mapping[str, Any], methods: list[Method]) -> list[Axes]:
    """The table's checked values. A list of types (m, n) is no product, and gives several."""
    flags = {o.command_name: o for method in methods for o in method.all_options}
    spelt = [{key: value for key, value in table.items() if key in KEYS or key not in flags}]
    for name in table.keys() - spelt[0].keys():
        if flags[name].key in table:
            raise InputError(f"{name} and {flags[name].key} are the same key. Give one of them.")
        spelt = [done | more for done in spelt for more in _as_keys(flags[name], table[name])]
    names = list(dict.fromkeys(method.name for method in methods))
    for name in spelt[0]:
        if not set(KEYS[check_name(name, KEYS)].methods) & set(names):
            raise InputError(
                f"{name} does not apply to {' or '.join(names)}, "
                f"only to {', '.join(KEYS[name].methods)}."
            )
    return [{name: checked_values(name, value) for name, value in one.items()} for one in spelt]


def _as_keys(option: Option, value: Any) -> list[dict[str, Any]]:
    """A value that is given under a flag's name, such as `degree` or `no_origin`."""
    name = option.command_name
    if option.kind == "type":
        pairs = _items(name, value)
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            raise InputError(f"{name} must be a pair of degrees or a list of pairs: {value!r:.60}.")
        return [option.settings(pair) for pair in pairs]
    values = checked_values(option.key, value)
    return [{option.key: [option.settings(item)[option.key] for item in values]}]


def _items(name: str, value: Any) -> list[Any]:
    """A value, a range, or a list of both."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    listed = value if isinstance(value, list | tuple) else [value]
    if name in ("interval", "type") and listed and not isinstance(listed[0], list | tuple):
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


def _box(grid: Axes, method: Method) -> Axes:
    """The values of each key that applies to one method, in the order of the keys."""
    unused = _unused_keys(grid, method)
    options = [o for o in method.all_options if o.key not in unused and o.yields_to not in grid]
    for option in options:
        if (option.required or option.key in ("count", "data")) and option.key not in grid:
            raise InputError(f"The key {option.key!r} is missing, and {method.name} needs it.")
    box = {option.key: grid.get(option.key, [option.default]) for option in options}
    if all(name in grid and name in box for name in TRUNCATION_KEYS):
        raise InputError("Give order or tol, not both. Two [[grid]] tables can have one each.")
    if "numerator_degree" in grid and method.name in KEYS["numerator_degree"].methods:
        box["numerator_degree"] = grid["numerator_degree"]
    return {"method": [method.name]} | {name: box[name] for name in KEYS if name in box}


def _unused_keys(grid: Axes, method: Method) -> set[str]:
    """The keys of the sources that this grid does not draw on."""
    if "interval" in grid and "domain" in grid:
        raise InputError("Give interval or domain, not both.")
    if grid.keys() & _DATA_KEYS and "data" in method.sources:
        return _FUNCTION_KEYS | _POINT_KEYS
    own_samples = "function" in method.sources and not grid.keys() & _POINT_KEYS
    replaced = {"interval"} if "domain" in grid else set()
    return _DATA_KEYS | replaced | (_POINT_KEYS if own_samples else set())


def _runs(box: Axes) -> Iterator[Settings]:
    checked = set()
    digests = {path: data_digest(path) for path in box.get("data", [])}
    for values in product(*box.values()):
        settings = {key: value for key, value in zip(box, values, strict=True) if value is not None}
        if settings["backend"] == "float64":
            settings.pop("digits", None)  # Doubles have one precision.
        if "data" in settings:
            settings["data_sha256"] = digests[settings["data"]]
        recipe = repr([settings.get(key) for key in ("interval", "domain", *_POINT_KEYS)])
        if "count" in settings and recipe not in checked:
            points_of(settings)
            checked.add(recipe)
        yield settings
