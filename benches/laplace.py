#!/usr/bin/env python3
"""The error of `--sampler laplace` against a default run of NUTS, in posterior means and in rates."""

import argparse
import statistics
import tempfile
from pathlib import Path

from cases import PROJECT
from measure import phcdsl, print_header, print_row

FITS = [
    (model, state) for model in ("phc_normal", "phc_beta", "recommended") for state in ("IA", "MD")
]
COVERAGES = ["0.9", "0.7"]

Rows = list[dict[str, str]]


def fit(shared: Path, model: str, state: str, sampler: str) -> tuple[Rows, Rows, float]:
    """The summary, the premiums, and the processor's seconds for sampling."""
    data = ["--data", shared / "data" / "corn.csv", "--state", state, "--years=1955..2017"]
    with tempfile.TemporaryDirectory() as run:
        flags = ["--sampler", sampler, "--threads=1", "--format=csv", "--out", run]
        sampled = phcdsl("sample", PROJECT / "models" / f"{model}.phc", *data, *flags)
        flags = ["--coverage", ",".join(COVERAGES), "--format=csv"]
        return sampled.rows(), phcdsl("premium", run, *flags).rows(), sampled.cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/")
    shared = parser.parse_args().shared
    rates = [f"Rate at {coverage}, %" for coverage in COVERAGES]
    print_header("Model", "State", "Median sds apart", "Worst", *rates, "Share of the time")
    for model, state in FITS:
        exact, quick = (fit(shared, model, state, sampler) for sampler in ("nuts", "laplace"))
        apart = [
            abs(float(rough["mean"]) - float(true["mean"])) / float(true["sd"])
            for true, rough in zip(exact[0], quick[0], strict=True)
        ]
        gaps = [
            statistics.median(
                100 * abs(float(rough["rate"]) / float(true["rate"]) - 1)
                for true, rough in zip(exact[1], quick[1], strict=True)
                if true["coverage"] == coverage
            )
            for coverage in COVERAGES
        ]
        print_row(model, state, statistics.median(apart), max(apart), *gaps, quick[2] / exact[2])


if __name__ == "__main__":
    main()
