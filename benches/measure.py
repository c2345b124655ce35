"""Running a program, for its output, time and memory."""

import csv
import io
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# A process's peak memory starts from its parent's, so the parent must be a small one.
LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
cpu = usage.ru_utime + usage.ru_stime
print("", time.perf_counter() - started, cpu, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)
"""


@dataclass
class Measured:
    output: str
    seconds: float
    cpu_seconds: float
    """With those of the processes that it waited for."""
    megabytes: float
    """The peak of its largest process."""

    def rows(self) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.output)))


def measure(*command: object, folder: Path | None = None) -> Measured:
    launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
    done = subprocess.run(launch, capture_output=True, text=True, check=False, cwd=folder)
    if done.returncode != 0:
        sys.exit(f"{done.stderr[-4000:]}\nfailed: {' '.join(map(str, command))}")
    seconds, cpu_seconds, kilobytes = map(float, done.stderr.split()[-3:])
    return Measured(done.stdout, seconds, cpu_seconds, kilobytes / 1024)


def phcdsl(*arguments: object) -> Measured:
    """PHCDSL names the program if it is not on the PATH."""
    program = shutil.which(os.environ.get("PHCDSL", "phcdsl"))
    if program is None:
        sys.exit("phcdsl is not on the PATH: install it, or set PHCDSL")
    return measure(program, *arguments)


def time_gradient(*model: object) -> tuple[float, float]:
    """Its microseconds, and the megabytes that compiling the model and finding a start took."""
    run = phcdsl("check", *model, "--time", "--format=csv")
    [row] = (row for row in run.rows() if row["measure"] == "native_microseconds")
    return float(row["value"]), run.megabytes


def print_row(*cells: object) -> None:
    """A line of a Markdown table, with numbers to three figures."""
    shown = ["" if x is None else x for x in cells]
    texts = [f"{float(f'{x:.3g}'):,g}" if isinstance(x, float) else str(x) for x in shown]
    print("|", " | ".join(texts), "|", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print_row(*["---"] * len(names))
