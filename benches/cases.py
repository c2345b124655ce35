"""The benchmark's models: how phcdsl is called for each, and its data as the peers take them."""

import csv
import math
import statistics
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
FIELDS = ["beta1", "beta2", "gamma1", "gamma2"]
MEANS = ["delta1", "delta2", "vartheta1", "vartheta2"]
FIRST_YEAR, LAST_YEAR = 1955, 2017
# For the mean and for the log sd: what the parameters' names have, and the number of waves.
MCYCLE_CURVES = [("", 40), ("_sigma", 20)]


@dataclass
class Case:
    name: str
    family: str
    """Which of a peer's models fits it."""
    arguments: list[str]
    """The model and its data, for phcdsl."""
    data: dict[str, Any]
    names: dict[str, list[str]]
    """For each variable of the peers, phcdsl's names for its elements in row-major order."""
    starts: dict[str, Any] = field(default_factory=dict)
    draws: int = 1000
    peers_case: str = ""
    """Another case that is the same for the peers."""


def read(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def standardized(values: list[float]) -> list[float]:
    mean, sd = statistics.mean(values), statistics.stdev(values)
    return [(value - mean) / sd for value in values]


def panel(shared: Path, name: str, state: tuple[str, str], is_beta: bool) -> Case:
    yields, sites = shared / "data" / "corn.csv", shared / "data" / "sites.csv"
    rows = [
        row
        for row in read(yields)
        if row["county"].zfill(5).startswith(state[1])
        and FIRST_YEAR <= int(row["year"]) <= LAST_YEAR
    ]
    counties = sorted({row["county"] for row in rows})
    places = {row["county"]: row for row in read(sites)}
    axes = [standardized([float(places[c][axis]) for c in counties]) for axis in ("lon", "lat")]
    points = list(zip(*axes))
    distance = [[math.dist(a, b) for b in points] for a in points]
    y = [float(row["yield"]) for row in rows]
    ceiling = 1.2 * max(y) if is_beta else 1.0
    data = {
        "sites": len(counties),
        "rows": len(rows),
        "is_beta": int(is_beta),
        "points": points,
        "distance": distance,
        "reach": 2 * max(map(max, distance)),
        "county": [counties.index(row["county"]) for row in rows],
        "t": [int(row["year"]) - FIRST_YEAR + 1 for row in rows],
        "y": [value / ceiling for value in y],
    }
    # Random starts land where an sd or a shape is negative, so the peers get good ones.
    levels = [7.0, 0.2, 30.0, 0.01] if is_beta else [50.0, 2.0, 15.0, 0.2]
    starts = {
        "level": levels,
        "sill": [(0.1 * max(level, 0.5)) ** 2 for level in levels],
        "scale": [3.0] * 4,
        "field": [[x * (1 + 0.03 * math.sin(at)) for at in range(len(counties))] for x in levels],
    }
    names = {
        "level": MEANS,
        "sill": [f"rho_{field}" for field in FIELDS],
        "scale": [f"theta_{field}" for field in FIELDS],
        "field": [f"{field}[{county}]" for field in FIELDS for county in counties],
    }
    model = PROJECT / "models" / ("phc_beta.phc" if is_beta else "phc_normal.phc")
    arguments = [str(model), f"--data={yields}", f"--data=sites={sites}", f"--state={state[0]}"]
    return Case(
        name, "panel", [*arguments, f"--years={FIRST_YEAR}..{LAST_YEAR}"], data, names, starts
    )


def conformance(shared: Path, name: str, names: dict[str, list[str]]) -> Case:
    path = shared / "reference" / "posteriordb" / name / "data.csv"
    rows = read(path)
    data: dict[str, Any] = {column: [float(row[column]) for row in rows] for column in rows[0]}
    model = PROJECT / "tests" / "conformance" / f"{name}.phc"
    return Case(name, name, [str(model), f"--data={path}"], data | {"rows": len(rows)}, names)


def touching(counties: list[str]) -> list[list[int]]:
    """1 for each pair of counties whose bundled outlines share a vertex."""
    corners: dict[str, set[tuple[int, int]]] = {county: set() for county in counties}
    for line in (PROJECT / "crates/table/assets/us_county_outlines.txt").read_text().splitlines():
        county, *rings = line.split(",")
        for ring in rings if county in corners else []:
            steps = [int(step) for step in ring.split()]
            corners[county].update(zip(accumulate(steps[::2]), accumulate(steps[1::2])))
    return [[int(a != b and bool(corners[a] & corners[b])) for b in counties] for a in counties]


def county_effects(shared: Path, name: str) -> Case:
    """Iowa's corn, under a BYM2 prior on the levels or an LKJ prior on levels and slopes."""
    iowa = panel(shared, name, ("IA", "19"), is_beta=False)
    counties = [label[-6:-1] for label in iowa.names["field"][: iowa.data["sites"]]]
    middle = (LAST_YEAR - FIRST_YEAR + 2) / 2
    data = iowa.data | {"t": [t - middle for t in iowa.data["t"]], "touching": touching(counties)}
    starts: dict[str, Any] = {"a": 120.0, "b": 2.0, "sigma": 20.0, "sd_level": 10.0}
    starts["level"] = [120 + 10 * math.sin(at) for at in range(len(counties))]
    if name == "iowa_bym2":
        family, model = "bym2", PROJECT / "benches/bym2.phc"
        starts["share"] = 0.5
    else:
        family, model = "lines", PROJECT / "examples/cookbook/correlated_lines.phc"
        starts |= {"sd_slope": 0.2, "slope": [2 + 0.2 * math.cos(x) for x in starts["level"]]}
    names = {
        key: [f"{key}[{county}]" for county in counties] if isinstance(start, list) else [key]
        for key, start in starts.items()
    }
    if family == "lines":
        names["R"] = ["R[level,slope]"]
    flags = [flag for flag in iowa.arguments[1:] if not flag.startswith("--data=sites")]
    return Case(name, family, [str(model), *flags], data, names, starts)


def mcycle_gp(shared: Path) -> Case:
    path = shared / "reference/posteriordb-more/mcycle_gp-accel_gp/data.csv"
    rows = read(path)
    basis = [[float(row[f"x{at}"]) for at in range(1, 41)] for row in rows]
    data = {"y": [float(row["y"]) for row in rows], "basis": basis}
    names: dict[str, list[str]] = {}
    for part, size in MCYCLE_CURVES:
        names |= {key: [key] for key in (f"Intercept{part}", f"sdgp{part}_1", f"lscale{part}_1")}
        names[f"zgp{part}_1"] = [f"zgp{part}_1[{at}]" for at in range(1, size + 1)]
    starts = {"Intercept": -10.0, "sdgp_1": 40.0, "lscale_1": 0.08}
    starts |= {"Intercept_sigma": 3.0, "sdgp_sigma_1": 2.0, "lscale_sigma_1": 0.03}
    arguments = [str(PROJECT / "tests/conformance/mcycle_gp.phc"), f"--data={path}"]
    return Case("mcycle_gp", "mcycle_gp", arguments, data, names, starts, draws=3000)


def load(shared: Path, name: str) -> Case:
    if name == "iowa_normal":
        return panel(shared, name, ("IA", "19"), is_beta=False)
    if name == "iowa_expert":
        # With fewer, the largest of 408 R-hats passes 1.01 by chance.
        return replace(load(shared, "iowa_normal"), name=name, family="expert", draws=2000)
    if name == "iowa_centred":
        iowa = load(shared, "iowa_normal")
        arguments = [str(PROJECT / "benches/phc_centred.phc"), *iowa.arguments[1:]]
        return replace(iowa, name=name, arguments=arguments, peers_case=iowa.name)
    if name == "maryland_beta":
        # It mixes slowly, and an ESS of a few dozen is mostly noise.
        return replace(panel(shared, name, ("MD", "24"), is_beta=True), draws=3000)
    if name in ("iowa_bym2", "iowa_lkj"):
        return county_effects(shared, name)
    if name == "mcycle_gp":
        return mcycle_gp(shared)
    if name == "eight_schools":
        theta = [f"theta[{school}]" for school in range(1, 9)]
        return conformance(shared, name, {"mu": ["mu"], "tau": ["tau"], "theta": theta})
    beta = [f"beta[{at}]" for at in range(1, 5)]
    return conformance(shared, name, {"beta": beta, "sigma": ["sigma"]})


NAMES = ["iowa_expert", "iowa_normal", "iowa_centred", "maryland_beta"]
NAMES += ["eight_schools", "kidiq_interaction", "iowa_bym2", "iowa_lkj", "mcycle_gp"]
