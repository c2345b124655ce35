"""Writes tests/fixtures/scipy: simulated rows, and SciPy's answers for small models of them.

Nothing here uses phcdsl. Gradients are central differences, and posteriors are sums over a grid.
Run it from the project's root, with NumPy and SciPy installed.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

FOLDER = Path("tests/fixtures/scipy")
COUNTIES, YEARS = 3, 14
Array = Any
Answer = dict[str, Any]

rng = np.random.default_rng(1)
shape = (COUNTIES, YEARS)
y = np.round(stats.genextreme(0.35, 10, 2).rvs(shape, random_state=rng), 2)
z = np.where(rng.random(shape) < 0.25, 0, y)
n = rng.poisson(2, shape).astype(float)
w = np.round(rng.uniform(0.3, 2, shape), 1)
flag = (rng.random(shape) < 0.3).astype(float)
w[0, 0] = 0
for column in (y, z, n):
    column[1, :2] = column[2, 6] = np.nan
seen = ~np.isnan(y)
Y, Z, N, W, FLAG = (column[seen] for column in (y, z, n, w, flag))


def write_rows() -> None:
    lines = ["county,year,y,z,n,w,flag"]
    for county, year in np.ndindex(shape):
        cells = (column[county, year] for column in (y, z, n, w, flag))
        text = ",".join("" if np.isnan(cell) else f"{cell:g}" for cell in cells)
        lines.append(f"c{county},{2001 + year},{text}")
    (FOLDER / "rows.csv").write_text("\n".join(lines) + "\n")


def forecast(cdf: Callable[[Array], Array], at: float, lower: float, upper: float) -> Answer:
    """The first county's next year, by integrating its cdf."""
    nodes, weights = np.polynomial.legendre.leggauss(3)

    def area(function: Callable[[Array], Array], start: float, end: float) -> float:
        edges = np.linspace(start, end, round((end - start) * 100) + 1)
        halves = np.diff(edges)[:, None] / 2
        return float((function(edges[:-1, None] + halves * (nodes + 1)) * halves * weights).sum())

    shortfall = area(cdf, lower, at)
    mean = at - shortfall + area(lambda x: 1 - cdf(x), at, upper)
    return {"at": at, "cdf": float(cdf(at)), "shortfall": shortfall, "mean": mean}


def density(
    likelihood: str,
    point: dict[str, float],
    logs: Callable[..., Array],
    cdf: Callable[..., float] | None = None,
    at: float = 9.5,
    functions: str = "",
) -> Answer:
    """The log likelihood and its gradient at a point, where each prior has its mode."""

    def total(name: str = "", step: float = 0) -> float:
        return float(np.sum(logs(**{k: v + step * (k == name) for k, v in point.items()})))

    def slope(name: str, h: float = 1e-5) -> float:
        near, far = (total(name, k * h) - total(name, -k * h) for k in (1, 2))
        return (8 * near - far) / (12 * h)

    priors = "; ".join(f"{name} ~ normal({value}, 0.02)" for name, value in point.items())
    blocks = f"likelihood {{ {likelihood} }}\npriors {{ {priors} }}"
    return {
        "model": blocks + (f"\nfunctions {{ {functions} }}" if functions else ""),
        "point": point,
        "log_likelihood": total(),
        "log_prior": len(point) * stats.norm(0, 0.02).logpdf(0),
        "gradient": {name: slope(name) for name in point},
        "forecast": cdf and forecast(lambda x: cdf(x, **point), at, -200, 400),
    }


def family(text: str, point: dict[str, float], law: Callable[..., Any], extra: str = "") -> Answer:
    return density(
        f"y ~ {text}",
        point,
        lambda **p: law(**p).logpdf(Y),
        lambda x, **p: law(**p).cdf(x),
        functions=extra,
    )


def posterior(model: str, log_density: Callable[..., Array], **ranges: tuple) -> Answer:
    """Each parameter's mean and sd, by the midpoint rule."""
    cells = (np.arange(60) + 0.5) / 60
    axes = [low + (high - low) * cells for low, high in ranges.values()]
    grids = dict(zip(ranges, np.meshgrid(*axes, indexing="ij"), strict=True))
    logs = log_density(**{name: grid[..., None] for name, grid in grids.items()})
    mass = np.exp(logs - logs.max())
    mass /= mass.sum()
    means = {name: (mass * grid).sum() for name, grid in grids.items()}
    sds = {name: np.sqrt((mass * (grid - means[name]) ** 2).sum()) for name, grid in grids.items()}
    return {"model": model, "moments": {name: [means[name], sds[name]] for name in grids}}


def tails() -> list[Answer]:
    def laplace(m: float, s: float, p: float) -> Any:
        return stats.laplace_asymmetric(np.sqrt(p / (1 - p)), m, s / np.sqrt(p * (1 - p)))

    def gev(m: float, s: float, k: float) -> Any:
        return stats.genextreme(-k, m, s)

    return [
        *(family("gev(m, s, k)", {"m": 10, "s": 2.5, "k": k}, gev) for k in (-0.3, 0, 2e-4, 0.2)),
        density(
            "y ~ gev_min(m, s, k)",
            {"m": 11, "s": 2, "k": -0.15},
            lambda m, s, k: gev(-m, s, k).logpdf(-Y),
            lambda x, m, s, k: gev(-m, s, k).sf(-x),
        ),
        family(
            "gpd(m, s, k)", {"m": 4, "s": 9, "k": -0.4}, lambda m, s, k: stats.genpareto(k, m, s)
        ),
        family("asymmetric_laplace(m, s, p)", {"m": 9.005, "s": 0.6, "p": 0.2}, laplace),
        # Some rows lie beyond the end of the first part.
        density(
            "y ~ mixture(1, gev(m, 1, k), 3, normal(11, 2))",
            {"m": 9, "k": -0.4},
            lambda m, k: np.log(0.25 * gev(m, 1, k).pdf(Y) + 0.75 * stats.norm(11, 2).pdf(Y)),
        ),
    ]


def censored(law: Any, lower: float, upper: float) -> Array:
    within = np.where(upper <= Y, law.logsf(upper), law.logpdf(Y))
    return np.where(lower >= Y, law.logcdf(lower), within)


def observations() -> list[Answer]:
    def mixed(method: str, x: Array, m: float, s: float) -> Array:
        parts = stats.norm(m, s), stats.truncnorm(-1, np.inf, 9, 3)
        return sum(getattr(part, method)(x) for part in parts) / 2

    point = {"m": 10.5, "s": 2}
    return [
        density(
            "y ~ censored(normal(m, s), lower = 9, upper = 13)",
            point,
            lambda m, s: censored(stats.norm(m, s), 9, 13),
            lambda x, m, s: stats.norm(m, s).cdf(x),
        ),
        density(
            "y ~ weighted(censored(gev(m, s, k), lower = 9), w)",
            point | {"k": 0},
            lambda m, s, k: W * censored(stats.genextreme(-k, m, s), 9, np.inf),
        ),
        density(
            "y ~ censored(weibull(s, m), at_least = if(flag, y, missing))",
            point,
            lambda m, s: np.where(FLAG, *(f(Y, s, 0, m) for f in WEIBULL)),
        ),
        density(
            "y ~ censored(mixture(1, normal(m, s), 1, truncated(normal(9, 3), lower = 6)),"
            " at_least = floor(y), at_most = floor(y) + 1)",
            point,
            lambda m, s: np.log(
                mixed("cdf", np.floor(Y) + 1, m, s) - mixed("cdf", np.floor(Y), m, s)
            ),
        ),
        density(
            "n ~ censored(poisson(m), upper = 3)",
            {"m": 2},
            lambda m: np.where(N >= 3, stats.poisson(m).logsf(2), stats.poisson(m).logpmf(N)),
        ),
        density(
            "z ~ hurdle(p, normal(m, s))",
            point | {"p": 0.2},
            lambda m, s, p: np.where(Z == 0, np.log(p), np.log(1 - p) + stats.norm(m, s).logpdf(Z)),
            lambda x, m, s, p: p * (x >= 0) + (1 - p) * stats.norm(m, s).cdf(x),
        ),
        density(
            "n ~ hurdle(p, poisson(m))",
            {"m": 2, "p": 0.2},
            lambda m, p: np.log(
                np.where(N == 0, p, (1 - p) * stats.poisson(m).pmf(N) / stats.poisson(m).sf(0))
            ),
        ),
        density(
            "if(w > 1, y, missing) ~ normal(m, s)",
            point,
            lambda m, s: stats.norm(m, s).logpdf(Y[W > 1]),
            lambda x, m, s: stats.norm(m, s).cdf(x),
        ),
    ]


WEIBULL = stats.weibull_min.logsf, stats.weibull_min.logpdf


def posteriors() -> list[Answer]:
    return [
        posterior(
            "likelihood { y ~ gev(m, s, k) }\n"
            "priors { m ~ uniform(8, 12); s ~ uniform(1, 4); k ~ uniform(-0.9, 0.3) }",
            lambda m, s, k: stats.genextreme.logpdf(Y, -k, m, s).sum(-1),
            m=(8, 12),
            s=(1, 4),
            k=(-0.9, 0.3),
        ),
        posterior(
            "likelihood { y ~ gpd(m, s, k) }\n"
            "priors { m ~ uniform(4, 9); s ~ uniform(2, 7); k ~ normal(0, 0.15) }",
            lambda m, s, k: (
                stats.genpareto.logpdf(Y, k, m, s).sum(-1) + stats.norm.logpdf(k[..., 0], 0, 0.15)
            ),
            m=(max(4, Y.min() - 2), Y.min()),
            s=(2, 7),
            k=(-0.9, 0.4),
        ),
        # The county effects are integrated out here in closed form, with their weights.
        posterior(
            "likelihood { y ~ weighted(normal(m + u[county], s), 3 * w) }\n"
            "priors { u[county] ~ normal(0, 0.2); m ~ uniform(8, 13); s ~ uniform(1, 3) }",
            weighted_effects,
            m=(8, 13),
            s=(1, 3),
        ),
    ]


def weighted_effects(m: Array, s: Array) -> Array:
    total = 0
    for county in range(COUNTIES):
        own, weights = y[county, seen[county]], 3 * w[county, seen[county]]
        precision = weights.sum() / s[..., 0] ** 2 + 0.2**-2
        pull = (weights * (own - m) / s**2).sum(-1)
        total += (weights * stats.norm.logpdf(own, m, s)).sum(-1)
        total += pull**2 / precision / 2 - np.log(precision) / 2
    return total


def main() -> None:
    write_rows()
    answers = {"tails": tails(), "observations": observations(), "posteriors": posteriors()}
    (FOLDER / "answers.json").write_text(json.dumps(answers, indent=1, allow_nan=False) + "\n")


if __name__ == "__main__":
    main()
