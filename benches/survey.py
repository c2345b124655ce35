#!/usr/bin/env python3
"""Fits two models with default settings to every state, both crops and three spans of years."""

import argparse
import csv
import itertools
import statistics
from collections import defaultdict
from pathlib import Path

from cases import PROJECT, read
from fits import build_release_1, fit, iowa, this_build
from measure import print_header, print_row

MODELS = ["phc_normal", "recommended"]
CROPS = ["corn", "winter_wheat"]
SPANS = ["whole", "1955..2017", "last 25"]
KEY = ["model", "crop", "state", "span"]
COLUMNS = [*KEY, "verdict", "times_yardstick", "least_ess", "worst_rhat"]
# A multiple of the yardstick: release 1's time for the 2022 paper's fit of Iowa.
AIM = 5


def last_years(shared: Path, crop: str) -> dict[str, int]:
    """For each state's code, the last year with a yield."""
    last: dict[str, int] = defaultdict(int)
    for row in read(shared / "data" / f"{crop}.csv"):
        state = row["county"].zfill(5)[:2]
        last[state] = max(last[state], int(row["year"]))
    return dict(sorted(last.items()))


def survey(arguments: argparse.Namespace) -> None:
    shared, results = arguments.shared, arguments.results
    if not results.exists():
        results.write_text(",".join(COLUMNS) + "\n")
    done = {tuple(row[column] for column in KEY) for row in read(results)}
    old = arguments.release_1 or build_release_1()
    times = [fit(old, *iowa(shared, "phc_normal"), f"--seed={seed}").seconds for seed in (1, 2, 3)]
    yardstick = statistics.median(times)
    print(f"Release 1 takes {yardstick:.1f} s of processor time for Iowa.\n", flush=True)
    for model, crop in itertools.product(arguments.models, arguments.crops):
        states = last_years(shared, crop).items()
        for (state, last), span in itertools.product(states, arguments.spans):
            if (model, crop, state, span) in done:
                continue
            years = {"whole": None, "last 25": f"{last - 24}..{last}"}.get(span, span)
            flags = ["--data", shared / "data" / f"{crop}.csv", f"--state={state}"]
            flags += [f"--years={years}"] if years else []
            file = PROJECT / "models" / f"{model}.phc"
            found = fit(this_build(), file, *flags, most_seconds=arguments.give_up * yardstick)
            figures = [found.seconds / yardstick, found.least_ess, found.worst_rhat]
            with open(results, "a", newline="") as output:
                csv.writer(output).writerow([model, crop, state, span, found.verdict, *figures])


def outcome(row: dict[str, str]) -> str:
    if row["verdict"] == "Converged":
        return "In time" if float(row["times_yardstick"]) <= AIM else "Slower"
    if row["verdict"] == "Stopped":
        return "Slower"
    return "Refused" if row["verdict"].startswith("Refused") else "Not converged"


def report(rows: list[dict[str, str]]) -> None:
    outcomes = ["In time", "Slower", "Not converged", "Refused"]
    print_header("Model", "Fits", *outcomes, "Median time")
    for model, group in itertools.groupby(
        sorted(rows, key=lambda r: r["model"]), lambda r: r["model"]
    ):
        own = list(group)
        counts = [sum(outcome(row) == one for row in own) for one in outcomes]
        print_row(
            model, len(own), *counts, statistics.median(float(r["times_yardstick"]) for r in own)
        )
    print()
    print_header("Model", "Crop", "State", "Years", "Verdict", "Time", "Least ESS", "Worst R-hat")
    for row in (row for row in rows if outcome(row) != "In time"):
        figures = [float(row[column]) for column in COLUMNS[5:7]]
        print_row(*(row[x] for x in COLUMNS[:5]), *figures, f"{float(row['worst_rhat']):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/")
    parser.add_argument("results", type=Path, help="a CSV file; the fits in it are not made again")
    parser.add_argument("--release-1", type=Path, help="its program; else it is built")
    parser.add_argument("--models", nargs="*", choices=MODELS, default=MODELS)
    parser.add_argument("--crops", nargs="+", choices=CROPS, default=CROPS)
    parser.add_argument("--spans", nargs="+", choices=SPANS, default=SPANS)
    parser.add_argument("--give-up", type=float, default=AIM, help="in times the yardstick")
    arguments = parser.parse_args()
    if arguments.models:
        survey(arguments)
    report(read(arguments.results))


if __name__ == "__main__":
    main()
