#!/usr/bin/env python3
"""How often the screening warns of real yields, and how many planted faults it finds.

Usage: screening.py PHCDSL DATA, where DATA holds corn.csv and winter_wheat.csv, each with the
columns county, year and yield. With --list, every warning on the real yields is printed.
"""

import argparse
import csv
import random
import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

MODEL = """model plain
data {
  table yields from "yields.csv" { county: key, year: time, yield: real }
}
likelihood {
  yield ~ normal(centre, 50)
}
priors {
  centre ~ normal(100, 100)
}
"""
CROPS = ["corn", "winter_wheat"]
SPANS = [(1900, 2025), (1955, 2017), (2000, 2025)]
DISASTERS = (1988, 1993, 2012)
# A fault is planted only where the county has this many yields.
MIN_RECORD = 16

Row = tuple[str, int, float]
Panel = list[Row]
# The rows with a fault, and the line that a warning must name, or None for any.
Planted = tuple[Panel, int | None]
Fault = Callable[[Panel, int], Planted]


@dataclass
class Checker:
    binary: Path
    folder: Path

    def warnings(self, panel: Panel) -> list[str]:
        rows = "".join(f"{county},{year},{value:.6g}\n" for county, year, value in panel)
        (self.folder / "yields.csv").write_text("county,year,yield\n" + rows)
        (self.folder / "model.phc").write_text(MODEL)
        command = [str(self.binary), "check", "model.phc"]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=True)
        return [line for line in done.stderr.splitlines() if line.startswith("warning")]


def read_states(data: Path) -> list[Panel]:
    states: dict[tuple[str, str], Panel] = defaultdict(list)
    for crop in CROPS:
        with (data / f"{crop}.csv").open() as file:
            for row in csv.DictReader(file):
                county = row["county"]
                states[crop, county[:2]].append((county, int(row["year"]), float(row["yield"])))
    return list(states.values())


def within(states: list[Panel], span: tuple[int, int]) -> list[Panel]:
    panels = ([row for row in panel if span[0] <= row[1] <= span[1]] for panel in states)
    return [panel for panel in panels if panel]


def anonymous(panel: Panel) -> Panel:
    """Keys that say nothing of where a county is."""
    keys = sorted({row[0] for row in panel})
    random.Random(0).shuffle(keys)
    names = {key: f"site{at}" for at, key in enumerate(keys)}
    return [(names[county], year, value) for county, year, value in panel]


def series_of(panel: Panel, county: str) -> Panel:
    return [row for row in panel if row[0] == county]


def lines_named(warning: str) -> list[int]:
    found = re.search(r"lines? (\d+(?:, \d+)*)", warning)
    return [int(line) for line in found[1].split(", ")] if found else []


def print_false_alarms(checker: Checker, name: str, panels: list[Panel], listing: bool) -> None:
    warned, findings, disasters = 0, 0, 0
    for panel in panels:
        warnings = checker.warnings(panel)
        rows = [panel[line - 2] for warning in warnings for line in lines_named(warning)]
        warned += bool(warnings)
        findings += len(rows)
        disasters += sum(row[1] in DISASTERS for row in rows)
        if listing:
            for warning in warnings:
                print("   ", panel[0][0], warning[21:170])
    total = sum(map(len, panels))
    print(f"| {name} | {len(panels)} | {total:,} | {warned} | {findings} | {disasters} |")


def scaled(factor: float, affects: Callable[[Row, Row], bool], names_row: bool = False) -> Fault:
    def fault(panel: Panel, at: int) -> Planted:
        rows = [(*row[:2], row[2] * factor) if affects(row, panel[at]) else row for row in panel]
        return rows, at + 2 if names_row else None

    return fault


def one_value(factor: float) -> Fault:
    return scaled(factor, lambda row, chosen: row == chosen, names_row=True)


def replaced(change: Callable[[Row], Row]) -> Fault:
    return lambda panel, at: ([*panel[:at], change(panel[at]), *panel[at + 1 :]], at + 2)


def alone(fault: Fault) -> Fault:
    def lone_fault(panel: Panel, at: int) -> Planted:
        series = series_of(panel, panel[at][0])
        return fault(series, series.index(panel[at]))

    return lone_fault


def from_then(row: Row, chosen: Row) -> bool:
    return row[1] >= chosen[1]


def county_from_then(row: Row, chosen: Row) -> bool:
    return row[0] == chosen[0] and row[1] >= chosen[1]


FAULTS: dict[str, Fault] = {
    "One yield times 10": one_value(10),
    "One yield divided by 10": one_value(0.1),
    "One yield times 4": one_value(4),
    "One yield divided by 4": one_value(0.25),
    "Times 10, without coordinates": lambda panel, at: one_value(10)(anonymous(panel), at),
    "Divided by 10, without coordinates": lambda panel, at: one_value(0.1)(anonymous(panel), at),
    "Times 10, in a file of one county": alone(one_value(10)),
    "Divided by 10, in a file of one county": alone(one_value(0.1)),
    "One yield is -99": replaced(lambda row: (row[0], row[1], -99)),
    "One yield is 999": replaced(lambda row: (row[0], row[1], 999)),
    "One year is a century late": replaced(lambda row: (row[0], row[1] + 100, row[2])),
    "The panel turns to kg/ha (times 62.8)": scaled(62.8, from_then),
    "The panel turns to t/ha (times 0.0628)": scaled(0.0628, from_then),
    "The panel turns to bushels a hectare (times 2.47)": scaled(2.47, from_then),
    "The panel falls to half": scaled(0.5, from_then),
    "One year is in t/ha": scaled(0.0628, lambda row, chosen: row[1] == chosen[1]),
    "One county turns to kg/ha": scaled(62.8, county_from_then),
    "One county turns to bushels a hectare": scaled(2.47, county_from_then),
    "One county is in t/ha throughout": scaled(0.0628, lambda row, chosen: row[0] == chosen[0]),
}


def print_detection(checker: Checker, panels: list[Panel], trials: int) -> None:
    """Each trial takes a yield at random from all of them, and plants one fault there."""
    rng = random.Random(1)
    for name, fault in FAULTS.items():
        found = done = 0
        while done < trials:
            (panel,) = rng.choices(panels, weights=list(map(len, panels)))
            at = rng.randrange(len(panel))
            series = series_of(panel, panel[at][0])
            rows, line = fault(panel, at)
            # A change from the first yield on is no change.
            if len(series) < MIN_RECORD or (line is None and panel[at] == series[0]):
                continue
            warnings = checker.warnings(rows)
            if line is None:
                before = checker.warnings(panel) if warnings else []
                found += len(warnings) > len(before)
            else:
                found += any(line in lines_named(warning) for warning in warnings)
            done += 1
        print(f"| {name} | {found / trials:.0%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--list", action="store_true")
    arguments = parser.parse_args()
    states = read_states(arguments.data)
    with tempfile.TemporaryDirectory() as folder:
        checker = Checker(arguments.binary.resolve(), Path(folder))
        print("| Panels | Count | Yields | Warned of | Findings | In 1988, 1993 or 2012 |")
        for span in SPANS:
            name = f"States, {span[0]} to {span[1]}"
            print_false_alarms(checker, name, within(states, span), arguments.list)
        panels = within(states, SPANS[1])
        rng = random.Random(1)
        counties = [series_of(panel, rng.choice(panel)[0]) for panel in panels for _ in range(5)]
        for name, some in [
            ("Without coordinates", list(map(anonymous, panels))),
            ("Single counties", counties),
        ]:
            print_false_alarms(checker, name, some, arguments.list)
        if arguments.trials > 0:
            print("\n| Fault | Found |")
            print_detection(checker, panels, arguments.trials)


if __name__ == "__main__":
    main()
