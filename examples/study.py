"""What the scripts that repeat the papers' studies share."""

import argparse
import csv
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

MODELS = Path(__file__).resolve().parent.parent / "models"

Row = dict[str, str]


@dataclass
class Study:
    program: str
    data: Path
    out: Path
    flags: list[str]

    @staticmethod
    def from_command_line(description: str | None, files: Sequence[str]) -> "Study":
        parser = argparse.ArgumentParser(
            description=description,
            epilog="Further flags, such as --threads 4, go to `phcdsl backtest`. "
            "PHCDSL names the program if it is not on the PATH.",
        )
        parser.add_argument("data", type=Path, help=f"the folder with {' and '.join(files)}")
        parser.add_argument("out", type=Path, help="for the results; a rerun reuses its fits")
        arguments, flags = parser.parse_known_args()
        program = shutil.which(os.environ.get("PHCDSL", "phcdsl"))
        if program is None:
            parser.error("phcdsl is not on the PATH: install it, or set PHCDSL")
        for name in files:
            if not (arguments.data / name).is_file():
                parser.error(f"there is no {name} in {arguments.data}")
        arguments.out.mkdir(parents=True, exist_ok=True)
        return Study(program, arguments.data, arguments.out, flags)

    def backtest(self, name: str, models: Sequence[str], *flags: str | Path) -> Path:
        """Runs shipped models, and returns the folder of their tables."""
        print(name, file=sys.stderr, flush=True)
        folder, paths = self.out / name, [MODELS / f"{model}.phc" for model in models]
        command = [self.program, "backtest", *paths, *flags, *self.flags, "--out", folder]
        if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode != 0:
            sys.exit(f"the backtest of {name} failed")
        return folder

    def table(
        self, name: str, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> None:
        """Writes a CSV file in full, and prints it rounded."""
        lines = [header, *rows]
        with open(self.out / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(lines)
        cells = [[f"{x:.4g}" if isinstance(x, float) else str(x) for x in line] for line in lines]
        widths = [max(map(len, column)) for column in zip(*cells)]
        print(f"\n{title}")
        for line in cells:
            print("  ".join(cell.rjust(width) for cell, width in zip(line, widths)))


def read(path: Path, **wanted: object) -> list[Row]:
    """The rows whose named columns have these values."""
    with open(path, newline="", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file)
        return [row for row in rows if all(row[key] == str(x) for key, x in wanted.items())]


def game_ratios(folder: Path, method: str, omission: float, coverage: float) -> list[float]:
    """The loss ratios of the counties with at least 20 yields, rising."""
    path = folder / "county_loss_ratios.csv"
    rows = read(path, method=method, omission=omission, coverage=coverage, in_games="true")
    return sorted(float(row["loss_ratio"]) for row in rows if row["loss_ratio"])


def quantile(rising: Sequence[float], p: float) -> float:
    """Interpolated as in R, with infinite values allowed."""
    if not rising:
        return float("nan")
    place, fraction = divmod(p * (len(rising) - 1), 1)
    low, high = rising[int(place)], rising[int(place) + (fraction > 0)]
    return low if low == high else low + fraction * (high - low)


def game(folder: Path, **wanted: object) -> list[object]:
    """One test's wins, losses and p-value."""
    [row] = read(folder / "games.csv", **wanted)
    return [int(row["wins"]), int(row["losses"]), float(row["p_value"]) if row["p_value"] else ""]


def complete_counties(yields: Path, states: Sequence[str], first: int, last: int, to: Path) -> int:
    """Copies the counties that have a yield in every one of these years, and counts them.

    The states are FIPS prefixes, and the file has the columns county, year and yield.
    """
    histories = defaultdict(list)
    for row in read(yields):
        county = row["county"].zfill(5)
        if county[:2] in states and first <= int(row["year"]) <= last and row["yield"]:
            histories[county].append([county, row["year"], row["yield"]])
    complete = [rows for rows in histories.values() if len(rows) == last - first + 1]
    with open(to, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["county", "year", "yield"])
        writer.writerows(row for rows in complete for row in rows)
    return len(complete)
