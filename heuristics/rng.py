"""Random numbers for kernels: xorshift64* (Vigna 2016), with its state in an array that the caller owns."""

import numpy as np

from instances.arrays import Ints
from instances.jit import inlined


def new_rng(random: np.random.Generator) -> Ints:
    return random.integers(1, 2**63, 1, dtype=np.uint64)


@inlined
def uniform(rng: Ints) -> float:
    """A number strictly between 0 and 1."""
    state = rng[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    rng[0] = state
    return (np.int64((state * np.uint64(2685821657736338717)) >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def below(rng: Ints, count: int) -> int:
    return int(uniform(rng) * count)


@inlined
def early(rng: Ints, count: int, typical: float) -> int:
    """A number below `count`, small ones much more often: about `typical` on average."""
    return int(-np.log(uniform(rng)) * typical) % count


@inlined
def shuffle(rng: Ints, values: Ints, count: int) -> None:
    for k in range(count - 1, 0, -1):
        other = below(rng, k + 1)
        values[k], values[other] = values[other], values[k]
