#!/usr/bin/env python3
"""Times phcdsl beside nutpie, Stan and NumPyro, once their posteriors are seen to agree."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import cases
from measure import measure, phcdsl, print_header, print_row, time_gradient

HERE = Path(__file__).resolve().parent
PEERS = ["nutpie", "stan", "numpyro"]
SEEDS = [1, 2, 3]
WARMUP = 400
FIGURES = ["mean", "sd", "mcse_mean", "ess_bulk", "rhat"]

Summary = dict[str, dict[str, float]]


@dataclass
class Result:
    summary: Summary
    seconds: float
    megabytes: float
    gradients: int
    compile_seconds: float | str = ""
    gradient_microseconds: float | str = ""

    def least_ess(self) -> float:
        return min(figures["ess_bulk"] for figures in self.summary.values())

    def speed(self) -> float:
        return self.least_ess() / self.seconds


def run_ours(case: cases.Case, arguments: argparse.Namespace, scratch: Path) -> Result:
    """The seed with the median ESS per second, timed as a whole command."""
    flags = [f"--chains={arguments.chains}", f"--threads={arguments.cores}", "--format=csv"]
    flags += [f"--warmup={WARMUP}", f"--draws={case.draws}", *case.arguments]
    results = []
    for seed in SEEDS:
        run = phcdsl("sample", *flags, f"--seed={seed}", "--out", scratch / f"{case.name}{seed}")
        summary = {row["parameter"]: {x: float(row[x]) for x in FIGURES} for row in run.rows()}
        results.append((seed, Result(summary, run.seconds, run.megabytes, 0)))
    seed, median = sorted(results, key=lambda result: result[1].speed())[len(SEEDS) // 2]
    [counted] = phcdsl("compare", *flags, f"--seed={seed}", "--samplers=nuts").rows()
    median.gradients = int(counted["evaluations"])
    median.gradient_microseconds, _ = time_gradient(*case.arguments)
    return median


def run_peer(name: str, case: cases.Case, arguments: argparse.Namespace, scratch: Path) -> Result:
    out = scratch / f"{name}.json"
    script = [arguments.python, HERE / f"fit_{name}.py", arguments.shared, case.name]
    compile_seconds = 0.0
    if name == "stan":
        # Compiled and cached first, so that the C++ compiler's memory is not counted.
        measure(*script, 2, 2, 0, 4, out)
        compile_seconds = json.loads(out.read_text())["compile_seconds"]
    run = measure(*script, arguments.chains, arguments.cores, WARMUP, case.draws, out)
    found = json.loads(out.read_text())
    return Result(
        found["summary"],
        found["seconds"],
        run.megabytes,
        found["gradients"],
        max(compile_seconds, found["compile_seconds"]),
        found["gradient_microseconds"] or "",
    )


def distance(ours: Summary, theirs: Summary) -> tuple[float, bool]:
    """The largest difference of means in sds, and whether each is small or within sampling error."""
    largest, agrees = 0.0, True
    for name, their in theirs.items():
        our = ours[name]
        gap, sd = abs(our["mean"] - their["mean"]), max(our["sd"], their["sd"])
        agrees &= gap <= max(0.25 * sd, 4 * math.hypot(our["mcse_mean"], their["mcse_mean"]))
        largest = max(largest, gap / sd)
    return largest, agrees


def install_peers() -> Path:
    folder = HERE.parent / "target" / "peers"
    python = folder / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    install = ["-m", "pip", "install", "--quiet", "-r", str(HERE / "requirements.txt")]
    subprocess.run([python, *install], check=True)
    return python


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/ and reference/")
    parser.add_argument("--cases", nargs="+", choices=cases.NAMES, default=cases.NAMES)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument(
        "--python", type=Path, help="one that has the peers; else they are installed"
    )
    arguments = parser.parse_args()
    arguments.python = arguments.python or install_peers()
    arguments.cores = len(os.sched_getaffinity(0))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

    print_header(
        *("Model", "Sampler", "Seconds", "Least ESS", "Worst R-hat", "ESS/s", "Our lead"),
        *("Sds apart", "Step, µs", "Gradient, µs", "MB", "Compile, s"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.cases:
            case, scratch = cases.load(arguments.shared, name), Path(folder)
            ours = run_ours(case, arguments, scratch)
            has_stan = (HERE / "stan" / f"{case.family}.stan").exists()
            for sampler in [
                "phcdsl",
                *(one for one in arguments.peers if has_stan or one != "stan"),
            ]:
                result, comparison = ours, ["", ""]
                if sampler != "phcdsl":
                    result = run_peer(sampler, case, arguments, scratch)
                    apart, agrees = distance(ours.summary, result.summary)
                    lead = f"{ours.speed() / result.speed():.1f}" if agrees else "disagrees"
                    comparison = [lead, f"{apart:.2f}"]
                rhat = max(figures["rhat"] for figures in result.summary.values())
                busy = min(arguments.cores, arguments.chains) * result.seconds
                print_row(
                    *(name, sampler, result.seconds, result.least_ess(), f"{rhat:.3f}"),
                    *(result.speed(), *comparison, 1e6 * busy / result.gradients),
                    *(result.gradient_microseconds, result.megabytes, result.compile_seconds),
                )


if __name__ == "__main__":
    main()
