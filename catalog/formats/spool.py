"""Samples kept on disk, for writers that go through them twice."""

import pickle
from collections.abc import Iterable, Iterator
from typing import IO

from catalog.sampling.sample import Sample


class Spool:
    def __init__(self, samples: Iterable[Sample], file: IO[bytes]) -> None:
        self.file, self.starts = file, []
        for sample in samples:
            self.starts.append(file.tell())
            pickle.dump(sample, file, pickle.HIGHEST_PROTOCOL)

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Sample]:
        for start in self.starts:
            self.file.seek(start)
            yield pickle.load(self.file)
