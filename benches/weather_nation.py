#!/usr/bin/env python3
"""Fits `weather` to the whole country, and sets its simulations' correlations beside the data's.

It needs NumPy.
"""

import argparse
import csv
from itertools import pairwise
from pathlib import Path

import numpy as np
from measure import phcdsl, print_row
from numpy.typing import NDArray

MODEL = Path(__file__).resolve().parent.parent / "models" / "weather.phc"
BINS_KM = [0, 50, 100, 200, 400, 800, 1600]
EARTH_RADIUS_KM = 6371.0
MIN_YEARS, MIN_SHARED_YEARS = 40, 20
SIMULATIONS = 5

Array = NDArray[np.float64]


def read(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def deviations(path: Path, first: int, last: int) -> dict[str, Array]:
    """Each long record's yields over its least-squares line, less 1, with NaN in the gaps."""
    years = np.arange(first, last + 1)
    series: dict[str, Array] = {}
    for row in read(path):
        if first <= int(row["year"]) <= last and row["yield"]:
            own = series.setdefault(row["county"], np.full(len(years), np.nan))
            own[int(row["year"]) - first] = float(row["yield"])
    found = {}
    for county, own in series.items():
        seen = ~np.isnan(own)
        if seen.sum() >= MIN_YEARS:
            line = np.polyval(np.polyfit(years[seen], own[seen], 1), years)
            found[county] = own / np.where(line > 0, line, np.nan) - 1
    return found


def correlations(series: dict[str, Array], places: dict[str, list[float]]) -> list[float]:
    """The mean over the pairs in each bin of distance, each from the years that both have."""
    values = np.array(list(series.values()))
    seen, x = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    count, sums = seen @ seen.T, x @ seen.T
    with np.errstate(invalid="ignore", divide="ignore"):
        squares = x**2 @ seen.T - sums**2 / count
        correlation = (x @ x.T - sums * sums.T / count) / np.sqrt(squares * squares.T)
    lon, lat = np.radians([places[county] for county in series]).T
    points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    km = EARTH_RADIUS_KM * np.arccos(np.clip(points.T @ points, -1, 1))
    pairs = np.triu(count >= MIN_SHARED_YEARS, 1)
    return [correlation[pairs & (km >= a) & (km < b)].mean() for a, b in pairwise(BINS_KM)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Further flags, such as --chains 2, go to `phcdsl sample`. "
        "PHCDSL names the program if it is not on the PATH.",
        allow_abbrev=False,
    )
    parser.add_argument("data", type=Path, help="the folder with the crop's file and sites.csv")
    parser.add_argument("out", type=Path, help="for the results; a rerun resumes the fit")
    parser.add_argument("--crop", default="corn")
    parser.add_argument("--years", default="1955..2024", metavar="A..B")
    parser.add_argument("--compared", default="1975..2024", help="the years of the correlations")
    arguments, flags = parser.parse_known_args()
    yields, out = arguments.data / f"{arguments.crop}.csv", arguments.out
    first, last = map(int, arguments.compared.split(".."))
    model = [MODEL, f"--data=yields={yields}", f"--years={arguments.years}"]

    resume = ["--resume"] if (out / "run").exists() else []
    out.mkdir(parents=True, exist_ok=True)
    fit = phcdsl("sample", *model, f"--out={out / 'run'}", *resume, *flags)
    minutes = f"{fit.seconds / 60:.1f} minutes, {fit.cpu_seconds / 60:.1f} of the processor's"
    print(f"sample: {minutes}, {fit.megabytes:.0f} MB\n")

    # The weather is drawn anew, and everything else is held at its posterior mean.
    summary = phcdsl("summary", out / "run", "--all", "--format=csv").rows()
    kept = [row for row in summary if not row["parameter"].startswith("shock[")]
    values = "".join(f'"{row["parameter"]}",{row["mean"]}\n' for row in kept)
    (out / "values.csv").write_text(f"parameter,value\n{values}")
    sites = read(arguments.data / "sites.csv")
    places = {row["county"]: [float(row["lon"]), float(row["lat"])] for row in sites}
    simulated = []
    for seed in range(1, SIMULATIONS + 1):
        path = out / "simulated.csv"
        drawn = [f"--values={out / 'values.csv'}", f"--seed={seed}", f"--out={path}", "--force"]
        phcdsl("simulate", *model, *drawn)
        simulated.append(correlations(deviations(path, first, last), places))

    observed = deviations(yields, first, last)
    rows = {"Data": correlations(observed, places), "Simulated": np.mean(simulated, axis=0)}
    print_row(f"km, {len(observed)} counties", *(f"{a}-{b}" for a, b in pairwise(BINS_KM)))
    print_row(*["---"] * len(BINS_KM))
    for name, row in rows.items():
        print_row(name, *(f"{x:.2f}" for x in row))


if __name__ == "__main__":
    main()
