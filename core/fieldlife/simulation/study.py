"""Work that is cut into chunks, so that it can run anywhere, stop, and go on to the same answer."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fieldlife import checks

# Both are plain JSON values without NaN, so a checkpoint keeps them exactly.
Tally = Any
State = Any

# About how long one chunk should take. Chunk sizes decide which random numbers go where, so changing this,
# or a cost from which sizes are worked out, changes the rows that a seed gives.
CHUNK_SECONDS = 0.05
MOST_REPLICATIONS = 10**12


class Study(ABC):
    chunks: int
    cost: float
    """A rough estimate of the CPU seconds that all the chunks take."""

    def __init__(self, replications: float, seed: int) -> None:
        self.replications = checks.count(replications, "replications", least=2, most=MOST_REPLICATIONS)
        self.seed = checks.count(seed, "seed", most=2**63 - 1)

    @abstractmethod
    def run(self, index: int) -> Tally:
        """Run one chunk. It depends on nothing but the study and its index."""

    @abstractmethod
    def merge(self, state: State | None, tally: Tally) -> State:
        """Take in the next chunk's tally. Chunks are merged in order, starting from None."""

    @abstractmethod
    def result(self, state: State) -> Any:
        """The answer, once every chunk is merged."""

    def complete(self) -> Any:
        """Run the whole study in this process."""
        state = None
        for index in range(self.chunks):
            state = self.merge(state, self.run(index))
        return self.result(state)

    def _stream(self, *key: int) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=key)))
