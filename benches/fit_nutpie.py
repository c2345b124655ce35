"""PyMC with nutpie and its low-rank metric."""

import time

import numpy as np
import nutpie
import peer
import pymc as pm
import pytensor.tensor as pt
from cases import Case


def panel(case: Case) -> None:
    data, starts = case.data, {name: np.array(value) for name, value in case.starts.items()}
    law, sd = (pm.LogNormal, 1) if data["is_beta"] else (pm.Normal, 10)
    level = law("level", 0, sd, shape=4, initval=starts["level"])
    sill = pm.InverseGamma("sill", 0.1, 0.1, shape=4, initval=starts["sill"])
    scale = pm.Uniform("scale", 0, data["reach"], shape=4, initval=starts["scale"])
    distance, county, t = (np.array(data[name]) for name in ("distance", "county", "t"))
    fields = [
        pm.MvNormal(
            f"field{k}",
            pt.full(data["sites"], level[k]),
            cov=sill[k] * pt.exp(-distance / scale[k]),
            initval=starts["field"][k],
        )
        for k in range(4)
    ]
    pm.Deterministic("field", pt.stack(fields))
    first, second = (fields[k][county] + fields[k + 1][county] * t for k in (0, 2))
    (pm.Beta if data["is_beta"] else pm.Normal)("y", first, second, observed=np.array(data["y"]))


def eight_schools(case: Case) -> None:
    mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
    theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", shape=8))
    pm.Normal("y", theta, np.array(case.data["se"]), observed=np.array(case.data["y"]))


def kidiq_interaction(case: Case) -> None:
    school, iq, score = (np.array(case.data[name]) for name in ("mom_hs", "mom_iq", "kid_score"))
    beta = pm.Flat("beta", shape=4)
    mean = beta[0] + beta[1] * school + beta[2] * iq + beta[3] * (school * iq)
    pm.Normal("y", mean, pm.HalfCauchy("sigma", 2.5), observed=score)


def fit(case: Case, settings: peer.Settings) -> peer.Fit:
    builders = {one.__name__: one for one in (panel, eight_schools, kidiq_interaction)}
    with pm.Model() as model:
        builders[case.family](case)
    started = time.perf_counter()
    compiled = nutpie.compile_pymc_model(model, jitter_rvs=set() if case.starts else None)
    built = time.perf_counter()
    trace = nutpie.sample(
        compiled,
        chains=settings.chains,
        cores=settings.cores,
        tune=settings.warmup,
        draws=settings.draws,
        seed=1,
        progress_bar=False,
        low_rank_modified_mass_matrix=True,
    )
    seconds = time.perf_counter() - built
    gradients = trace.sample_stats.n_steps.sum() + trace.warmup_sample_stats.n_steps.sum()
    divergences = int(trace.sample_stats.diverging.sum())
    return peer.Fit(trace.posterior, seconds, built - started, int(gradients), divergences)


if __name__ == "__main__":
    peer.main(fit)
