"""Running a program, for its output, time and memory."""

import csv
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass
class Measured:
    output: str
    seconds: float
    megabytes: float
    """The peak of its largest process."""

    def rows(self) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.output)))


def measure(*command: object) -> Measured:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            sys.exit(f"{errors.read()[-4000:]}\nfailed: {' '.join(map(str, command))}")
        return Measured(output.read(), seconds, usage.ru_maxrss / 1024)


def phcdsl(*arguments: object) -> Measured:
    """PHCDSL names the program if it is not on the PATH."""
    program = shutil.which(os.environ.get("PHCDSL", "phcdsl"))
    if program is None:
        sys.exit("phcdsl is not on the PATH: install it, or set PHCDSL")
    return measure(program, *arguments)


def gradient_microseconds(*model: object) -> float:
    rows = phcdsl("check", *model, "--time", "--format=csv").rows()
    return next(float(row["value"]) for row in rows if row["measure"] == "native_microseconds")


def print_row(*cells: object) -> None:
    """A line of a Markdown table, with numbers to three figures."""
    texts = [f"{float(f'{x:.3g}'):,g}" if isinstance(x, float) else str(x) for x in cells]
    print("|", " | ".join(texts), "|", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print_row(*["---"] * len(names))
