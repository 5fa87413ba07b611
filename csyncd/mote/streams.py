"""Random streams. Each has a name, so that drawing from one never shifts another."""

from collections.abc import Iterator
from hashlib import blake2b
from itertools import chain, repeat

import numpy as np

_BLOCK = 256


def derive_seed(seed: int, *name: object) -> int:
    """A 64-bit seed for the stream called `name`."""
    return int.from_bytes(blake2b(repr((seed, *name)).encode(), digest_size=8).digest())


def uniform(seed: int, *name: object) -> float:
    """One draw from 0 to 1, always the same for the same name."""
    return (derive_seed(seed, *name) >> 11) / 2**53


def normal_draws(sigma: float, seed: int, *name: object) -> Iterator[int]:
    """Endless normal draws, rounded to integers. Drawing a block at a time is much faster."""
    generator = np.random.default_rng(derive_seed(seed, *name))
    blocks = (generator.normal(0, sigma, size).round().astype(np.int64) for size in repeat(_BLOCK))
    return chain.from_iterable(block.data for block in blocks)
