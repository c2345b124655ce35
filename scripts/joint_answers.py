"""Write the simulated tables and the answers in tests/fixtures/joint, with none of phcdsl's code.

Densities and conditional moments come from SciPy and dense matrices, gradients from differences,
and posteriors from NumPyro.

pip install numpyro scipy
python3 scripts/joint_answers.py
"""

import csv
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from scipy import linalg, special, stats
from scipy.interpolate import BSpline

numpyro.enable_x64()

Array = Any
Point = dict[str, Array]

FOLDER = Path(__file__).resolve().parent.parent / "tests/fixtures/joint"
RNG = np.random.default_rng(7)
# Squares on a grid: a block of six, a pair and an island. The last three have no data.
SQUARES = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (0, 1), "e": (1, 1), "f": (3, 1)}
SQUARES |= {"g": (6, 0), "h": (7, 0), "i": (9, 0), "j": (0, -1), "k": (0, -2), "l": (9, 5)}
REGIONS, YEARS, CROPS = list(SQUARES)[:9], range(2001, 2007), ["corn", "oats", "wheat"]
PARTS = [slice(0, 6), slice(6, 8)]
CORNERS = np.array(list(SQUARES.values()))
TOUCH = (np.abs(CORNERS[:, None] - CORNERS).max(axis=2) == 1).astype(float)
W = TOUCH[:9, :9]

SITE: Array = np.repeat(np.arange(9), len(YEARS))
X1, X2 = RNG.normal(size=(2, len(SITE))).round(2)
SOIL = RNG.integers(1, 4, len(SITE))
Y = RNG.multivariate_normal([0, 1, 0], [[1, 0.6, -0.4], [0.6, 1, 0], [-0.4, 0, 1]], len(SITE))
Y = (Y + (RNG.normal(size=9)[SITE] + 0.5 * X1)[:, None] * [1, 0.5, 0]).round(2)
Y[3::7, 1] = Y[5::6, 2] = Y[8::20, 0] = np.nan
SEEN = ~np.isnan(Y[:, 0])
TERMS = np.stack([np.ones_like(X1), X1, X2, X1 * X2], axis=1)


def write_tables() -> None:
    def write(name: str, rows: list[list[Any]]) -> None:
        with (FOLDER / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)

    def square(x: int, y: int) -> dict[str, Any]:
        ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]
        return {"type": "Polygon", "coordinates": [ring]}

    cells = [[region, year] for region in REGIONS for year in YEARS]
    ys = [["" if np.isnan(y) else y for y in row] for row in Y]
    wide = [[*cell, *y, *x] for cell, y, *x in zip(cells, ys, X1, X2, SOIL)]
    write("rows.csv", [["region", "year", "y1", "y2", "y3", "x1", "x2", "soil"], *wide])
    long = [[*cell, crop, y] for cell, row in zip(cells, ys) for crop, y in zip(CROPS, row)]
    write("long.csv", [["region", "year", "crop", "y"], *long])
    names = list(SQUARES)
    pairs = [[names[a], names[b]] for a, b in np.argwhere(np.triu(TOUCH))]
    write("borders.csv", [["region", "neighbour"], *pairs, ["i", "i"], ["l", "l"]])
    features = [
        {"type": "Feature", "properties": {"code": name}, "geometry": square(*corner)}
        for name, corner in SQUARES.items()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    (FOLDER / "regions.geojson").write_text(json.dumps(collection) + "\n")


def laplacian(w: Array) -> Array:
    return np.diag(w.sum(axis=1)) - w


INTRINSIC = [linalg.pinvh(laplacian(W[part, part]), atol=1e-9) for part in PARTS]
SCALES = [stats.gmean(np.diag(block)) for block in INTRINSIC]
UNSCALED = linalg.block_diag(*INTRINSIC, 1.0)
SCALED = linalg.block_diag(*(block / scale for block, scale in zip(INTRINSIC, SCALES)), 1.0)
# Takes away the level of each part that has several regions.
CENTRING = linalg.block_diag(np.eye(6) - 1 / 6, np.eye(2) - 1 / 2, 1.0)


def precision(family: str, w: Array, rho: Array) -> Array:
    if family == "leroux":
        return rho * laplacian(w) + (1 - rho) * np.eye(len(w))
    return np.diag(np.maximum(w.sum(axis=1), 1)) - rho * w


def map_covariance(family: str, p: Point) -> Array:
    if family == "icar":
        return p["s"] ** 2 * UNSCALED
    if family == "bym2":
        return p["s"] ** 2 * (p["rho"] * SCALED + (1 - p["rho"]) * np.eye(9))
    return p["s"] ** 2 * np.linalg.inv(precision(family, W, p["rho"]))


def new_regions(family: str, p: Point) -> dict[str, Any]:
    q = precision(family, TOUCH, p["rho"] if family in ("car", "leroux") else 1.0)
    covariance = np.linalg.inv(q[9:, 9:])
    gain, known = -covariance @ q[9:, :9], p["f"] - p["m"]
    if family != "bym2":
        return moments(p["m"] + gain @ known, p["s"] ** 2 * covariance)
    spatial = p["s"] ** 2 * p["rho"] * SCALED
    share = spatial @ np.linalg.inv(map_covariance(family, p))
    own = p["rho"] * covariance / [SCALES[0], SCALES[0], 1] + (1 - p["rho"]) * np.eye(3)
    carried = gain @ (spatial - share @ spatial) @ gain.T
    return moments(p["m"] + gain @ share @ known, carried + p["s"] ** 2 * own)


def moments(mean: Array, covariance: Array, **more: Any) -> dict[str, Any]:
    return {"mean": np.asarray(mean).tolist(), "covariance": covariance.tolist(), **more}


def matrix(lower: Array) -> Array:
    size = int((2 * len(lower)) ** 0.5) + 1
    half = np.zeros((size, size))
    half[np.tril_indices(size, -1)] = lower
    return half + half.T + np.eye(size)


def scale_matrix(p: Point) -> Array:
    return matrix(p["R"]) * np.outer(p["s"], p["s"])


def common(p: Point, eta: float = 2.0) -> float:
    """The priors that the models share."""
    total = sum(stats.gamma(4, scale=0.25).logpdf(p[n]).sum() for n in POSITIVE if n in p)
    total += stats.norm(0, 2).logpdf(p["m"]).sum() if "m" in p else 0
    total += stats.beta(2, 2).logpdf(p["rho"]) if "rho" in p else 0
    if "R" in p:
        total += dist.LKJ(len(matrix(p["R"])), eta).log_prob(matrix(p["R"]))
    return float(total)


POSITIVE = ("s", "sigma", "reach")


def first_outcome(mean: Array, p: Point) -> float:
    return float(stats.norm(mean[SEEN], p["sigma"]).logpdf(Y[SEEN, 0]).sum())


def map_density(family: str, p: Point) -> float:
    departures = (CENTRING if family == "icar" else np.eye(9)) @ (p["f"] - p["m"])
    prior = stats.multivariate_normal(cov=map_covariance(family, p), allow_singular=True)
    return common(p) + first_outcome(p["f"][SITE], p) + float(prior.logpdf(departures))


def listed_density(p: Point) -> float:
    effects = np.stack([p["a"], p["b"], p["c"]], axis=1)
    prior = stats.multivariate_normal([p["m"], 0, 0], scale_matrix(p)).logpdf(effects).sum()
    return common(p) + float(prior) + first_outcome((effects[SITE] * TERMS[:, :3]).sum(axis=1), p)


def across_density(p: Point) -> float:
    prior = stats.multivariate_t(p["m"], scale_matrix(p), df=8).logpdf(p["b"]).sum()
    return common(p, 1.5) + float(prior) + first_outcome((p["b"][SITE] * TERMS).sum(axis=1), p)


def row_density(df: float | None, p: Point, row: Array) -> float:
    seen = ~np.isnan(row)
    family = partial(stats.multivariate_t, df=df) if df else stats.multivariate_normal
    return float(family(p["m"][seen], scale_matrix(p)[seen][:, seen]).logpdf(row[seen]))


def outcomes_density(df: float | None, p: Point) -> float:
    return common(p) + sum(row_density(df, p, row) for row in Y)


def spline_columns(x: Array, size: int) -> Array:
    knots = x.min() + np.ptp(x) / (size - 1) * np.arange(-3, size + 3)
    raw = BSpline.design_matrix(x, knots, 3, extrapolate=True).toarray()
    differences = np.diff(np.eye(size + 2), 2, axis=0)
    values, vectors = np.linalg.eigh(differences.T @ differences)
    columns = raw @ (vectors * np.sign(vectors[0]))[:, 2:] / np.sqrt(values[2:])
    line = np.vander(x, 2)
    columns -= line @ np.linalg.lstsq(line, columns)[0]
    return columns / np.sqrt((columns**2).mean(axis=0).sum())


def sines(x: Array, size: int) -> tuple[Array, Array]:
    half = 0.75 * np.ptp(x)
    frequencies = np.pi * np.arange(1, size + 1) / (2 * half)
    places = x - (x.min() + x.max()) / 2 + half
    return np.sin(np.outer(places, frequencies)) / np.sqrt(half), frequencies


IS_SOIL = SOIL[:, None] == np.array([1, 2, 3])
SUM_CODED = (IS_SOIL[:, 1:] * 1.0 - IS_SOIL[:, :1]) * X2[:, None]
DESIGN = np.column_stack([TERMS[:, :2], IS_SOIL[:, [0, 2]], SUM_CODED])
BENDS = spline_columns(X1, 5)
(SINES_1, OMEGA_1), (SINES_2, OMEGA_2) = sines(X1, 3), sines(X2, 2)
WAVES = (SINES_1[:, :, None] * SINES_2[:, None]).reshape(-1, 6)


def wave_sds(reach: Array) -> Array:
    squares = ((reach * OMEGA_1[:, None]) ** 2 + (2 * OMEGA_2) ** 2).ravel()
    constant = 4 * np.pi * special.gamma(2.5) * 3**1.5 / special.gamma(1.5)
    return (constant * 2 * reach * (3 + squares) ** -2.5) ** 0.5


def regression_density(p: Point) -> float:
    sds = {"b": 2, "c": p["s"], "w": wave_sds(p["reach"])}
    priors = sum(stats.norm(0, sd).logpdf(p[name]).sum() for name, sd in sds.items())
    mean = DESIGN @ p["b"] + BENDS @ p["c"] + WAVES @ p["w"]
    return common(p) + float(priors) + first_outcome(mean, p)


def positive(name: str, *shape: int) -> Array:
    return numpyro.sample(name, dist.Gamma(4, 4).expand(shape))


def normal(name: str, sd: float, *shape: int) -> Array:
    return numpyro.sample(name, dist.Normal(0, sd).expand(shape))


def observe(mean: Array) -> None:
    numpyro.sample("y", dist.Normal(mean[SEEN], positive("sigma")), obs=Y[SEEN, 0])


def scale_factor(size: int, eta: float) -> Array:
    factor = numpyro.sample("L", dist.LKJCholesky(size, eta))
    numpyro.deterministic("R", (factor @ factor.T)[np.tril_indices(size, -1)])
    return positive("s", size)[:, None] * factor


def map_model(family: str) -> None:
    m, s, z = normal("m", 2), positive("s"), normal("z", 1, 9)
    rho = 1.0 if family == "icar" else numpyro.sample("rho", dist.Beta(2, 2))
    if family in ("car", "leroux"):
        field = jnp.linalg.solve(jnp.linalg.cholesky(precision(family, W, rho)).T, z)
    else:
        values, vectors = np.linalg.eigh(UNSCALED if family == "icar" else SCALED)
        spatial = vectors * np.sqrt(values.clip(0)) @ z
        field = rho**0.5 * spatial + (1 - rho) ** 0.5 * normal("v", 1, 9)
    observe(numpyro.deterministic("f", m + s * field)[SITE])


def listed_model() -> None:
    effects = normal("m", 2) * np.array([1, 0, 0]) + normal("z", 1, 9, 3) @ scale_factor(3, 2).T
    for name, column in zip("abc", effects.T):
        numpyro.deterministic(name, column)
    observe((effects[SITE] * TERMS[:, :3]).sum(axis=1))


def across_model() -> None:
    mixing = numpyro.sample("g", dist.Gamma(4, 4).expand([9, 1]))
    spread = normal("z", 1, 9, 4) @ scale_factor(4, 1.5).T / mixing**0.5
    observe((numpyro.deterministic("b", normal("m", 2, 4) + spread)[SITE] * TERMS).sum(axis=1))


def outcomes_model(df: float | None) -> None:
    m, factor = normal("m", 2, 3), scale_factor(3, 2)
    for at, seen in enumerate(np.unique(~np.isnan(Y), axis=0)):
        own = jnp.linalg.cholesky(factor[seen] @ factor[seen].T)
        family = partial(dist.MultivariateStudentT, df) if df else dist.MultivariateNormal
        rows = Y[(~np.isnan(Y) == seen).all(axis=1)][:, seen]
        numpyro.sample(f"y{at}", family(m[seen], scale_tril=own), obs=rows)


def regression_model() -> None:
    c = numpyro.deterministic("c", positive("s") * normal("u", 1, 5))
    w = numpyro.deterministic("w", wave_sds(positive("reach")) * normal("z", 1, 6))
    observe(DESIGN @ normal("b", 2, 6) + BENDS @ c + WAVES @ w)


def names_of(name: str, labels: Array) -> list[str]:
    flat: Array = np.ravel(labels)
    return [name] if labels is None else [f"{name}[{label}]" for label in flat]


def pairs_of(names: list[str]) -> list[str]:
    return [f"{names[b]},{names[a]}" for a, b in zip(*np.tril_indices(len(names), -1))]


def answers(
    labels: dict[str, Array], density: Callable[[Point], float], model: Callable[[], None]
) -> tuple[Point, dict[str, Any]]:
    point = {}
    for name, own in labels.items():
        bounds = (0.6, 1.4) if name in POSITIVE else (-0.3, 0.4) if name == "R" else (-1, 1)
        low, high = (0.4, 0.8) if name == "rho" else bounds
        point[name] = np.array(RNG.uniform(low, high, np.shape(own)))
    sampler = MCMC(
        NUTS(model, target_accept_prob=0.9), num_warmup=1000, num_samples=20_000, progress_bar=False
    )
    sampler.run(jax.random.key(1))
    found: dict[str, Any] = {
        "log_density": density(point),
        "point": {},
        "gradient": {},
        "posterior": {},
    }
    for name, own in labels.items():
        draws = np.asarray(sampler.get_samples()[name]).reshape(20_000, -1)
        for at, element in enumerate(names_of(name, own)):
            step = 1e-5 * (np.arange(point[name].size) == at).reshape(point[name].shape)
            up, down = (density(point | {name: point[name] + move}) for move in (step, -step))
            found["point"][element] = point[name].flat[at]
            found["gradient"][element] = round((up - down) / 2e-5, 8)
            found["posterior"][element] = [
                round(draws[:, at].mean(), 4),
                round(draws[:, at].std(), 4),
            ]
    return point, found


def main() -> None:
    write_tables()
    stored = {}
    for family in ["icar", "car", "leroux", "bym2"]:
        labels: dict[str, Array] = {"m": None, "s": None, "sigma": None, "f": REGIONS}
        labels |= {} if family == "icar" else {"rho": None}
        p, found = answers(labels, partial(map_density, family), partial(map_model, family))
        prior = moments(np.full(9, p["m"]), map_covariance(family, p), names=names_of("f", REGIONS))
        stored[family] = found | {"prior": prior, "new_regions": new_regions(family, p)}

    labels = {"m": None, "s": [1, 2, 3], "sigma": None, "R": pairs_of(["a", "b", "c"])}
    p, found = answers(labels | dict.fromkeys("abc", REGIONS), listed_density, listed_model)
    prior = moments([float(p["m"]), 0, 0], scale_matrix(p), names=["a[b]", "b[b]", "c[b]"])
    stored["effects_listed"] = found | {"prior": prior}

    terms = ["intercept", "x1", "x2", "both"]
    cells = [[f"{region},{term}" for term in terms] for region in REGIONS]
    labels = {"m": terms, "s": terms, "sigma": None, "R": pairs_of(terms), "b": cells}
    p, found = answers(labels, across_density, across_model)
    prior = moments(p["m"], scale_matrix(p) * 8 / 6, names=names_of("b", cells[1]))
    # Under LKJ each correlation has the variance 1 / (2 eta + size - 1), and no two covary.
    correlations = moments(np.zeros(6), np.eye(6) / 6, names=names_of("R", labels["R"]))
    stored["effects_across"] = found | {"prior": prior, "correlations": correlations}

    forms: list[tuple[str, float | None, Array, list[str]]] = [
        ("outcomes_listed", 8, [1, 2, 3], ["y1", "y2", "y3"]),
        ("outcomes_across", None, CROPS, CROPS),
    ]
    for name, df, own, members in forms:
        labels = {"m": own, "s": own, "R": pairs_of(members)}
        p, found = answers(labels, partial(outcomes_density, df), partial(outcomes_model, df))
        left_out = row_density(df, p, Y[0]) - row_density(df, p, Y[0] * [np.nan, 1, 1])
        outcomes = moments(p["m"], scale_matrix(p) * (df / (df - 2) if df else 1))
        stored[name] = found | {"outcomes": outcomes, "left_out": left_out}

    labels = {"s": None, "reach": None, "sigma": None, "c": range(1, 6), "w": range(1, 7)}
    labels["b"] = ["intercept", "x1", "soil:1", "soil:3", "soil:2*x2", "soil:3*x2"]
    stored["regression"] = answers(labels, regression_density, regression_model)[1]
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in stored.items())
    (FOLDER / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
