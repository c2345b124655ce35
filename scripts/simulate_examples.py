"""Write the simulated tables in examples/data/, with Python's standard library alone.

python3 scripts/simulate_examples.py
"""

import csv
import math
import random
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SEED = 1955
YEARS = range(1955, 2018)
MISSING_SHARE = 0.04
# A lone yield below this is so unlike real ones that phcdsl takes it for a typing error.
MIN_SHARE_OF_MEAN = 0.2
NEARLY_EMPTY_COUNTIES = 4
YEARS_KEPT_WHEN_NEARLY_EMPTY = 3
# Sampled segments in each county of the survey; the last two counties have none.
SAMPLE_SIZES = [1, 1, 2, 2, 3, 3, 3, 4, 4, 5, 5, 6, 6, 8, 0, 0]


class County(NamedTuple):
    fips: str
    name: str
    x: float
    y: float


class Field(NamedTuple):
    mean: float
    sill: float
    range: float


BETA1 = Field(mean=56.0, sill=164.0, range=7.5)
BETA2 = Field(mean=2.0, sill=0.069, range=6.9)
GAMMA1 = Field(mean=8.1, sill=7.7, range=6.3)
GAMMA2 = Field(mean=0.34, sill=0.025, range=7.6)


class Climate(NamedTuple):
    """A column's mean, its change per sd east and north, and its local sd."""

    mean: float
    east: float
    north: float
    local_sd: float


CLIMATE = {
    "precip_mar_aug": Climate(630.0, 25.0, -15.0, 12.0),
    "precip_may_aug": Climate(485.0, 17.0, -8.0, 10.0),
    "tmean_mar_aug": Climate(15.6, -0.1, -0.8, 0.15),
    "tmax_jul_aug": Climate(28.6, -0.25, -0.75, 0.2),
    "gdd_0_30_approx": Climate(2900.0, -20.0, -140.0, 25.0),
    "dd_above_30_approx": Climate(12.5, -1.3, -3.8, 0.8),
}


def standardize(values: Sequence[float]) -> list[float]:
    mean, sd = statistics.mean(values), statistics.stdev(values)
    return [(value - mean) / sd for value in values]


def iowa() -> list[County]:
    with (ROOT / "crates/table/assets" / "us_counties.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["state"] == "Iowa"]
    xs = standardize([float(row["lon"]) for row in rows])
    ys = standardize([float(row["lat"]) for row in rows])
    return [County(r["county"], r["name"], x, y) for r, x, y in zip(rows, xs, ys)]


def cholesky(matrix: list[list[float]]) -> list[list[float]]:
    lower: list[list[float]] = []
    for i, entries in enumerate(matrix):
        row: list[float] = []
        for j in range(i):
            row.append((entries[j] - dot(row, lower[j])) / lower[j][j])
        row.append(math.sqrt(entries[i] - dot(row, row)))
        lower.append(row)
    return lower


def dot(a: Iterable[float], b: Iterable[float]) -> float:
    return math.fsum(x * y for x, y in zip(a, b))


def draw_field(
    rng: random.Random, counties: list[County], field: Field, above: float = -math.inf
) -> list[float]:
    """A Gaussian process with exponential covariance, given that it stays `above`."""
    points = [(county.x, county.y) for county in counties]
    lower = cholesky(
        [[field.sill * math.exp(-math.dist(a, b) / field.range) for b in points] for a in points]
    )
    while True:
        noise = [rng.gauss(0, 1) for _ in points]
        values = [field.mean + dot(row, noise) for row in lower]
        if min(values) > above:
            return values


def draw_positive(rng: random.Random, mean: float, sd: float) -> float:
    while (value := rng.gauss(mean, sd)) < 1:
        pass
    return value


def write(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    path = ROOT / "examples" / "data" / name
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def write_yields(rng: random.Random, counties: list[County]) -> None:
    beta1 = draw_field(rng, counties, BETA1)
    beta2 = draw_field(rng, counties, BETA2)
    gamma1 = draw_field(rng, counties, GAMMA1, above=3.0)
    gamma2 = draw_field(rng, counties, GAMMA2, above=0.1)
    spare = random.Random(SEED + 1)
    nearly_empty = rng.sample(counties, NEARLY_EMPTY_COUNTIES)
    rows = []
    for i, county in enumerate(counties):
        if county in nearly_empty:
            years = sorted(rng.sample(YEARS, YEARS_KEPT_WHEN_NEARLY_EMPTY))
        else:
            years = [year for year in YEARS if rng.random() >= MISSING_SHARE]
        for year in years:
            t = year - YEARS[0] + 1
            mean, sd = beta1[i] + beta2[i] * t, gamma1[i] + gamma2[i] * t
            value = draw_positive(rng, mean, sd)
            while value < MIN_SHARE_OF_MEAN * mean:
                value = spare.gauss(mean, sd)
            rows.append([county.fips, year, f"{value:.1f}"])
    write("iowa_simulated.csv", ["county", "year", "yield"], rows)


def write_wheat(rng: random.Random) -> None:
    """A second crop in every third county, which shares some of the first one's luck."""
    with (ROOT / "examples/data/iowa_simulated.csv").open(encoding="utf-8") as file:
        corn = [(r["county"], int(r["year"]), float(r["yield"])) for r in csv.DictReader(file)]
    levels = {county: rng.gauss(25, 3) for county in sorted({row[0] for row in corn})[::3]}
    seasons = {year: rng.gauss(0, 3) for year in YEARS}
    rows = []
    for county, year, value in corn:
        if county in levels:
            t = year - YEARS[0] + 1
            luck = value - BETA1.mean - BETA2.mean * t
            mean = levels[county] + 0.5 * t + seasons[year] + 0.1 * luck
            rows.append([county, year, f"{draw_positive(rng, mean, 3):.1f}"])
    write("wheat_simulated.csv", ["county", "year", "yield"], rows)


def write_climate(rng: random.Random, counties: list[County]) -> None:
    columns = []
    for column in CLIMATE.values():
        local = draw_field(rng, counties, Field(column.mean, column.local_sd**2, 1.0))
        columns.append(
            [
                f"{value + column.east * county.x + column.north * county.y:.2f}"
                for value, county in zip(local, counties)
            ]
        )
    rows = zip([county.fips for county in counties], *columns)
    write("climate_simulated.csv", ["county", *CLIMATE], rows)


def draw_pixels(rng: random.Random, corn: float, soy: float) -> tuple[int, int]:
    """A segment's pixel counts. Land under corn is not under soybeans."""
    corn_pixels = draw_positive(rng, corn, 65)
    soy_pixels = draw_positive(rng, soy - 0.7 * (corn_pixels - corn), 40)
    return round(corn_pixels), round(soy_pixels)


def write_survey(rng: random.Random, counties: list[County]) -> None:
    segments, means = [], []
    for county, size in zip(rng.sample(counties, len(SAMPLE_SIZES)), SAMPLE_SIZES):
        label = [county.fips, county.name]
        corn, soy = round(rng.gauss(295, 20), 2), round(rng.gauss(205, 20), 2)
        means.append([*label, size, rng.randrange(400, 1000), corn, soy])
        corn_effect, soy_effect = rng.gauss(0, 20), rng.gauss(0, 20)
        for _ in range(size):
            corn_pixels, soy_pixels = draw_pixels(rng, corn, soy)
            corn_mean = 18 + 0.37 * corn_pixels - 0.03 * soy_pixels + corn_effect
            soy_mean = -16 + 0.03 * corn_pixels + 0.5 * soy_pixels + soy_effect
            areas = [draw_positive(rng, mean, 15) for mean in (corn_mean, soy_mean)]
            hectares = [f"{area:.2f}" for area in areas]
            segments.append([*label, *hectares, corn_pixels, soy_pixels, 0])
    columns = "county name corn_ha soy_ha corn_pixels soy_pixels outlier"
    write("segments_simulated.csv", columns.split(), sorted(segments))
    columns = "county name sample_segments population_segments"
    columns += " mean_corn_pixels mean_soy_pixels"
    write("county_means_simulated.csv", columns.split(), sorted(means))


def main() -> None:
    rng = random.Random(SEED)
    counties = iowa()
    write_yields(rng, counties)
    write_climate(rng, counties)
    write_survey(rng, counties)
    write_wheat(rng)


if __name__ == "__main__":
    main()
