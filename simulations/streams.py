"""Named random streams, so that two plans meet the same random events."""

import hashlib
from dataclasses import dataclass

import numpy as np

from simulations.arrays import Floats


@dataclass(frozen=True)
class Streams:
    """The randomness of one replication. A stream depends on the seed, the replication and its name alone."""

    seed: int
    replication: int
    part: str = ""  # of a replication that is made of several runs

    def named(self, name: str) -> np.random.Generator:
        """A generator at the start of the stream for one source of randomness."""
        # The built-in hash differs between processes.
        key = int.from_bytes(hashlib.sha256((self.part + name).encode()).digest()[:4])
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(key, self.replication)))


def lognormal(normals: Floats, cv: float) -> Floats:
    """Factors with a mean of 1 and this coefficient of variation, from standard normal draws."""
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * normals - variance / 2)
