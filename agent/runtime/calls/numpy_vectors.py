"""The arithmetic of long calls, by NumPy if the program has imported it."""

import sys
from contextlib import AbstractContextManager
from typing import Any

from agent.protocol.exact.vectors import PlainVectors, Vectors


def best_vectors() -> Vectors:
    numpy = sys.modules.get("numpy")
    return NumpyVectors(numpy) if numpy else PlainVectors()


class NumpyVectors:
    def __init__(self, numpy: Any) -> None:
        self._numpy = numpy

    def read(self, data: bytes) -> Any:
        return self._numpy.frombuffer(data, "<f8").astype(float)

    def write(self, vector: Any) -> bytes:
        return bytes(vector.astype("<f8", copy=False).data)

    def least(self, first: Any, second: Any) -> Any:
        return self._numpy.minimum(first, second)

    def greatest(self, first: Any, second: Any) -> Any:
        return self._numpy.maximum(first, second)

    def places(self, vector: Any, above: float, up_to: float) -> list[int]:
        sizes = abs(vector)
        places: list[int] = self._numpy.flatnonzero((sizes > above) & (sizes <= up_to)).tolist()
        return places

    def quietly(self) -> AbstractContextManager[object]:
        quiet: AbstractContextManager[object] = self._numpy.errstate(all="ignore")
        return quiet
