"""Samples kept on disk, for writers that go through them twice."""

import pickle
from collections.abc import Iterable, Sequence
from typing import IO, Any

from catalog.sampling.sample import Sample


class Spool(Sequence[Sample]):
    def __init__(self, samples: Iterable[Sample], file: IO[bytes]) -> None:
        self.file, self.starts = file, []
        for sample in samples:
            self.starts.append(file.tell())
            pickle.dump(sample, file, pickle.HIGHEST_PROTOCOL)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, number: Any) -> Any:
        self.file.seek(self.starts[number])
        return pickle.load(self.file)
