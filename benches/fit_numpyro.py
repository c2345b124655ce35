"""NumPyro in double precision: a dense metric where the warm-up can learn one, a chain a core."""

import math
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import expert as expert_form
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import peer
from cases import MCYCLE_CURVES, Case
from numpyro import deterministic, sample
from numpyro.infer import hmc, init_to_value
from numpyro.infer.util import initialize_model

# The longest window of the warm-up has 200 draws, too few for a larger covariance matrix.
LARGEST_DENSE = 70


def panel(data: dict[str, Any]) -> None:
    prior = dist.LogNormal(0, 1) if data["is_beta"] else dist.Normal(0, 10)
    level = sample("level", prior.expand([4]))
    sill = sample("sill", dist.InverseGamma(0.1, 0.1).expand([4]))
    scale = sample("scale", dist.Uniform(0, data["reach"]).expand([4]))
    distance, county, t = (np.array(data[name]) for name in ("distance", "county", "t"))
    field = sample("field", dist.ImproperUniform(dist.constraints.real, (), (4, data["sites"])))
    for k in range(4):
        process = dist.MultivariateNormal(level[k], sill[k] * jnp.exp(-distance / scale[k]))
        numpyro.factor(f"process{k}", process.log_prob(field[k]))
    first, second = (field[k, county] + field[k + 1, county] * t for k in (0, 2))
    law = dist.Beta if data["is_beta"] else dist.Normal
    # Without validation, a negative shape would not have zero density.
    is_valid = jnp.all(second > 0) & (jnp.all(first > 0) | (not data["is_beta"]))
    numpyro.factor("wall", jnp.where(is_valid, 0.0, -jnp.inf))
    sample("y", law(first, second, validate_args=False), obs=np.array(data["y"]))


def expert(known: dict[str, Any]) -> None:
    free = {
        name: sample(name, dist.ImproperUniform(dist.constraints.real, (), start.shape))
        for name, start in expert_form.starts(known).items()
    }
    total, values = expert_form.evaluate(jnp, jax.lax.stop_gradient, known, free)
    numpyro.factor("total", total)
    for name, value in values.items():
        deterministic(name, value)


def eight_schools(data: dict[str, Any]) -> None:
    mu, tau = sample("mu", dist.Normal(0, 5)), sample("tau", dist.HalfCauchy(5))
    theta = deterministic("theta", mu + tau * sample("z", dist.Normal().expand([8])))
    sample("y", dist.Normal(theta, np.array(data["se"])), obs=np.array(data["y"]))


def kidiq_interaction(data: dict[str, Any]) -> None:
    school, iq, score = (np.array(data[name]) for name in ("mom_hs", "mom_iq", "kid_score"))
    beta = sample("beta", dist.ImproperUniform(dist.constraints.real, (), (4,)))
    mean = beta[0] + beta[1] * school + beta[2] * iq + beta[3] * (school * iq)
    sample("y", dist.Normal(mean, sample("sigma", dist.HalfCauchy(2.5))), obs=score)


def line(data: dict[str, Any]) -> tuple[Any, Any, Any, Any]:
    """The data say much of each county, so its effects are centred."""
    free = dist.ImproperUniform(dist.constraints.real, (), (data["sites"],))
    a, b = sample("a", dist.Normal(100, 100)), sample("b", dist.Normal(0, 5))
    return a, b, sample("sd_level", dist.Exponential(1 / 20)), sample("level", free)


def observe_yields(data: dict[str, Any], level: Any, slope: Any) -> None:
    mean = level[np.array(data["county"])] + slope * np.array(data["t"])
    sample(
        "y", dist.Normal(mean, sample("sigma", dist.Exponential(1 / 20))), obs=np.array(data["y"])
    )


def bym2(data: dict[str, Any]) -> None:
    (a, b, sd, level), (vectors, variances) = line(data), peer.map_modes(data)
    share = sample("share", dist.Beta(2, 2))
    modes = dist.Normal(0, sd * jnp.sqrt(1 - share + share * variances))
    numpyro.factor("map", modes.log_prob((level - a) @ vectors).sum())
    observe_yields(data, level, b)


def lines(data: dict[str, Any]) -> None:
    a, b, sd, level = line(data)
    # Of two values, LKJ(2) is a Beta(2, 2) between -1 and 1.
    r = deterministic("R", 2 * sample("r", dist.Beta(2, 2)) - 1)
    spread = sample("sd_slope", dist.Exponential(1))
    numpyro.factor("levels", dist.Normal(a, sd).log_prob(level).sum())
    slope = sample(
        "slope", dist.Normal(b + r * spread * (level - a) / sd, spread * jnp.sqrt(1 - r**2))
    )
    observe_yields(data, level, slope[np.array(data["county"])])


def mcycle_gp(data: dict[str, Any]) -> None:
    curves = []
    for (part, size), prior in zip(MCYCLE_CURVES, [(-13, 36), (0, 10)]):
        sd = sample(f"sdgp{part}_1", dist.FoldedDistribution(dist.StudentT(3, 0, 36)))
        scale = sample(f"lscale{part}_1", dist.InverseGamma(1.124909, 0.0177))
        decay = jnp.exp(-0.25 * (scale * np.pi / 3 * np.arange(1, size + 1)) ** 2)
        z = sample(f"zgp{part}_1", dist.Normal().expand([size]))
        weights = sd * jnp.sqrt(math.sqrt(math.tau) * scale) * decay * z
        level = sample(f"Intercept{part}", dist.StudentT(3, *prior))
        curves.append(level + np.array(data["basis"])[:, :size] @ weights)
    sample("y", dist.Normal(curves[0], jnp.exp(curves[1])), obs=np.array(data["y"]))


def gradient_microseconds(potential: Callable[..., Any], position: Any) -> float:
    """Timed inside one compiled loop, so that Python's overhead is not counted."""
    count = 1000

    def nudge(_: Any, point: Any) -> Any:
        return jax.tree.map(lambda x, slope: x - 1e-12 * slope, point, jax.grad(potential)(point))

    loop = jax.jit(lambda point: jax.lax.fori_loop(0, count, nudge, point))
    compiled = loop.lower(position).compile()
    started = time.process_time()
    jax.block_until_ready(compiled(position))
    return 1e6 * (time.process_time() - started) / count


def run_chains(case: Case, settings: peer.Settings, core: int, chains: range) -> peer.Fit:
    """Some chains, one after another. JAX's threads would fight over cores, so it sees only one."""
    os.sched_setaffinity(0, {core})
    numpyro.enable_x64()
    builders = {
        one.__name__: one
        for one in (panel, expert, eight_schools, kidiq_interaction, bym2, lines, mcycle_gp)
    }
    data, values = case.data, case.starts
    if case.family == "expert":
        data = expert_form.prepare(data)
        values = expert_form.starts(data)
    starts = init_to_value(values={name: np.array(value) for name, value in values.items()})
    model = partial(builders[case.family], data)
    start, potential, constrain, _ = initialize_model(
        jax.random.PRNGKey(0), model, init_strategy=starts
    )
    is_dense = sum(map(len, case.names.values())) <= LARGEST_DENSE

    # The kernel is driven directly, so that compiling and sampling can be timed apart.
    def chain(key: Any) -> Any:
        initialise, advance = hmc.hmc(potential, algo="NUTS")

        def step(state: Any, _: Any) -> Any:
            state = advance(state)
            return state, (constrain(state.z), state.num_steps, state.diverging)

        state = initialise(start, settings.warmup, dense_mass=is_dense, rng_key=key)
        return jax.lax.scan(step, state, length=settings.warmup + settings.draws)[1]

    keys = [jax.random.PRNGKey(1 + index) for index in chains]
    started = time.process_time()
    compiled = jax.jit(chain).lower(keys[0]).compile()
    built = time.process_time()
    results = [jax.device_get(compiled(key)) for key in keys]
    seconds = time.process_time() - built
    values, steps, diverging = jax.tree.map(lambda *parts: np.stack(parts), *results)
    draws = {name: value[:, settings.warmup :] for name, value in values.items()}
    divergences = int(diverging[:, settings.warmup :].sum())
    gradient = gradient_microseconds(potential, start.z)
    return peer.Fit(draws, seconds, built - started, int(steps.sum()), divergences, gradient)


def fit(case: Case, settings: peer.Settings) -> list[peer.Fit]:
    """A process a core: under `pmap`, chains that factorise on every core can deadlock."""
    cores = sorted(os.sched_getaffinity(0))[: min(settings.cores, settings.chains)]
    shares = [range(first, settings.chains, len(cores)) for first in range(len(cores))]
    with ProcessPoolExecutor(len(cores), multiprocessing.get_context("spawn")) as pool:
        parts = list(pool.map(partial(run_chains, case, settings), cores, shares))
    whole = peer.Fit(
        {name: np.concatenate([part.draws[name] for part in parts]) for name in case.names},
        sum(part.seconds for part in parts),
        max(part.compile_seconds for part in parts),
        sum(part.gradients for part in parts),
        sum(part.divergences for part in parts),
        min(part.gradient_microseconds or math.inf for part in parts),
    )
    return [whole]


if __name__ == "__main__":
    peer.main(fit)
