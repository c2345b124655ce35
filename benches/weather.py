#!/usr/bin/env python3
"""Backtests `weather` beside `recommended` on one half of the panels, and pools the results.

Choose models on the chosen half. The unseen half is a fair test only the first time.
"""

import argparse
import csv
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, mean

from measure import phcdsl, print_row
from panels import CROPS, FIRST_TEST_YEAR, FIRST_YEAR, LAST_YEAR, Panel, panels

MODELS = Path(__file__).resolve().parent.parent / "models"
METHODS = ["recommended", "weather"]
COVERAGES = [0.7, 0.9]
COLORADO = "08"

Row = dict[str, str]


@dataclass
class Year:
    """One method's forecasts of one panel in one year."""

    panel: Panel
    forecasts: list[Row]
    portfolio: list[Row]
    variogram_score: float | None
    converged: bool


def test_years(every: int, place: int) -> list[int]:
    """Successive panels start a year apart, so that a thinned benchmark still has every year."""
    return [year for year in range(FIRST_TEST_YEAR, LAST_YEAR + 1) if (year + place) % every == 0]


def write_inputs(panel: Panel, most: int | None, data: Path, out: Path) -> set[int]:
    """The yields of at most so many counties, evenly spaced in order of their codes, and a
    portfolio with an acre in each. Returns the years that have a yield."""
    count = min(most or len(panel.counties), len(panel.counties))
    kept = {panel.counties[at * len(panel.counties) // count] for at in range(count)}
    with open(data / f"{panel.crop}.csv", newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["county"] in kept]
    yields = "".join(f"{row['county']},{row['year']},{row['yield']}\n" for row in rows)
    out.mkdir(parents=True, exist_ok=True)
    (out / "yields.csv").write_text(f"county,year,yield\n{yields}")
    (out / "acres.csv").write_text("county,acres\n" + "".join(f"{one},1\n" for one in sorted(kept)))
    return {int(row["year"]) for row in rows}


def backtest(year: int, out: Path, flags: list[str]) -> Path:
    """Each year has a folder of its own, where a later run finds its fits."""
    folder = out / str(year)
    phcdsl(
        "backtest",
        *(MODELS / f"{method}.phc" for method in METHODS),
        f"--data=yields={out / 'yields.csv'}",
        f"--years={FIRST_YEAR}..{LAST_YEAR}",
        f"--test-years={year}..{year}",
        f"--coverage={','.join(map(str, COVERAGES))}",
        f"--portfolio={out / 'acres.csv'}",
        f"--out={folder}",
        *flags,
    )
    return folder


def read_year(panel: Panel, folder: Path, method: str) -> Year:
    def read(name: str) -> list[Row]:
        with open(folder / f"{name}.csv", newline="", encoding="utf-8") as file:
            return [row for row in csv.DictReader(file) if row["method"] == method]

    [scores], [fit] = read("scores"), read("fits")
    variogram = float(scores["variogram_score"]) if scores["variogram_score"] else None
    shared = [row for row in read("forecasts") if row["shared"] == "true"]
    return Year(panel, shared, read("portfolio"), variogram, fit["status"] == "ok")


def at(coverage: float, rows: list[Row]) -> list[Row]:
    return [row for row in rows if float(row["coverage"]) == coverage]


def total(rows: list[Row], column: str) -> float:
    return sum(float(row[column]) for row in rows)


def scores_by_panel(years: list[Year]) -> dict[Panel, tuple[float, float]]:
    """The sums of the CRPS and of the variogram score."""
    sums: dict[Panel, tuple[float, float]] = defaultdict(lambda: (0.0, 0.0))
    for year in years:
        crps, variogram = sums[year.panel]
        sums[year.panel] = (
            crps + total(at(COVERAGES[0], year.forecasts), "crps"),
            variogram + (year.variogram_score or 0.0),
        )
    return sums


def figures(years: list[Year], reference: list[Year]) -> dict[str, object]:
    """Scores are the geometric means over the panels of their ratios to the reference's."""
    forecasts = [row for year in years for row in year.forecasts]
    books = [row for year in years for row in year.portfolio]
    pits = [float(row["pit"]) for row in at(COVERAGES[0], forecasts)]
    own, other = scores_by_panel(years), scores_by_panel(reference)
    found: dict[str, object] = {"State-years": len(years), "Yields": len(pits)}
    for place, name in enumerate(["CRPS", "Variogram score"]):
        ratios = [own[one][place] / other[one][place] for one in own if other[one][place] > 0]
        found[name] = f"{geometric_mean(ratios):.3f}"
    found["Below the 5% quantile"] = f"{mean(pit < 0.05 for pit in pits):.1%}"
    found["Above the 95% quantile"] = f"{mean(pit > 0.95 for pit in pits):.1%}"
    for coverage in COVERAGES:
        rows, book = at(coverage, forecasts), at(coverage, books)
        ratio = total(rows, "indemnity") / total(rows, "expected_indemnity")
        passed = sum(float(row["actual"]) > float(row["one_in_20"]) for row in book)
        found[f"Loss ratio at {coverage:.0%}"] = f"{ratio:.2f}"
        found[f"One-in-20 passed at {coverage:.0%}"] = f"{passed} ({passed / len(book):.1%})"
    found["Fits flagged"] = sum(not year.converged for year in years)
    return found


def report(title: str, results: dict[str, list[Year]], wanted: set[Panel]) -> None:
    kept = [[year for year in results[method] if year.panel in wanted] for method in METHODS]
    if not kept[0]:
        return
    columns = [figures(years, kept[0]) for years in kept]
    print()
    print_row(title, *METHODS)
    print_row(*["---"] * (1 + len(METHODS)))
    for name in columns[0]:
        print_row(name, *(column[name] for column in columns))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Further flags, such as --threads 4, go to `phcdsl backtest`. "
        "PHCDSL names the program if it is not on the PATH.",
        allow_abbrev=False,
    )
    parser.add_argument("data", type=Path, help="the folder with corn.csv and winter_wheat.csv")
    parser.add_argument("out", type=Path, help="for the results; a rerun reuses its fits")
    parser.add_argument("--half", choices=["chosen", "unseen"], default="chosen")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="test every Nth year")
    parser.add_argument("--counties", type=int, metavar="N", help="keep at most N in each panel")
    parser.add_argument("--panels", help="only these, as in corn_08,winter_wheat_08")
    arguments, flags = parser.parse_known_args()
    if arguments.every < 1 or (arguments.counties is not None and arguments.counties < 2):
        parser.error("--every must be at least 1, and --counties at least 2")
    for crop in CROPS:
        if not (arguments.data / f"{crop}.csv").is_file():
            parser.error(f"there is no {crop}.csv in {arguments.data}")
    half = [panel for panel in panels(arguments.data) if panel.half == arguments.half]
    known = [panel.name for panel in half]
    names = arguments.panels.split(",") if arguments.panels else known
    if unknown := set(names) - set(known):
        parser.error(f"this half has no {', '.join(unknown)}; it has {', '.join(known)}")

    results: dict[str, list[Year]] = {method: [] for method in METHODS}
    for place, panel in enumerate(half):
        if panel.name not in names:
            continue
        out = arguments.out / panel.name
        reported = write_inputs(panel, arguments.counties, arguments.data, out)
        for year in sorted(reported.intersection(test_years(arguments.every, place))):
            print(panel.name, year, file=sys.stderr, flush=True)
            folder = backtest(year, out, flags)
            for method in METHODS:
                results[method].append(read_year(panel, folder, method))
    report(f"The {arguments.half} half", results, set(half))
    for crop in CROPS:
        report(crop, results, {panel for panel in half if panel.crop == crop})
    report("Colorado", results, {panel for panel in half if panel.state == COLORADO})


if __name__ == "__main__":
    main()
