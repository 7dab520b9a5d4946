"""The keys of a sweep file: what each accepts, its default, and the methods that it applies to."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any

from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.arithmetic.precision import DOUBLE_DIGITS
from hiprec_rational.arithmetic.text import decimal
from hiprec_rational.errors import InputError
from hiprec_rational.limits import (
    MAX_DIGITS,
    MAX_NUMBER_LENGTH,
    MAX_ORDER,
    check_choice,
    check_integer,
)
from hiprec_rational.methods.options import Option
from hiprec_rational.methods.table import METHODS
from hiprec_rational.problem.constants import as_constant, as_tolerance
from hiprec_rational.problem.domain import as_domain, as_interval
from hiprec_rational.problem.function import as_function

# What other methods' commands, and other tools, call these.
_SYNONYMS = {"degree": "order", "type": "order", "n": "order", "precision": "digits"}
# The last key varies fastest among the runs, so that the runs of one curve stand together.
_LAST_KEYS = ("backend", "digits", "verify", "force", "tol", "order", "numerator_degree")

Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Key:
    """A sweep key, gathered from the options of that name in the table of methods."""

    check: Check  # Returns the value as JSON holds it, or raises InputError.
    methods: tuple[str, ...]
    default: Any = None


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r:.60}.")
    return value


def _expression(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(
            f"{name} must be an expression as text, which can be stored, not {value!r:.60}."
        )
    as_function(value)
    return value.strip()


def _as_text(name: str, value: Any) -> str:
    """A constant as exact text, the same however its value was written.

    A float stands for its shortest decimal, as it does in TOML.
    """
    if isinstance(value, bool):
        raise InputError(f"{name} must be a number, not {value!r}.")
    constant = as_constant(str(value) if isinstance(value, float) else value, name)
    if isinstance(constant, str | float):
        return str(constant).strip()
    length = max(constant.numerator.bit_length(), constant.denominator.bit_length())
    text = decimal(constant, max(length, DOUBLE_DIGITS)).replace(".0e", "e")
    return text if len(text) < MAX_NUMBER_LENGTH and exact(text) == constant else str(constant)


def _tolerance(name: str, value: Any) -> str:
    text = _as_text(name, value)
    as_tolerance(text, name)
    return text


def _interval(name: str, value: Any) -> list[str]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{name} must be a pair of ends, such as [-1, 1], not {value!r:.60}.")
    ends = [_as_text(f"An end of the {name}", end) for end in value]
    as_interval(ends)
    return ends


def _digits(name: str, value: Any) -> int | None:
    return None if value in ("auto", None) else check_integer(name, value, 1, MAX_DIGITS)


def _method(name: str, value: Any) -> str:
    """As the command spells it, or as Python does."""
    return check_choice(name, value.replace("_", "-") if isinstance(value, str) else value, METHODS)


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike):
        raise InputError(f"{name} must be text, not {value!r:.60}.")
    return str(value)


def _domain(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, such as 'disc(0, 1)', not {value!r:.60}.")
    return str(as_domain(value).text)


_CHECKS: dict[str, Check] = {
    "flag": _flag,
    "digits": _digits,
    "tolerance": _tolerance,
    "expression": _expression,
    "text": _text,
    "file": _text,
    "interval": _interval,
    "domain": _domain,
}


def _check_of(option: Option) -> Check:
    if option.kind == "choice":
        return partial(check_choice, choices=option.choices)
    low, high = option.bounds
    return _CHECKS.get(option.kind) or partial(check_integer, low=low, high=high)


def _gathered_keys() -> dict[str, Key]:
    keys = {"method": Key(_method, tuple(METHODS), "loewner")}
    numerator = Option("numerator_degree", "integer", "", bounds=(0, MAX_ORDER))
    for method in METHODS.values():
        has_type = any(option.kind == "type" for option in method.options)
        for option in (*method.all_options, *[numerator] * has_type):
            key = keys.get(option.key, Key(_check_of(option), (), option.default))
            keys[option.key] = Key(key.check, (*key.methods, method.name), key.default)
    first = [name for name in keys if name not in _LAST_KEYS]
    return {name: keys[name] for name in (*first, *_LAST_KEYS)}


KEYS = _gathered_keys()


def check_name(name: Any, known: Collection[str], what: str = "key") -> str:
    """Return `name` if it is known. Otherwise refuse it, and suggest what was meant."""
    if name in known:
        return name
    word = str(name).lower()
    meant = [_SYNONYMS[word]] if word in _SYNONYMS else get_close_matches(word, known, 1)
    if meant and meant[0] in known:
        raise InputError(f"Unknown {what} {name!r:.60}. Did you mean {meant[0]!r}?")
    raise InputError(f"Unknown {what} {name!r:.60}. Choose from: {', '.join(known)}.")
