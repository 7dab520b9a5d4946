"""Names for the kinds of number that users give and get back."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import mpmath
import numpy as np

# What results hold.
Real: TypeAlias = mpmath.mpf
Number: TypeAlias = mpmath.mpf | mpmath.mpc
Value: TypeAlias = Number | mpmath.matrix  # One value of a function, scalar or matrix.

# What arguments take. Text such as "0.1" or "1/3" is read exactly.
RealLike: TypeAlias = str | int | float | Fraction | Decimal | np.number | mpmath.mpf
NumberLike: TypeAlias = RealLike | complex | mpmath.mpc
NumbersLike: TypeAlias = Iterable[NumberLike] | np.ndarray | mpmath.matrix
