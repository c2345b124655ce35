"""NumPyro in double precision: a dense metric where the warm-up can learn one, a chain a core."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import peer
from cases import Case
from numpyro import deterministic, sample
from numpyro.infer import hmc, init_to_value
from numpyro.infer.util import initialize_model

LARGEST_DENSE = 150


def panel(data: dict[str, Any]) -> None:
    prior = dist.LogNormal(0, 1) if data["is_beta"] else dist.Normal(0, 10)
    level = sample("level", prior.expand([4]))
    sill = sample("sill", dist.InverseGamma(0.1, 0.1).expand([4]))
    scale = sample("scale", dist.Uniform(0, data["reach"]).expand([4]))
    distance, county, t = (np.array(data[name]) for name in ("distance", "county", "t"))
    field = sample("field", dist.ImproperUniform(dist.constraints.real, (), (4, data["sites"])))
    # One field at a time: with a chain on every core, a batch of factorisations can hang JAX.
    for k in range(4):
        process = dist.MultivariateNormal(level[k], sill[k] * jnp.exp(-distance / scale[k]))
        numpyro.factor(f"process{k}", process.log_prob(field[k]))
    first, second = (field[k, county] + field[k + 1, county] * t for k in (0, 2))
    law = dist.Beta if data["is_beta"] else dist.Normal
    # Without validation, a negative shape would not have zero density.
    is_valid = jnp.all(second > 0) & (jnp.all(first > 0) | (not data["is_beta"]))
    numpyro.factor("wall", jnp.where(is_valid, 0.0, -jnp.inf))
    sample("y", law(first, second, validate_args=False), obs=np.array(data["y"]))


def eight_schools(data: dict[str, Any]) -> None:
    mu, tau = sample("mu", dist.Normal(0, 5)), sample("tau", dist.HalfCauchy(5))
    theta = deterministic("theta", mu + tau * sample("z", dist.Normal().expand([8])))
    sample("y", dist.Normal(theta, np.array(data["se"])), obs=np.array(data["y"]))


def kidiq_interaction(data: dict[str, Any]) -> None:
    school, iq, score = (np.array(data[name]) for name in ("mom_hs", "mom_iq", "kid_score"))
    beta = sample("beta", dist.ImproperUniform(dist.constraints.real, (), (4,)))
    mean = beta[0] + beta[1] * school + beta[2] * iq + beta[3] * (school * iq)
    sample("y", dist.Normal(mean, sample("sigma", dist.HalfCauchy(2.5))), obs=score)


def gradient_microseconds(potential: Callable[..., Any], position: Any) -> float:
    """Timed inside one compiled loop, so that Python's overhead is not counted."""
    count = 1000

    def nudge(_: Any, point: Any) -> Any:
        return jax.tree.map(lambda x, slope: x - 1e-12 * slope, point, jax.grad(potential)(point))

    loop = jax.jit(lambda point: jax.lax.fori_loop(0, count, nudge, point))
    compiled = loop.lower(position).compile()
    started = time.perf_counter()
    jax.block_until_ready(compiled(position))
    return 1e6 * (time.perf_counter() - started) / count


def fit(case: Case, settings: peer.Settings) -> peer.Fit:
    numpyro.set_host_device_count(settings.chains)
    numpyro.enable_x64()
    builders = {one.__name__: one for one in (panel, eight_schools, kidiq_interaction)}
    starts = init_to_value(values={name: np.array(value) for name, value in case.starts.items()})
    model = partial(builders[case.family], case.data)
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

    keys = jax.random.split(jax.random.PRNGKey(1), settings.chains)
    started = time.perf_counter()
    compiled = jax.pmap(chain).lower(keys).compile()
    built = time.perf_counter()
    values, steps, diverging = jax.device_get(compiled(keys))
    seconds = time.perf_counter() - built
    draws = {name: value[:, settings.warmup :] for name, value in values.items()}
    divergences = int(diverging[:, settings.warmup :].sum())
    gradient = gradient_microseconds(potential, start.z)
    return peer.Fit(draws, seconds, built - started, int(steps.sum()), divergences, gradient)


if __name__ == "__main__":
    peer.main(fit)
