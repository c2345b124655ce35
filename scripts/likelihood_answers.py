"""Write tests/fixtures/likelihoods: simulated rows, and NumPyro's posteriors of small models of them.

Nothing here uses phcdsl.

pip install numpyro scipy
python3 scripts/likelihood_answers.py
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import logsumexp, ndtr
from numpyro import factor, sample
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS, init_to_median
from scipy import stats

numpyro.enable_x64()

Array = Any
Model = Callable[[], None]

FOLDER = Path(__file__).resolve().parent.parent / "tests/fixtures/likelihoods"
RNG = np.random.default_rng(11)
SHAPE = COUNTIES, YEARS = 3, 20
DRAWS = 20_000


def simulate() -> dict[str, Array]:
    x, w = RNG.normal(size=SHAPE), RNG.uniform(0.3, 2, SHAPE)
    y = stats.genextreme(0.15, 10 + x, 2).rvs(SHAPE, random_state=RNG)
    is_high, stock = np.ones(SHAPE, bool), np.full(SHAPE, 2.0)
    for year in range(1, YEARS):
        is_high[:, year] = RNG.random(COUNTIES) < np.where(is_high[:, year - 1], 0.8, 0.35)
        stock[:, year] = stock[:, year - 1] * (1.4 - 0.4 * stock[:, year - 1] / 10)
    columns = {
        "x": x,
        "w": w,
        "flag": RNG.random(SHAPE) < 0.3,
        "y": y,
        "z": np.where(RNG.random(SHAPE) < 0.25, 0, y),
        "stock": stock + RNG.normal(0, 0.7, SHAPE),
        "regime": 3.0 * is_high + RNG.normal(size=SHAPE),
    }
    return {name: np.round(column * 1.0, 2) for name, column in columns.items()}


COLUMNS = simulate()
X, W, FLAG, Y, Z, STOCK, REGIME = COLUMNS.values()
MODELS: dict[str, tuple[str, Model]] = {}

LINE = "a ~ normal(10, 2); b ~ normal(0, 1); s ~ gamma(4, 2)"
SHAPE_PRIOR = "k ~ uniform(-0.5, 0.5)"


def case(likelihood: str, priors: str, functions: str = "") -> Callable[[Model], Model]:
    """Pairs NumPyro's model with phcdsl's."""
    text = f"likelihood {{ {likelihood} }}\npriors {{ {priors} }}"
    text += f"\nfunctions {{ {functions} }}" if functions else ""

    def register(model: Model) -> Model:
        MODELS[model.__name__] = text, model
        return model

    return register


def scale() -> Array:
    return sample("s", dist.Gamma(4, 2))


def line() -> tuple[Array, Array]:
    return sample("a", dist.Normal(10, 2)) + sample("b", dist.Normal(0, 1)) * X, scale()


def tail(z: Array, k: Array) -> tuple[Array, Array]:
    """The log of (1 + k z)^(-1/k), and a term that is minus infinity outside the support."""
    is_inside = 1 + k * z > 0
    return -jnp.log1p(jnp.where(is_inside, k * z, 0)) / k, jnp.where(is_inside, 0, -jnp.inf)


def gev_log_density(z: Array, s: Array, k: Array) -> Array:
    log, wall = tail(z, k)
    return (1 + k) * log - jnp.exp(log) - jnp.log(s) + wall


def shape() -> Array:
    return sample("k", dist.Uniform(-0.5, 0.5))


def ordered_levels(count: int) -> Array:
    level = sample("level", dist.ImproperUniform(dist.constraints.ordered_vector, (), (count,)))
    factor("levels", dist.Normal(1, 3).log_prob(level).sum())
    return level


@case(
    "y ~ kumaraswamy(p, q, 25)",
    "p, q ~ lognormal(1.5, 0.7)",
    "distribution kumaraswamy(a, b, top) { lower = 0; upper = top; log_density(y) = "
    "log(a * b / top) + (a - 1) * log(y / top) + (b - 1) * log1p(-(y / top)^a) }",
)
def own_likelihood() -> None:
    p, q = (sample(name, dist.LogNormal(1.5, 0.7)) for name in "pq")
    sample("y", dist.Kumaraswamy(p, q), obs=Y / 25)


@case(
    "y ~ normal(a, s)",
    "a ~ normal(10, 2); s ~ pareto(2.2, 12)",
    "distribution pareto(least, power) { lower = least; "
    "log_density(y) = log(power) + power * log(least) - (power + 1) * log(y) }",
)
def own_prior() -> None:
    a, s = sample("a", dist.Normal(10, 2)), sample("s", dist.Pareto(2.2, 12))
    sample("y", dist.Normal(a, s), obs=Y)


@case("y ~ censored(normal(a + b * x, s), lower = 9.5, upper = 13)", LINE)
def censored_at_limits() -> None:
    law = dist.Normal(*line())
    logs = jnp.where(Y >= 13, jnp.log1p(-law.cdf(13)), law.log_prob(Y))
    factor("y", jnp.where(Y <= 9.5, jnp.log(law.cdf(9.5)), logs).sum())


@case(
    "y ~ censored(normal(a + b * x, s), at_least = if(flag, y - 1, missing), "
    "at_most = if(flag, y + 4, missing))",
    LINE,
)
def censored_in_intervals() -> None:
    mean, s = line()
    mass = ndtr((Y + 4 - mean) / s) - ndtr((Y - 1 - mean) / s)
    factor("y", jnp.where(FLAG, jnp.log(mass), dist.Normal(mean, s).log_prob(Y)).sum())


@case("y ~ weighted(student_t(5, a + b * x, s), w^2)", LINE)
def weighted() -> None:
    law = dist.StudentT(5, *line())
    with numpyro.handlers.scale(scale=W**2):
        sample("y", law, obs=Y)


@case(
    "z ~ hurdle(inv_logit(c + b * x), gamma(mean = a, sd = s))",
    "a ~ lognormal(2.3, 0.3); b, c ~ normal(0, 1); s ~ gamma(4, 2)",
)
def hurdle() -> None:
    a, s = sample("a", dist.LogNormal(2.3, 0.3)), scale()
    b, c = (sample(name, dist.Normal(0, 1)) for name in "bc")
    sample("is_zero", dist.Bernoulli(logits=c + b * X), obs=Z == 0)
    sample("z", dist.Gamma((a / s) ** 2, a / s**2), obs=Z[Z > 0])


@case("y ~ gev(a + b * x, s, k)", f"{LINE}; {SHAPE_PRIOR}")
def gev() -> None:
    mean, s = line()
    factor("y", gev_log_density((Y - mean) / s, s, shape()).sum())


@case("y ~ weighted(gev_min(a + b * x, s, k), w)", f"{LINE}; {SHAPE_PRIOR}")
def weighted_gev_of_minima() -> None:
    mean, s = line()
    factor("y", (W * gev_log_density((mean - Y) / s, s, shape())).sum())


@case("y ~ censored(gev(a + b * x, s, k), upper = 14)", f"{LINE}; {SHAPE_PRIOR}")
def censored_gev() -> None:
    (mean, s), k = line(), shape()
    factor("exact", gev_log_density(((Y - mean) / s)[Y < 14], s, k).sum())
    log, wall = tail(((14 - mean) / s)[Y >= 14], k)
    factor("censored", (jnp.log(-jnp.expm1(-jnp.exp(log))) + wall).sum())


@case("y ~ gev(a + b * x, s, k[county])", f"{LINE}; k[county] ~ normal(0, 0.15)")
def gev_by_county() -> None:
    mean, s = line()
    k = jnp.stack([sample(f"k[c{at}]", dist.Normal(0, 0.15)) for at in range(COUNTIES)])
    factor("y", gev_log_density((Y - mean) / s, s, k[:, None]).sum())


@case("if(y > 10, y, missing) ~ gpd(10, s, k)", f"s ~ gamma(4, 2); {SHAPE_PRIOR}")
def gpd() -> None:
    s, k = scale(), shape()
    log, wall = tail((Y[Y > 10] - 10) / s, k)
    factor("y", ((1 + k) * log - jnp.log(s) + wall).sum())


@case("y ~ asymmetric_laplace(a + b * x, s, p)", f"{LINE}; p ~ beta(3, 3)")
def asymmetric_laplace() -> None:
    sample("y", dist.AsymmetricLaplaceQuantile(*line(), sample("p", dist.Beta(3, 3))), obs=Y)


@case(
    "n = coalesce(lag(n) + rate * lag(n) * (1 - lag(n) / top), first); stock ~ normal(n, s)",
    "rate ~ beta(3, 3); top ~ lognormal(2.3, 0.3); first ~ gamma(4, 2); s ~ gamma(4, 2)",
)
def recursion() -> None:
    rate, top = sample("rate", dist.Beta(3, 3)), sample("top", dist.LogNormal(2.3, 0.3))
    first = sample("first", dist.Gamma(4, 2))
    _, path = jax.lax.scan(lambda n, _: (n + rate * n * (1 - n / top), n), first, length=YEARS)
    sample("stock", dist.Normal(path, scale()), obs=STOCK)


@case(
    "regime ~ mixture(p, normal(level[1], s), 1 - p, normal(level[2], s))",
    "ordered level[1..2] ~ normal(1, 3); p ~ beta(5, 5); s ~ gamma(20, 20)",
)
def ordered_mixture() -> None:
    p, s = sample("p", dist.Beta(5, 5)), sample("s", dist.Gamma(20, 20))
    parts = dist.Categorical(jnp.stack([p, 1 - p])), dist.Normal(ordered_levels(2), s)
    sample("regime", dist.MixtureSameFamily(*parts), obs=REGIME)


@case(
    "regime ~ hidden_markov([normal(level[1], s), normal(level[2], s)], [[p, 1 - p], [1 - q, q]])",
    "ordered level[1..2] ~ normal(1, 3); p, q ~ beta(3, 2); s ~ gamma(20, 20)",
)
def hidden_markov() -> None:
    p, q = (sample(name, dist.Beta(3, 2)) for name in "pq")
    law = dist.Normal(ordered_levels(2), sample("s", dist.Gamma(20, 20)))
    moves, logs = jnp.log(jnp.array([[p, 1 - p], [1 - q, q]])), law.log_prob(REGIME.T[..., None])

    def forward(so_far: Array, log: Array) -> tuple[Array, None]:
        return logsumexp(so_far[:, :, None] + moves, axis=1) + log, None

    stationary = jnp.log(jnp.stack([1 - q, 1 - p]) / (2 - p - q))
    factor("regime", logsumexp(jax.lax.scan(forward, stationary + logs[0], logs[1:])[0], 1).sum())


def posterior(model: Model) -> dict[str, list[float]]:
    """Each parameter's mean, its sd, and the Monte Carlo error of the mean."""
    kernel = NUTS(model, target_accept_prob=0.95, init_strategy=init_to_median)
    sampler = MCMC(kernel, num_warmup=1000, num_samples=DRAWS, progress_bar=False)
    sampler.run(jax.random.key(1))
    found = {}
    for name, draws in sampler.get_samples().items():
        for at, column in enumerate(np.asarray(draws).reshape(DRAWS, -1).T):
            error = column.std() / effective_sample_size(column[None]) ** 0.5
            figures = [round(float(x), 5) for x in (column.mean(), column.std(), error)]
            found[f"{name}[{at + 1}]" if draws.ndim > 1 else name] = figures
    return found


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    rows = [",".join(["county", "year", *COLUMNS])]
    for county, year in np.ndindex(SHAPE):
        cells = (f"{column[county, year]:g}" for column in COLUMNS.values())
        rows.append(",".join([f"c{county}", str(2001 + year), *cells]))
    (FOLDER / "rows.csv").write_text("\n".join(rows) + "\n")
    lines = (
        f"{json.dumps(name)}: {json.dumps({'model': text, 'posterior': posterior(model)})}"
        for name, (text, model) in MODELS.items()
    )
    (FOLDER / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
