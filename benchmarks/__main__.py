"""Runs the benchmarks and prints their sections of docs/performance.md."""

import argparse
import os
import platform
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.harness import WORK, say

NAMES = [
    "comparison",
    "throughput",
    "soak",
    "scale",
    "memory",
    "stations",
    "statistics",
    "dggs",
    "maps",
    "runs",
    "watching",
    "admin",
]
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
MARKER = "<!-- `make bench ARGS=--write` replaces the sections below. -->"


def machine() -> str:
    model = re.findall(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"## Machine\n\n{len(os.sched_getaffinity(0))} cores "
        f"({model[0] if model else platform.machine()}), shared by client and servers; "
        f"{memory:.0f} GiB of memory; {platform.system()}; Python {platform.python_version()}.\n"
        f"The load average was {os.getloadavg()[0]:.1f} when the run began."
    )


def write(sections: list[str]) -> None:
    """A section replaces the one with its heading, and the others stay."""
    head, _, tail = PAGE.read_text().partition(MARKER)
    parts = re.split(r"^(?=## )", "\n".join([tail, *sections]), flags=re.MULTILINE)[1:]
    latest = {part.partition("\n")[0]: part.strip() for part in parts}
    PAGE.write_text("\n\n".join([head + MARKER, *latest.values()]) + "\n")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"{unknown.pop()} is not one of {', '.join(NAMES)}")
    if options.child:
        (work := WORK / options.names[0]).mkdir(parents=True, exist_ok=True)
        print(import_module(f"benchmarks.{options.names[0]}").run(work).strip())
        return 0

    sections, failed = [machine()], []
    print(sections[0], end="\n\n", flush=True)
    for name in options.names or NAMES:
        say(f"Measuring: {name}")
        command = [sys.executable, "-m", "benchmarks", "--child", name]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            failed.append(name)
        else:
            sections.append(done.stdout[done.stdout.find("## ") :])
            print(sections[-1], flush=True)
    if options.write:
        write(sections)
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
