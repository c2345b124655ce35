"""Writes tests/fixtures/scipy: simulated rows, and SciPy's answers for small models of them.

Nothing here uses phcdsl. Gradients are central differences, and posteriors are sums over a grid.
Run it from the project's root, with NumPy and SciPy installed.
"""

import itertools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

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


def posterior(
    model: str, log_density: Callable[..., Array], **ranges: tuple[float, float]
) -> Answer:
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


def own_distributions() -> list[Answer]:
    johnson = """distribution su(m, s, a, b) {
      log_density(y) = log(b / s / sqrt(2 * pi * (1 + z(y)^2))) - score(y)^2 / 2
      z(y) = (y - m) / s
      score(y) = a + b * log(z(y) + sqrt(1 + z(y)^2))
      %s
    }
    sinh(x) = (e - 1 / e) / 2 where { e = exp(x) }"""
    quantile = "quantile(p) = m + s * sinh((normal_quantile(p) - a) / b)"
    cdf = "cdf(y) = normal_cdf(score(y))"
    wald = """distribution wald(m, s) {
      lower = 0
      log_density(y) = (log(s / (2 * pi * y^3)) - s * (y - m)^2 / (m^2 * y)) / 2
    }"""
    counts = """distribution counts(m, s) {
      log_mass(k) = lgamma(k + s) - lgamma(s) - lgamma(k + 1) + s * log(p) + k * log1p(-p)
      p = s / (s + m)
    }"""
    point = {"m": 11, "s": 3, "a": 0.5, "b": 2.5}

    def su(m: float, s: float, a: float, b: float) -> Any:
        return stats.johnsonsu(a, b, m, s)

    def nbinom(m: float, s: float) -> Any:
        return stats.nbinom(s, s / (s + m))

    def cut(x: Array, **p: float) -> Array:
        return np.minimum(1, su(**p).cdf(x) / su(**p).cdf(16))

    return [
        *(
            family("su(m, s, b = b, a = a)", point, su, johnson % given)
            for given in ("", cdf, quantile, f"{cdf}; {quantile}")
        ),
        family("wald(m, s)", {"m": 10, "s": 90}, lambda m, s: stats.invgauss(m / s, 0, s), wald),
        density(
            "y ~ censored(su(m, s, a, b), lower = 9, upper = 13)",
            point,
            lambda **p: censored(su(**p), 9, 13),
            functions=johnson % cdf,
        ),
        density(
            "y ~ truncated(su(m, s, a, b), upper = 16)",
            point,
            lambda **p: su(**p).logpdf(Y) - su(**p).logcdf(16),
            cut,
            functions=johnson % f"{cdf}; {quantile}",
        ),
        density(
            "n ~ counts(m, s)",
            {"m": 2, "s": 4},
            lambda m, s: nbinom(m, s).logpmf(N),
            lambda x, m, s: nbinom(m, s).cdf(x),
            at=2.5,
            functions=counts,
        ),
        density(
            "n ~ hurdle(0.5, counts(m, s))",
            {"m": 2, "s": 4},
            lambda m, s: np.log(0.5 * np.where(N, nbinom(m, s).pmf(N) / nbinom(m, s).sf(0), 1)),
            functions=counts,
        ),
    ]


def smoothing(a: float, b: float) -> Array:
    """Holt's forecasts for each year and the next, with errors bounded by tanh."""
    level, slope, means = np.full(COUNTIES, 10.0), np.zeros(COUNTIES), []
    for year in range(YEARS):
        means.append(level + slope)
        error = np.nan_to_num(np.tanh(y[:, year] - means[-1]))
        level, slope = means[-1] + a * error, slope + b * error
    return np.array([*means, level + slope]).T


def paths(logs: Array, moves: Array, first: Array) -> tuple[float, Array]:
    """By summing over every path of states: the log likelihood, and next year's chances."""
    states = np.array(list(itertools.product(range(len(first)), repeat=len(logs))))
    steps = np.arange(len(logs))
    joint = np.log(first[states[:, 0]]) + logs[steps, states].sum(1)
    joint += np.log(moves[steps[1:], states[:, :-1], states[:, 1:]]).sum(1)
    total = special.logsumexp(joint)
    return total, np.exp(joint - total) @ moves[-1, states[:, -1]]


def over_time() -> list[Answer]:
    def logs(means: list[float], s: float) -> Array:
        return np.nan_to_num(stats.norm.logpdf(y[..., None], means, s))

    def two(p: Array, q: float) -> Array:
        p = np.broadcast_to(p, YEARS)
        return np.stack([np.stack([p, 1 - p], 1), np.tile([1 - q, q], (YEARS, 1))], 1)

    def stationary(moves: Array) -> Array:
        return np.linalg.matrix_power(moves, 4096)[0]

    def by_county(m: float, s: float, p: float, q: float) -> list[tuple[float, Array]]:
        moves = two(p, q)
        return [paths(own, moves, stationary(moves[0])) for own in logs([m, 12], s)]

    def varying(m: float, p: float) -> list[float]:
        totals = []
        for county, own in enumerate(logs([m, 12], 1.5)):
            start, moves = seen[county].argmax(), two(special.expit(p * w[county]), 0.6)
            totals.append(paths(own[start:], moves[start:], np.array([0.9, 0.1]))[0])
        return totals

    def three(m: float, p: float) -> float:
        weights = np.array([[p, 1, 2], [1, 3, 1], [2, p, 4]])
        moves = np.tile(weights / weights.sum(1, keepdims=True), (8, 1, 1))
        return paths(logs([m, 10.5, 12], 1.5).sum(0)[:8], moves, stationary(moves[0]))[0]

    holt = """expected = coalesce(lag(level) + lag(slope), 10)
      error = coalesce(tanh(y - expected), 0)
      level = expected + a * error
      slope[county, year] = coalesce(lag(slope[county, year]), 0) + b * error
      y ~ normal(expected, s)"""
    return [
        density(
            holt,
            {"a": 0.4, "b": 0.1, "s": 2},
            lambda a, b, s: stats.norm.logpdf(Y, smoothing(a, b)[:, :-1][seen], s),
            lambda x, a, b, s: stats.norm.cdf(x, smoothing(a, b)[0, -1], s),
        ),
        density(
            "y ~ hidden_markov([normal(m, s), normal(12, s)], [[p, 1 - p], [1 - q, q]])",
            {"m": 9, "s": 1.5, "p": 0.7, "q": 0.6},
            lambda **p: [total for total, _ in by_county(**p)],
            lambda x, **p: (
                stats.norm.cdf(np.asarray(x)[..., None], [p["m"], 12], p["s"])
                @ by_county(**p)[0][1]
            ),
        ),
        density(
            "stay = inv_logit(p * w); y ~ hidden_markov([normal(m, 1.5), normal(12, 1.5)],"
            " transition = [[stay, 1 - stay], [2, 3]], first = [9, 1])",
            {"m": 9, "p": 0.7},
            varying,
        ),
        density(
            "if(year <= 2008, y, missing) ~ hidden_markov("
            "[normal(m, 1.5), normal(10.5, 1.5), normal(12, 1.5)],"
            " transition = [[p, 1, 2], [1, 3, 1], [2, p, 4]], by = year)",
            {"m": 9, "p": 0.7},
            three,
        ),
    ]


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
        posterior(
            "priors { ordered a, b ~ [truncated(normal(1, 1), lower = 0), uniform(-1, 2)] }",
            # Half of each cell on the diagonal is in order.
            lambda a, b: (stats.norm.logpdf(a, 1) + np.log((1 + np.sign(b - a)) / 2))[..., 0],
            a=(0, 2),
            b=(0, 2),
        ),
        *order_statistics(),
        # The county effects are integrated out here in closed form, with their weights.
        posterior(
            "likelihood { y ~ weighted(normal(m + u[county], s), 3 * w) }\n"
            "priors { u[county] ~ normal(0, 0.2); m ~ uniform(8, 13); s ~ uniform(1, 3) }",
            weighted_effects,
            m=(8, 13),
            s=(1, 3),
        ),
    ]


def order_statistics() -> list[Answer]:
    def moments(law: Any, rank: int, count: int) -> list[float]:
        p = (np.arange(100_000) + 0.5) / 100_000
        x, mass = law.ppf(p), stats.beta.pdf(p, rank + 1, count - rank) / len(p)
        return [x @ mass, np.sqrt((x - x @ mass) ** 2 @ mass)]

    laws = {
        "normal(50, 10)": stats.norm(50, 10),
        "gamma(3, 1)": stats.gamma(3),
        "truncated(normal(0, 1), upper = 1)": stats.truncnorm(-np.inf, 1),
        "uniform(2, 5)": stats.uniform(2, 3),
    }
    cases = [
        {
            "model": f"priors {{ ordered u[county] ~ {text} }}",
            "moments": {f"u[c{rank}]": moments(law, rank, COUNTIES) for rank in range(COUNTIES)},
        }
        for text, law in laws.items()
    ]
    pair = {f"{name}[c1]": moments(stats.norm(1, 2), rank, 2) for rank, name in enumerate("uv")}
    return [
        *cases,
        {"model": "priors { ordered u[county], v[county] ~ normal(1, 2) }", "moments": pair},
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
    topics = (tails, observations, own_distributions, over_time, posteriors)
    answers = {topic.__name__: topic() for topic in topics}
    (FOLDER / "answers.json").write_text(json.dumps(answers, indent=1, allow_nan=False) + "\n")


if __name__ == "__main__":
    main()
