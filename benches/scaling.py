#!/usr/bin/env python3
"""Time per gradient and memory of phc_normal, as the number of simulated sites grows."""

import math
import random
import tempfile
from pathlib import Path

from cases import PROJECT
from measure import print_header, print_row, time_gradient

SITES = [1_000, 3_000, 10_000, 30_000]
YEARS = 20


def simulate(sites: int, folder: Path) -> list[object]:
    """Scatters sites over a square, with yields whose mean is a smooth surface plus a trend."""
    rng = random.Random(sites)
    with open(folder / "sites.csv", "w") as places, open(folder / "yields.csv", "w") as yields:
        print("county,lon,lat", file=places)
        print("county,year,yield", file=yields)
        for site in range(sites):
            x, y = rng.random(), rng.random()
            print(f"s{site},{-100 + 10 * x},{35 + 10 * y}", file=places)
            level = 100 + 20 * math.sin(6 * x) * math.cos(5 * y) + rng.gauss(0, 2)
            for t in range(YEARS):
                print(f"s{site},{2000 + t},{rng.gauss(level + 2 * t, 12):.1f}", file=yields)
    model = PROJECT / "models" / "phc_normal.phc"
    return [model, f"--data={folder}/yields.csv", f"--data=sites={folder}/sites.csv"]


def main() -> None:
    print_header("Sites", "Rows", "Gradient, ms", "A site, µs", "MB", "A site, kB")
    for sites in SITES:
        with tempfile.TemporaryDirectory() as folder:
            micros, megabytes = time_gradient(*simulate(sites, Path(folder)))
        print_row(
            f"{sites:,}",
            f"{sites * YEARS:,}",
            micros / 1e3,
            micros / sites,
            megabytes,
            1e3 * megabytes / sites,
        )


if __name__ == "__main__":
    main()
