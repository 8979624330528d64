"""A long list of records that is kept as columns."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, overload

import numpy as np

from fieldlife.arrays import Floats

T = TypeVar("T")
_BLOCK = 4096


class Records(Sequence[T]):
    """Each record is made when it is asked for, since a million of them would take ten times their columns' memory.

    A value that is not finite becomes None.
    """

    def __init__(self, make: Callable[..., T], *columns: Floats) -> None:
        self._make, self._columns = make, columns

    def __len__(self) -> int:
        return len(self._columns[0])

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> list[T]: ...

    def __getitem__(self, index: int | slice) -> T | list[T]:
        if not isinstance(index, slice):
            position = range(len(self))[index]
            return self[position : position + 1][0]
        parts = (column[index] for column in self._columns)
        return list(map(self._make, *(np.where(np.isfinite(part), part, np.array(None)).tolist() for part in parts)))

    def __iter__(self) -> Iterator[T]:
        for first in range(0, len(self), _BLOCK):
            yield from self[first : first + _BLOCK]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self[:] == list(other)

    def __repr__(self) -> str:
        return repr(self[:]) if len(self) <= 1000 else f"<{len(self):,} records, from {self[0]!r}>"
