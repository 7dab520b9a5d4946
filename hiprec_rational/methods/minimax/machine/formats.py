"""The floating-point formats that coefficients can be asked to have."""

from dataclasses import dataclass
from numbers import Integral

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import ZERO_EXPONENT
from hiprec_rational.errors import InputError
from hiprec_rational.limits import check_integer

# The lattice has entries of about this length, and its reduction slows with their square.
MAX_COEFFICIENT_BITS = 1000


@dataclass(frozen=True)
class Format:
    """The numbers k·2^e, with |k| < 2^bits and e ≥ `least_exponent`, below 2^`top_exponent`."""

    name: str | int
    bits: int
    least_exponent: int = ZERO_EXPONENT
    top_exponent: int = -ZERO_EXPONENT

    def last_place(self, value: mpfr) -> int:
        """The binary exponent of the spacing of the format's numbers at a nonzero value."""
        return max(gmpy2.get_exp(value) - self.bits, self.least_exponent)

    def holds(self, value: mpfr) -> bool:
        """Whether the value is one of the format's numbers."""
        if not value:
            return True
        mantissa, exponent = value.as_mantissa_exp()
        lowest_bit = exponent + gmpy2.bit_scan1(mantissa)
        return lowest_bit >= self.last_place(value) and gmpy2.get_exp(value) <= self.top_exponent

    def __str__(self) -> str:
        return self.name if isinstance(self.name, str) else f"{self.bits} bits"


_IEEE = {"double": Format("double", 53, -1074, 1024), "single": Format("single", 24, -149, 128)}


def as_format(value: str | int) -> Format:
    """A format from its name, or from a count of bits, which has no limit on the exponent."""
    if isinstance(value, str) and value.lower() in _IEEE:
        return _IEEE[value.lower()]
    if isinstance(value, str) and value.isdecimal() and len(value) < 10:
        value = int(value)
    if not isinstance(value, Integral):
        raise InputError(
            f"coefficients must be 'double', 'single' or a count of bits, not {value!r:.60}."
        )
    bits = check_integer("The count of bits", value, 2, MAX_COEFFICIENT_BITS)
    return Format(bits, bits)
