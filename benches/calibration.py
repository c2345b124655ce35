#!/usr/bin/env python3
"""Simulation-based calibration (Talts and others, 2018) of the shipped models and the compiler's
transformations: if data are drawn from a model, a true value's rank among its draws is uniform.

A model keeps its likelihood and process. Vague priors would simulate absurd yields, and priors made
from the outcomes would not be priors, so both are replaced.
"""

import argparse
import random
import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from math import exp, factorial
from pathlib import Path

from cases import PROJECT, read
from measure import phcdsl, print_header, print_row

# An odd number of bins gives the chi-squared distribution a closed form.
BINS, DRAWS, THINNING = 9, 98, 4

RANGES = "theta_beta1, theta_beta2, theta_gamma1, theta_gamma2 ~ uniform(0.3, 2 * max(geo))"
KRIGING = "var_e ~ inv_gamma(5, 400)\n theta ~ gamma(4, 2)\n"
KRIGING_GP = (
    KRIGING + "b0 ~ normal(60, 10)\n b1 ~ normal(0.3, 0.1)\n b2 ~ normal(1, 0.5)\n"
    "rho ~ inv_gamma(3, 100)"
)
KRIGING_AR = (
    KRIGING + "long_b0 ~ normal(60, 10)\n long_b1 ~ normal(0.3, 0.1)\n long_b2 ~ normal(1, 0.5)\n"
    "long_rho ~ inv_gamma(3, 100)\n omega ~ uniform(-0.8, 0.8)"
)
YEARLY_FIELD = """model yearly_field
data {
  table yields from "yields.csv" { county: key, year: time, yield: real }
  table sites from us_counties { county: key, lon: real, lat: real }
}
likelihood { yield ~ normal(a + weather[county, year], sigma) }
process { weather[county, year] ~ gp(0, chordal(lon, lat), sill = s^2, range = reach) }
priors {
  a ~ normal(100, 10)
  s, sigma ~ lognormal(2, 0.4)
  reach ~ lognormal(5, 0.5)
}
"""
CARRIED = ("weather[county, year], sigma", "recurrence(weather[county, year], 0.6), sigma")


def lines(*fields: tuple[float, float]) -> str:
    """Priors for the four fields of a level and a trend: each one's usual mean and sd."""
    names = zip(
        ["delta1", "delta2", "vartheta1", "vartheta2"], ["beta1", "beta2", "gamma1", "gamma2"]
    )
    priors = [
        f"{level} ~ normal({mean}, {sd})\n rho_{name} ~ lognormal(2 * log({sd}), 0.8)"
        for (level, name), (mean, sd) in zip(names, fields)
    ]
    return "\n".join([*priors, RANGES])


@dataclass
class Design:
    model: str
    """The name of a shipped one, or its text."""
    priors: str = ""
    edits: list[tuple[str, str]] = field(default_factory=list)
    misfit: tuple[str, str] | None = None
    """An edit to the fitted model alone, which the ranks must show."""

    def text(self) -> str:
        text = self.model
        if "\n" not in text:
            text = (PROJECT / "models" / f"{text}.phc").read_text()
        if self.priors:
            block = re.compile(r"^priors \{.*?^\}", re.DOTALL | re.MULTILINE)
            text = block.sub(f"priors {{\n{self.priors}\n}}", text)
        for old, new in self.edits:
            assert old in text, f"the model no longer says {old}"
            text = text.replace(old, new)
        return text.replace("../examples", str(PROJECT / "examples"))


NORMAL = lines((100, 10), (2, 0.7), (12, 2), (0.3, 0.15))
DESIGNS = {
    "phc_normal": Design("phc_normal", NORMAL),
    "phc_beta": Design(
        "phc_beta",
        lines((15, 2), (0.5, 0.15), (20, 2), (0.1, 0.1)),
        [("headroom * max(yield)", "300")],
    ),
    "variance_trend": Design("variance_trend", lines((100, 10), (2, 0.7), (150, 30), (5, 2))),
    "kriging_gp": Design("kriging_gp", KRIGING_GP),
    "kriging_ar": Design("kriging_ar", KRIGING_AR),
    "climate_gp": Design("climate_gp", KRIGING_GP),
    "climate_ar": Design("climate_ar", KRIGING_AR),
    "nested_error": Design(
        "nested_error",
        "b0 ~ normal(20, 10)\n b_corn, b_soy ~ normal(0.2, 0.1)\n var_e, var_u ~ inv_gamma(3, 300)",
        # `simulate` would take these residuals from the original data.
        [("sum(w * (corn_ha - fitted), by = county)", "0")],
    ),
    # It makes covariates from the yields, so those are held at a fixed panel.
    "recommended": Design(
        "recommended",
        edits=[
            ("yield: real", "yield: real\n fixed: real"),
            ("z = yield / mean(yield)", "z = fixed / mean(fixed)"),
            ("  z ~ normal(", "  yield ~ normal("),
        ],
    ),
    # Its line is held likewise. Twelve counties allow few maps, and a line below 0 would say little.
    "weather": Design(
        "weather",
        edits=[
            ("yield: real", "yield: real\n fixed: real"),
            ("detail = 2", "detail = 1"),
            ("z = yield / mean(yield)", "z = yield\n held = fixed / mean(fixed)"),
            ("intercept(z, t) + slope(z, t)", "intercept(held, t) + slope(held, t)"),
            ("mean_level ~ normal(1, 1)", "mean_level ~ normal(1, 0.15)"),
            ("mean_trend ~ normal(0, 2)", "mean_trend ~ normal(0.5, 0.3)"),
        ],
    ),
    "integrated_field": Design(YEARLY_FIELD),
    "integrated_recurrence": Design(YEARLY_FIELD, edits=[CARRIED]),
    "wrong_prior": Design("phc_normal", NORMAL, misfit=("2 * log(10)", "2 * log(7)")),
}


def write_panel(path: Path) -> None:
    """Twelve counties of Iowa, some of which report only early or late. The yields are simulated."""
    rng = random.Random(0)
    with open(path, "w") as file:
        print("county,year,yield,fixed", file=file)
        shocks = [rng.gauss(0, 10) for _ in range(16)]
        for county in range(12):
            level = rng.gauss(100, 10)
            for t in [range(16), range(16), range(9), range(7, 16)][county % 4]:
                value = f"{rng.gauss(level + 2 * t + shocks[t], 8):.1f}"
                print(f"{19001 + 2 * county},{2000 + t},{value},{value}", file=file)


def ranks(design: Design, seed: int, folder: Path) -> dict[str, int]:
    model, data, truth, draws = (folder / name for name in ("m.phc", "y.csv", "t.csv", "d.csv"))
    model.write_text(text := design.text())
    layout = ["--data", folder / "panel.csv"] if "table yields" in text else []
    common = [f"--seed={seed}", "--force"]
    phcdsl("simulate", model, *layout, *common, "--out", data, "--parameters", truth)
    model.write_text(text.replace(*design.misfit) if design.misfit else text)
    lengths = ["--chains=1", "--threads=1", "--warmup=200", f"--draws={DRAWS * THINNING}"]
    phcdsl("sample", model, "--data", data, *common, *lengths, "--out", folder / "run")
    draws.unlink(missing_ok=True)
    phcdsl("export", folder / "run", "--to=csv", "--out", draws)
    kept = read(draws)[::THINNING]
    return {
        row["parameter"]: sum(float(draw[row["parameter"]]) < float(row["value"]) for draw in kept)
        for row in read(truth)
    }


def p_value(counts: list[int]) -> float:
    """Of the chi-squared test that the bins are equally likely."""
    expected = sum(counts) / BINS
    half = sum((count - expected) ** 2 / expected for count in counts) / 2
    return exp(-half) * sum(half**k / factorial(k) for k in range((BINS - 1) // 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", nargs="+", choices=list(DESIGNS), default=list(DESIGNS))
    parser.add_argument("--data-sets", type=int, default=100)
    arguments = parser.parse_args()
    print_header("Model", "Parameters", "p below 0.05", "Least p", "Whose", "Times their number")
    for name in arguments.designs:
        counts: dict[str, list[int]] = defaultdict(lambda: [0] * BINS)
        with tempfile.TemporaryDirectory() as folder:
            write_panel(Path(folder, "panel.csv"))
            for seed in range(1, arguments.data_sets + 1):
                for parameter, rank in ranks(DESIGNS[name], seed, Path(folder)).items():
                    counts[parameter][rank * BINS // (DRAWS + 1)] += 1
        found = sorted((p_value(own), parameter) for parameter, own in counts.items())
        least, whose = found[0]
        low = sum(p < 0.05 for p, _ in found)
        print_row(name, len(found), low, least, whose, min(least * len(found), 1.0))


if __name__ == "__main__":
    main()
