"""Sobol and Latin hypercube points, each a pure function of its sample's number and a key.

Each class is a graph stage that gives one coordinate of the points, strictly between 0 and 1.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Each entry has a primitive polynomial, as its bits, and then its initial direction numbers. They
# are those of Joe and Kuo (2008, SIAM J. Sci. Comput. 30, 2635), for dimensions 2 to 64.
_JOE_KUO = """
3 1; 7 1 3; 11 1 3 1; 13 1 1 1; 19 1 1 3 3; 25 1 3 5 13; 37 1 1 5 5 17; 41 1 1 5 5 5;
47 1 1 7 11 19; 55 1 1 5 1 1; 59 1 1 1 3 11; 61 1 3 5 5 31; 67 1 3 3 9 7 49; 91 1 1 1 15 21 21;
97 1 3 1 13 27 49; 103 1 1 1 15 7 5; 109 1 3 1 15 13 25; 115 1 1 5 5 19 61;
131 1 3 7 11 23 15 103; 137 1 3 7 13 13 15 69; 143 1 1 3 13 7 35 63; 145 1 3 5 9 1 25 53;
157 1 3 1 13 9 35 107; 167 1 3 1 5 27 61 31; 171 1 1 5 11 19 41 61; 185 1 3 5 3 3 13 69;
191 1 1 7 13 1 19 1; 193 1 3 7 5 13 19 59; 203 1 1 3 9 25 29 41; 211 1 3 5 13 23 1 55;
213 1 3 7 3 13 59 17; 229 1 3 1 3 5 53 69; 239 1 1 5 5 23 33 13; 241 1 1 7 7 1 61 123;
247 1 1 7 9 13 61 49; 253 1 3 3 5 3 55 33; 285 1 3 1 15 31 13 49 245; 299 1 3 5 15 31 59 63 97;
301 1 3 1 11 11 11 77 249; 333 1 3 1 11 27 43 71 9; 351 1 1 7 15 21 11 81 45;
355 1 3 7 3 25 31 65 79; 357 1 3 1 1 19 11 3 205; 361 1 1 5 9 19 21 29 157;
369 1 3 7 11 1 33 89 185; 391 1 3 3 3 15 9 79 71; 397 1 3 7 11 15 39 119 27;
425 1 1 3 1 11 31 97 225; 451 1 1 1 3 23 43 57 177; 463 1 3 7 7 17 17 37 71;
487 1 3 1 5 27 63 123 213; 501 1 1 3 5 11 43 53 133; 529 1 3 5 5 29 17 47 173 479;
539 1 3 3 11 3 1 109 9 69; 545 1 1 1 5 17 39 23 5 343; 557 1 3 1 5 25 15 31 103 499;
563 1 1 1 11 11 17 63 105 183; 601 1 1 5 11 9 29 97 231 363; 607 1 1 5 15 19 45 41 7 383;
617 1 3 7 7 31 19 83 137 221; 623 1 1 1 3 23 15 111 223 83; 631 1 1 5 13 31 15 55 25 161;
637 1 1 3 13 25 47 39 87 257
"""
MAX_DIMENSIONS, MAX_POINTS, _BITS = 64, 1 << 32, 52
_FEISTEL_ROUNDS = 6


def _random_bits(key: float, count: int) -> list[int]:
    """So many independent integers of `_BITS` bits, which are the same on every machine."""
    stream = hashlib.shake_256(repr(key).encode()).digest(8 * count)
    return (np.frombuffer(stream, "<u8") >> np.uint64(64 - _BITS)).tolist()


def direction_numbers(dimension: int) -> list[int]:
    """The 32 direction numbers of a dimension, counted from 0, as fractions of 2⁵²."""
    m = [1] * 32
    if dimension:
        polynomial, *m = map(int, _JOE_KUO.split(";")[dimension - 1].split())
        degree = len(m)
        for k in range(degree, 32):
            m.append(m[k - degree])
            for j in range(1, degree + 1):
                m[k] ^= (polynomial >> degree - j & 1) * m[k - j] << j
    return [each << _BITS - 1 - k for k, each in enumerate(m)]


@dataclass(frozen=True)
class Sobol:
    """One dimension of a Sobol sequence, with Matoušek's linear scrambling and a digital shift."""

    dimension: int
    key: float
    __name__ = "sobol"

    @cached_property
    def _tables(self) -> np.ndarray:
        """For each byte of a sample's number, the XOR of the directions that its bits select."""
        shift, *random = _random_bits(self.key, _BITS + 1)
        # Each digit flips itself and a random set of the less significant digits.
        flips = [1 << bit | random[bit] & (1 << bit) - 1 for bit in range(_BITS)]
        tables = np.zeros((4, 256), np.int64)
        for k, direction in enumerate(direction_numbers(self.dimension)):
            scrambled = np.bitwise_xor.reduce(
                [f for b, f in enumerate(flips) if direction >> b & 1]
            )
            tables[k // 8, np.arange(256) >> k % 8 & 1 == 1] ^= scrambled
        tables[0] ^= shift
        return tables

    def __call__(self, sample: np.ndarray) -> tuple[np.ndarray]:
        number, bits = sample.astype(np.int64), np.zeros((), np.int64)
        for byte, table in enumerate(self._tables):
            bits = bits ^ table[number >> 8 * byte & 255]
        return ((bits + 0.5) * 2.0**-_BITS,)


@dataclass(frozen=True)
class LatinHypercube:
    """One dimension of a Latin hypercube: a random point in each of `count` equal strata.

    The strata are shuffled by a Feistel network with cycle walking (Black and Rogaway 2002), so no
    permutation is stored.
    """

    count: int
    key: float
    __name__ = "latin_hypercube"

    def __call__(self, sample: np.ndarray) -> tuple[np.ndarray]:
        jitter_key, *keys = map(np.uint64, _random_bits(self.key, _FEISTEL_ROUNDS + 1))
        half = np.uint64(max(3, ((self.count - 1).bit_length() + 1) // 2))
        stratum, mask = sample.astype(np.uint64).ravel(), (np.uint64(1) << half) - np.uint64(1)
        jitter, waiting = _mixed(stratum ^ jitter_key) >> np.uint64(44), np.arange(stratum.size)
        while waiting.size:
            left, right = stratum[waiting] >> half, stratum[waiting] & mask
            for key in keys:
                left, right = right, left ^ _mixed(right ^ key) & mask
            stratum[waiting] = left << half | right
            waiting = waiting[stratum[waiting] >= self.count]
        return (((stratum + (jitter + 0.5) * 2.0**-20) / self.count).reshape(sample.shape),)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """The SplitMix64 mixing function."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)
