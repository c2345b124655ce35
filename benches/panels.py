"""The panels of the weather benchmark, and their split in two.

The rule reads only which yields exist, never their values. A panel is one crop in one state. It
has enough data if, both in 1955..1997 and in 1998..2024, at least 15 years have yields for at
least 15 counties. Colorado's were studied before the split, so they are in the half that models
are chosen on. Each crop's others are ranked by their number of yields, most first, and dealt in
the order unseen, chosen, chosen, unseen.
"""

import csv
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

CROPS = ["corn", "winter_wheat"]
FIRST_YEAR, FIRST_TEST_YEAR, LAST_YEAR = 1955, 1998, 2024
MIN_COUNTIES, MIN_YEARS = 15, 15
STUDIED_BEFORE = "08"
DEAL = ["unseen", "chosen", "chosen", "unseen"]


@dataclass(frozen=True)
class Panel:
    crop: str
    state: str
    """Its FIPS code."""
    half: str
    counties: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.crop}_{self.state}"


def has_enough(cells: list[tuple[str, int]]) -> bool:
    counts = Counter(year for _, year in cells)
    later = [year >= FIRST_TEST_YEAR for year, count in counts.items() if count >= MIN_COUNTIES]
    return min(later.count(False), later.count(True)) >= MIN_YEARS


def panels(data: Path) -> list[Panel]:
    """`data` is the folder with a file for each crop."""
    found = []
    for crop in CROPS:
        states: dict[str, list[tuple[str, int]]] = defaultdict(list)
        with open(data / f"{crop}.csv", newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                if FIRST_YEAR <= int(row["year"]) <= LAST_YEAR:
                    states[row["county"][:2]].append((row["county"], int(row["year"])))
        ranked = sorted(states, key=lambda state: (-len(states[state]), state))
        kept = [state for state in ranked if has_enough(states[state])]
        dealt = [state for state in kept if state != STUDIED_BEFORE]
        for state in kept:
            half = DEAL[dealt.index(state) % len(DEAL)] if state in dealt else "chosen"
            counties = tuple(sorted({county for county, _ in states[state]}))
            found.append(Panel(crop, state, half, counties))
    return found
