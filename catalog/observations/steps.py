"""The distinct times or levels of an instance, as its inventory keeps them."""

import zlib

import numpy as np

MOST = 1_000_000
"""Past this many, only the first and the last are kept."""


class Steps:
    def __init__(self, dtype: str, stored: bytes | memoryview = b"") -> None:
        data = zlib.decompress(stored) if stored else b"\0"
        self.too_many = bool(data[0])
        self.values = np.cumsum(np.frombuffer(data, "<i8", offset=1)).view(dtype)

    def add(self, values: np.ndarray) -> None:
        # Inserting is much quicker than sorting them all again.
        values = np.unique(values)
        at = np.searchsorted(self.values, values)
        new = at == np.searchsorted(self.values, values, "right")
        self.values = np.insert(self.values, at[new], values[new])
        self.too_many |= len(self.values) > MOST
        if self.too_many:
            self.values = self.values[[0, -1]]

    def discard(self, first: float, last: float) -> None:
        self.values = self.values[(self.values < first) | (self.values > last)]

    def __bytes__(self) -> bytes:
        # Regular steps have equal differences, which take next to no room.
        differences = np.diff(self.values.view(np.int64), prepend=0).astype("<i8")
        return zlib.compress(bytes([self.too_many]) + differences.tobytes(), 1)
