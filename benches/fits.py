"""One default fit, by this build or by release 1, with its verdict and what it cost."""

import csv
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from cases import PROJECT

RELEASE_1 = "a1555a3"
VERDICT = re.compile(r"^(Converged|Nearly converged|Not converged)", re.MULTILINE)
POLL_SECONDS = 0.05


@dataclass
class Fit:
    verdict: str
    """Or `Refused`, with the error, or `Stopped`, when its time ran out."""
    seconds: float
    """Of processor time, on one thread, which other work on the machine disturbs least."""
    megabytes: float
    peak_disk_megabytes: float
    disk_megabytes: float
    least_ess: float = math.nan
    worst_rhat: float = math.nan

    def speed(self) -> float:
        return self.least_ess / self.seconds


def this_build() -> Path:
    found = shutil.which(os.environ.get("PHCDSL", "phcdsl"))
    if found is None:
        sys.exit("phcdsl is not on the PATH: install it, or set PHCDSL")
    return Path(found)


def build_release_1() -> Path:
    folder = PROJECT / "target" / "release-1"
    folder.mkdir(parents=True, exist_ok=True)
    source = subprocess.check_output(["git", "archive", RELEASE_1], cwd=PROJECT)
    subprocess.run(["tar", "-x", "-C", folder], input=source, check=True)
    subprocess.run(["cargo", "build", "--release", "--no-default-features"], cwd=folder, check=True)
    return folder / "target" / "release" / "phcdsl"


def megabytes_in(folder: Path) -> float:
    total = 0
    for file in folder.glob("*"):
        try:
            total += file.stat().st_size
        except FileNotFoundError:  # A checkpoint was being replaced.
            continue
    return total / 2**20


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def fit(program: Path, *arguments: object, most_seconds: float = math.inf) -> Fit:
    with tempfile.TemporaryDirectory() as scratch:
        run, summary, log = (Path(scratch, name) for name in ("run", "summary.csv", "log"))
        command = [program, "sample", *arguments, "--threads=1", "--format=csv", "--out", run]
        with open(summary, "w") as output, open(log, "w") as errors:
            child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        peak = 0.0
        while (ended := os.wait4(child.pid, os.WNOHANG))[0] == 0:
            peak = max(peak, megabytes_in(run))
            if processor_seconds(child.pid) > most_seconds:
                os.kill(child.pid, 9)
            time.sleep(POLL_SECONDS)
        _, child.returncode, usage = ended
        seconds, disk = usage.ru_utime + usage.ru_stime, megabytes_in(run)
        found = Fit("Stopped", seconds, usage.ru_maxrss / 1024, max(peak, disk), disk)
        said = log.read_text()
        if verdict := VERDICT.search(said):
            with open(summary, newline="") as file:
                rows = [row for row in csv.DictReader(file) if row["rhat"]]
            found.verdict = verdict[1]
            found.least_ess = min((float(row["ess_bulk"]) for row in rows), default=math.nan)
            found.worst_rhat = max((float(row["rhat"]) for row in rows), default=math.nan)
        elif error := re.search(r"^error: (.*)", said, re.MULTILINE):
            found.verdict = f"Refused: {error[1]}"
        elif seconds <= most_seconds:
            sys.exit(f"{said[-4000:]}\nfailed: {' '.join(map(str, command))}")
        return found


def iowa(shared: Path, model: str) -> list[object]:
    """The 2022 paper's main fit."""
    data = ["--data", shared / "data" / "corn.csv", "--state=IA", "--years=1955..2017"]
    return [PROJECT / "models" / f"{model}.phc", *data]
