"""The keys of a sweep file: what each accepts, its default, and the methods that it applies to."""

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
    MAX_SAMPLES,
    MAX_STEPS,
    check_choice,
    check_integer,
)
from hiprec_rational.linalg.backends.interface import BACKENDS
from hiprec_rational.methods.iterate import RULES
from hiprec_rational.methods.loewner import PARTITIONS
from hiprec_rational.problem.constants import as_constant, as_tolerance
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.points import KINDS

METHODS = ("loewner", "spectrum", "iterate", "aaa", "minimax", "newman")

_PARTITIONED = ("loewner", "spectrum", "iterate")
_SAMPLED = (*_PARTITIONED, "aaa")
_GENERAL = (*_SAMPLED, "minimax")
_FITTING = ("loewner", "iterate", "aaa", "minimax", "newman")
# What the commands call these.
_SYNONYMS = {"degree": "order", "type": "order", "n": "order", "precision": "digits"}

Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Key:
    check: Check  # Returns the value as JSON holds it, or raises InputError.
    methods: Collection[str]
    default: Any = None  # Defaults are part of a run's identity, so a new key must have None.


def _choice(choices: Collection[str]) -> Check:
    return partial(check_choice, choices=choices)


def _integer(low: int, high: int) -> Check:
    return partial(check_integer, low=low, high=high)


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


KEYS = {
    "method": Key(_choice(METHODS), METHODS, "loewner"),
    "function": Key(_expression, _GENERAL, "abs(x)"),
    "interval": Key(_interval, _GENERAL, ["-1", "1"]),
    "points": Key(_choice(KINDS), _SAMPLED, "newman"),
    "count": Key(_integer(1, MAX_SAMPLES), _SAMPLED),
    "inner": Key(_tolerance, _SAMPLED),
    "origin": Key(_flag, _SAMPLED, True),
    "endpoints": Key(_flag, _SAMPLED, False),
    "partition": Key(_choice(PARTITIONS), _PARTITIONED, "alternating"),
    "weight": Key(_expression, ["minimax"]),
    "relative": Key(_flag, ["minimax"]),
    "lawson": Key(_integer(0, MAX_STEPS), ["aaa"]),
    "rule": Key(_choice(RULES), ["iterate"]),
    "target": Key(_tolerance, ["iterate"]),
    "max_steps": Key(_integer(0, MAX_STEPS), ["iterate"]),
    "backend": Key(_choice(BACKENDS), METHODS, "fast"),
    "digits": Key(_digits, METHODS),
    "verify": Key(_integer(1, MAX_DIGITS), METHODS),
    "force": Key(_flag, _FITTING),
    "tol": Key(_tolerance, ["loewner", "aaa"]),
    "order": Key(_integer(0, MAX_ORDER), _FITTING),
    "numerator_degree": Key(_integer(0, MAX_ORDER), ["minimax"]),
}


def check_name(name: Any, known: Collection[str], what: str = "key") -> str:
    """Return `name` if it is known. Otherwise refuse it, and suggest what was meant."""
    if name in known:
        return name
    word = str(name).lower()
    meant = [_SYNONYMS[word]] if word in _SYNONYMS else get_close_matches(word, known, 1)
    if meant and meant[0] in known:
        raise InputError(f"Unknown {what} {name!r:.60}. Did you mean {meant[0]!r}?")
    raise InputError(f"Unknown {what} {name!r:.60}. Choose from: {', '.join(known)}.")
