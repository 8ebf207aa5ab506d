"""Prints the extra memory, body size, raw size and seconds of a 10-million-value answer."""

import re
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from catalog.formats import FORMATS
from tests.formats.samples import ABOUT, SST, grid, hours


def memory(name):
    return int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024


def size(body):
    return len(body) if isinstance(body, bytes) else sum(map(len, body))


if __name__ == "__main__":
    format, small = FORMATS[sys.argv[1]], grid(hours(*range(10)), parameters=[SST])
    size(format.write([small], ABOUT))
    values = np.random.default_rng(0).random((10, 1000, 1000), np.float32)
    values += 287
    side = np.arange(1000) / 16
    sample = replace(small, x=side, y=side, values={"sst": values})
    before, start = memory("VmRSS"), time.perf_counter()
    length = size(format.write([sample], ABOUT))
    print(memory("VmHWM") - before, length, values.nbytes, round(time.perf_counter() - start, 2))
