"""The stated limits on input, and the checks that refuse what is past them."""

from collections.abc import Collection
from numbers import Integral

from hiprec_rational.errors import InputError

MAX_DIGITS = 10_000
MAX_SAMPLES = 200_000
MAX_ORDER = 2_000
MAX_STEPS = 10_000
MAX_DECIMAL_EXPONENT = 100_000
MAX_NUMBER_LENGTH = 100_000
MAX_EXPRESSION_LENGTH = 20_000
MAX_EXPRESSION_DEPTH = 100
MAX_DENSE_ENTRIES = 20_000_000
MAX_FILE_BYTES = 500_000_000


def check_integer(name: str, value: object, low: int, high: int) -> int:
    """Return `value` if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)
    if number < low:
        raise InputError(f"{name} must be at least {low}, not {number}.")
    if number > high:
        raise InputError(f"{name} is {number}, which is past the limit of {high}.")
    return number


def check_digits(digits: object) -> int:
    """Return `digits` if it is a working precision within the limit."""
    return check_integer("digits", digits, 1, MAX_DIGITS)


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is true or false. The text "no" is neither."""
    if getattr(value, "ndim", 0) or value not in (True, False, None):
        raise InputError(f"{name} must be True or False, not {value!r:.60}.")
    return bool(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")
    return value
