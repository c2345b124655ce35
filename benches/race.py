#!/usr/bin/env python3
"""Times phcdsl beside nutpie, Stan, NumPyro and TMB, once their posteriors are seen to agree."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

import cases
from measure import measure, phcdsl, print_header, print_row, time_gradient
from result import Result

HERE = Path(__file__).resolve().parent
PEERS = ["nutpie", "stan", "numpyro", "tmb"]
WARMUP = 400
FIGURES = ["mean", "sd", "mcse_mean", "ess_bulk", "rhat"]


def sample(case: cases.Case, flags: list[str], chains: int, scratch: Path) -> Result:
    """Timed as a whole command."""
    run = phcdsl("sample", *case.arguments, *flags, "--out", scratch / "run", "--force")
    raced = {name for names in case.names.values() for name in names}
    rows = (row for row in run.rows() if row["parameter"] in raced)
    summary = {row["parameter"]: {x: float(row[x] or "nan") for x in FIGURES} for row in rows}
    return Result(summary, run.cpu_seconds, chains, megabytes=run.megabytes)


def run_ours(case: cases.Case, arguments: argparse.Namespace, scratch: Path) -> Result:
    """The seed with the median ESS a second."""
    flags = [f"--chains={arguments.chains}", f"--threads={arguments.cores}", "--format=csv"]
    flags += [f"--warmup={WARMUP}", f"--draws={arguments.draws or case.draws}"]
    seeded = [[*flags, f"--seed={seed}"] for seed in range(1, arguments.seeds + 1)]
    results = [(own, sample(case, own, arguments.chains, scratch)) for own in seeded]
    flags, median = sorted(results, key=lambda result: result[1].speed())[(len(results) - 1) // 2]
    [counted] = phcdsl("compare", *case.arguments, *flags, "--samplers=nuts").rows()
    median.gradients = int(counted["evaluations"])
    median.gradient_microseconds, _ = time_gradient(*case.arguments)
    return median


def run_peer(name: str, case: cases.Case, arguments: argparse.Namespace, scratch: Path) -> Result:
    settings = [arguments.chains, arguments.cores, WARMUP, arguments.draws or case.draws]
    stem = "-".join(map(str, [case.peers_case or case.name, name, *settings]))
    kept, out = (arguments.results or scratch) / f"{stem}.json", scratch / "peer.json"
    if not kept.exists():
        script = [arguments.python, HERE / f"fit_{name}.py", arguments.shared, case.name]
        compile_seconds = 0.0
        if name == "stan":
            # Compiled and cached first, so that the C++ compiler's memory is not counted.
            measure(*script, 2, 2, 0, 4, out)
            compile_seconds = json.loads(out.read_text())["compile_seconds"]
        run = measure(*script, *settings, out)
        result = Result(**json.loads(out.read_text()))
        result.megabytes = run.megabytes if result.chains else None
        result.compile_seconds = max(compile_seconds, result.compile_seconds or 0)
        kept.write_text(json.dumps(asdict(result)))
    return Result(**json.loads(kept.read_text()))


def lead(ours: Result, theirs: Result) -> float | str:
    if not theirs.has_converged():
        return "not converged"
    if not ours.has_converged():
        return "phcdsl not converged"
    return ours.speed() / theirs.speed() if ours.agrees_with(theirs) else "disagrees"


def print_result(case: str, sampler: str, result: Result, ours: Result) -> None:
    mixing: list[object] = [None] * 4
    if result.chains:
        own = None if ours.has_converged() else "not converged"
        mixing = [result.least_ess(), f"{result.worst_rhat():.3f}", result.speed()]
        mixing.append(own if result is ours else lead(ours, result))
    distances = ours.distances(result)
    apart = None if result is ours else f"{statistics.median(distances):.2f}, {max(distances):.2f}"
    step = 1e6 * result.seconds / result.gradients if result.gradients else None
    print_row(
        *(case, ", ".join(filter(None, [sampler, result.metric])), result.seconds, *mixing, apart),
        *(step, result.gradient_microseconds, result.megabytes, result.compile_seconds),
    )


def race(case: cases.Case, arguments: argparse.Namespace, scratch: Path) -> None:
    ours = run_ours(case, arguments, scratch)
    print_result(case.name, "phcdsl", ours, ours)
    for name in arguments.peers:
        if name == "stan" and not (HERE / "stan" / f"{case.family}.stan").exists():
            continue
        if name == "tmb":
            if case.family != "expert":
                continue
            flags = ["--sampler=laplace", f"--threads={arguments.cores}", "--format=csv"]
            print_result(case.name, "phcdsl, Laplace", sample(case, flags, 0, scratch), ours)
        print_result(case.name, name, run_peer(name, case, arguments, scratch), ours)


def install_peers() -> Path:
    folder = HERE.parent / "target" / "peers"
    python = folder / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    install = ["-m", "pip", "install", "--quiet", "-r", str(HERE / "requirements.txt")]
    subprocess.run([python, *install], check=True)
    return python


def main() -> None:
    cores = sorted(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/ and reference/")
    parser.add_argument("--cases", nargs="+", choices=cases.NAMES, default=cases.NAMES)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--cores", type=int, choices=range(1, len(cores) + 1), default=len(cores))
    parser.add_argument("--draws", type=int, help="for each chain; else the case's own")
    parser.add_argument("--seeds", type=int, default=3, help="how many phcdsl is run with")
    parser.add_argument(
        "--results",
        type=Path,
        help="a folder that keeps the peers' figures, and supplies any it has",
    )
    parser.add_argument(
        "--python", type=Path, help="one that has the peers; else they are installed"
    )
    arguments = parser.parse_args()
    if "tmb" in arguments.peers and not shutil.which("Rscript"):
        print("TMB is left out: it needs R, with the packages TMB and jsonlite", file=sys.stderr)
        arguments.peers = [name for name in arguments.peers if name != "tmb"]
    if arguments.results:
        arguments.results.mkdir(parents=True, exist_ok=True)
    arguments.python = arguments.python or install_peers()
    os.sched_setaffinity(0, cores[-arguments.cores :])
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

    print_header(
        *("Model", "Sampler", "CPU seconds", "Least ESS", "Worst R-hat", "ESS/s", "Our lead"),
        *("Sds apart, median and worst", "Step, µs", "Gradient, µs", "MB", "Compile, s"),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.cases:
            race(cases.load(arguments.shared, name), arguments, Path(folder))


if __name__ == "__main__":
    main()
