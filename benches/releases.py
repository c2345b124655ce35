#!/usr/bin/env python3
"""Sets default fits by this build beside those of release 1."""

import argparse
import tempfile
from pathlib import Path

from cases import PROJECT
from fits import Fit, build_release_1, fit, iowa, this_build
from measure import print_header, print_row

CASES = ["example", "example_beta", "iowa", "iowa_beta", "nation"]
BETA = "beta(mean = mu, sd = sigma, upper = 1.2 * max(yield))"


def arguments_of(case: str, shared: Path, scratch: Path) -> list[object]:
    normal = PROJECT / "models" / "phc_normal.phc"
    swapped = scratch / "swapped.phc"
    swapped.write_text(normal.read_text().replace("normal(mu, sigma)", BETA))
    cases: dict[str, list[object]] = {
        "example": [normal],
        "example_beta": [swapped, "--data", PROJECT / "examples" / "data" / "iowa_simulated.csv"],
        "iowa": iowa(shared, "phc_normal"),
        "iowa_beta": iowa(shared, "phc_beta"),
        "nation": [normal, "--data", shared / "data" / "corn.csv", "--years=1955..2017"],
    }
    return cases[case]


def show(case: str, build: str, found: Fit, lead: float | str) -> None:
    print_row(
        *(case, build, found.verdict, found.seconds, found.least_ess, f"{found.worst_rhat:.3f}"),
        *(found.speed(), lead, found.megabytes, found.peak_disk_megabytes, found.disk_megabytes),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds data/")
    parser.add_argument("--release-1", type=Path, help="its program; else it is built")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=3, help="the median by ESS/s is shown")
    parser.add_argument("--most-seconds", type=float, default=3600, help="for any one fit")
    arguments = parser.parse_args()
    programs = [arguments.release_1 or build_release_1(), this_build()]

    print_header(
        *("Fit", "Build", "Verdict", "Seconds", "Least ESS", "Worst R-hat", "ESS/s", "Lead"),
        *("Memory, MB", "Most disk, MB", "Run, MB"),
    )
    with tempfile.TemporaryDirectory() as scratch:
        for case in arguments.cases:
            model = arguments_of(case, arguments.shared, Path(scratch))
            # In turn, so that both meet the same load on the machine.
            pairs = [
                [
                    fit(program, *model, f"--seed={seed}", most_seconds=arguments.most_seconds)
                    for program in programs
                ]
                for seed in range(1, arguments.seeds + 1)
            ]
            old, new = (sorted(fits, key=Fit.speed)[len(fits) // 2] for fits in zip(*pairs))
            show(case, "Release 1", old, "")
            show(case, "Now", new, new.speed() / old.speed())


if __name__ == "__main__":
    main()
