"""Exact products of integer matrices, by residues and the Chinese remainder theorem.

Matrices of p digits need about p²/2 products of digit planes, but only about 2p products of their
residues modulo primes of 21 to 23 bits (as in FLINT's `fmpz_mat_mul_blas`, and the second Ozaki
scheme). The conversions are themselves products with small tables, so BLAS does most of the work.
"""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.linalg.products.digits import WIDTH, wide
from hiprec_rational.linalg.products.threads import all_threads

# With larger primes, or more of them, the sums in the conversions could pass 2^53.
_PRIME_BITS, MAX_PRIMES = 23, 1000
# Entries of a temporary array that stays in the processor's cache.
_CACHED_ENTRIES = 150_000
# Reducing one number modulo a prime takes about as long as this many multiplications in BLAS.
_REDUCTION_COST = 50
_THREADED_COST = 2 * 10**6  # Multiplications in the least product that repays waking threads.
# Digits below the last one wanted, which keep the error of leaving out the rest below a half.
SPARE_DIGITS = 2


@dataclass(frozen=True)
class _Tables:
    primes: Array  # A column, with product M.
    inverses: Array  # Of M/prime, modulo each prime.
    powers: Array  # 2^(WIDTH·k) modulo each prime, for k descending to 0.
    cofactors: Array  # The digits of each M/prime, and lastly of −M, in columns.


def prime_count(digits: int, terms: int) -> int:
    """How many primes determine a sum of `terms` products whose factors total `digits`."""
    bits = WIDTH * digits + math.log2(terms) + 2
    # A thousand primes all lie within this fraction of a bit of the largest.
    return math.ceil(bits / (math.log2(_largest_modulus(terms)) - 0.03))


def cost(primes: int, depths: tuple[int, int, int], sizes: tuple[int, int, int]) -> float:
    """The multiplications that the conversions are worth, for the two factors and the result."""
    reductions = _REDUCTION_COST * (sizes[0] + sizes[1] + 3 * sizes[2])
    return primes * (reductions + float(np.dot(depths, sizes)))


def product(left: Array, right: Array, dropped: int, terms: int) -> Array:
    """The digits of left·right, before their carry, and without the last `dropped` of them.

    `terms` is the count of real products in each sum. The last `SPARE_DIGITS` are inexact.
    """
    tables = _tables(len(left), len(right), _ceiling_power(terms))
    return _digits(_products(_residues(left, tables), _residues(right, tables)), tables, dropped)


def gram(digits: Array, dropped: int, terms: int) -> Array:
    """As `product`, for the adjoint of a matrix times the matrix."""
    tables = _tables(len(digits), len(digits), _ceiling_power(terms))
    residues = _residues(digits, tables)
    # NumPy sees that a real array meets its own transpose, and computes half the product.
    left = residues.conj() if np.iscomplexobj(residues) else residues
    return _digits(_products(left.swapaxes(1, 2), residues), tables, dropped)


def _products(left: Array, right: Array) -> Array:
    """Only these are threaded: on a busy machine, the conversions' small calls would each wait."""
    with all_threads() if left[0].size * right.shape[2] > _THREADED_COST else nullcontext():
        return left @ right


def _ceiling_power(terms: int) -> int:
    return 1 << (terms - 1).bit_length()


def _largest_modulus(terms: int) -> int:
    """Residues are at most half of it in size, and their products must sum to well below 2^53."""
    return int(0.99 * min(math.sqrt(2**55 / _ceiling_power(terms)), 2**_PRIME_BITS))


@lru_cache(maxsize=256)
def _tables(left_depth: int, right_depth: int, terms: int) -> _Tables:
    primes = [int(gmpy2.prev_prime(_largest_modulus(terms)))]
    while len(primes) < prime_count(left_depth + right_depth, terms):
        primes.append(int(gmpy2.prev_prime(primes[-1])))
    modulus, column = math.prod(primes), np.array(primes, float)[:, None]
    powers = np.ones((max(left_depth, right_depth), len(primes), 1))
    for k in range(len(powers) - 2, -1, -1):
        powers[k] = _reduced(powers[k + 1] * 2**WIDTH, column)
    inverses = np.array([pow(modulus // prime, -1, prime) for prime in primes], float)[:, None]
    # Every product's digits begin at the same place, which is above the first digit of M.
    depth, half = left_depth + right_depth + 3, 2 ** (WIDTH - 1)
    offset = sum(half << WIDTH * k for k in range(depth))
    numbers = np.array([*(modulus // prime for prime in primes), -modulus], object) + offset
    cofactors = [(numbers >> WIDTH * k) % 2**WIDTH - half for k in reversed(range(depth))]
    return _Tables(column, inverses, powers[:, :, 0].T.copy(), np.array(cofactors, float))


def _reduced(values: Array, primes: Array, out: Array | None = None) -> Array:
    """The residues of least size of each row modulo that row's prime: in place, or in `out`."""
    multiples = values * (1 / primes)
    np.rint(multiples, out=multiples)
    multiples *= primes
    return np.subtract(values, multiples, out=values if out is None else out)


def _chunks(count: int, tables: _Tables) -> list[slice]:
    width = max(_CACHED_ENTRIES // len(tables.primes), 256)
    return [slice(start, start + width) for start in range(0, count, width)]


def _residues(digits: Array, tables: _Tables) -> Array:
    if digits.strides[1] < digits.strides[2]:  # A transpose is cheaper to read as it is stored.
        return _residues(digits.swapaxes(1, 2), tables).swapaxes(1, 2)
    kind, powers = np.result_type(digits, float), tables.powers[:, -len(digits) :]
    flat = np.ascontiguousarray(digits).view(digits.real.dtype).reshape(len(digits), -1)
    residues = np.empty((len(powers), flat.shape[1]))
    for chunk in _chunks(flat.shape[1], tables):
        _reduced(powers @ wide(flat[:, chunk]), tables.primes, out=residues[:, chunk])
    return residues.view(kind).reshape(len(powers), *digits.shape[1:])


def _digits(residues: Array, tables: _Tables, dropped: int) -> Array:
    """x = Σ y_i·M/p_i − k·M, where y_i = x·(M/p_i)⁻¹ mod p_i, and k is nearest to Σ y_i/p_i."""
    flat = np.ascontiguousarray(residues).view(float).reshape(len(residues), -1)
    cofactors = tables.cofactors[: len(tables.cofactors) - dropped]
    digits, reciprocals = np.empty((len(cofactors), flat.shape[1])), 1 / tables.primes.T
    for chunk in _chunks(flat.shape[1], tables):
        y = np.empty((len(flat) + 1, flat[:, chunk].shape[1]))
        _reduced(flat[:, chunk], tables.primes, out=y[:-1])
        y[:-1] *= tables.inverses
        y[-1:] = np.rint(reciprocals @ _reduced(y[:-1], tables.primes))
        np.matmul(cofactors, y, out=digits[:, chunk])
    return digits.view(residues.dtype).reshape(len(cofactors), *residues.shape[1:])
