"""PyMC with nutpie, under its low-rank metric and its diagonal one."""

from collections.abc import Iterator
from typing import Any

import expert as expert_form
import numpy as np
import nutpie
import peer
import pymc as pm
import pytensor.tensor as pt
from cases import MCYCLE_CURVES, Case
from pytensor.gradient import disconnected_grad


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


def expert(case: Case) -> None:
    known = expert_form.prepare(case.data)
    starts = expert_form.starts(known)
    free = {name: pm.Flat(name, shape=x.shape, initval=x) for name, x in starts.items()}
    total, values = expert_form.evaluate(pt, disconnected_grad, known, free)
    pm.Potential("total", total)
    for name, value in values.items():
        pm.Deterministic(name, value)


def eight_schools(case: Case) -> None:
    mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
    theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", shape=8))
    pm.Normal("y", theta, np.array(case.data["se"]), observed=np.array(case.data["y"]))


def kidiq_interaction(case: Case) -> None:
    school, iq, score = (np.array(case.data[name]) for name in ("mom_hs", "mom_iq", "kid_score"))
    beta = pm.Flat("beta", shape=4)
    mean = beta[0] + beta[1] * school + beta[2] * iq + beta[3] * (school * iq)
    pm.Normal("y", mean, pm.HalfCauchy("sigma", 2.5), observed=score)


def line(case: Case) -> tuple[Any, Any, Any]:
    a, b = (
        pm.Normal("a", 100, 100, initval=case.starts["a"]),
        pm.Normal("b", 0, 5, initval=case.starts["b"]),
    )
    return a, b, pm.Exponential("sd_level", 1 / 20, initval=case.starts["sd_level"])


def observe_yields(case: Case, level: Any, slope: Any) -> None:
    mean = level[np.array(case.data["county"])] + slope * np.array(case.data["t"])
    pm.Normal("y", mean, pm.Exponential("sigma", 1 / 20), observed=np.array(case.data["y"]))


def bym2(case: Case) -> None:
    """The data say much of each county, so its effects are centred."""
    (a, b, sd), (vectors, variances) = line(case), peer.map_modes(case.data)
    level = pm.Flat("level", shape=len(vectors), initval=np.array(case.starts["level"]))
    share = pm.Beta("share", 2, 2)
    modes = pm.Normal.dist(0, sd * pt.sqrt(1 - share + share * variances))
    pm.Potential("map", pm.logp(modes, (level - a) @ vectors).sum())
    observe_yields(case, level, b)


def lines(case: Case) -> None:
    (a, b, sd), starts = line(case), {name: np.array(value) for name, value in case.starts.items()}
    # Of two values, LKJ(2) is a Beta(2, 2) between -1 and 1.
    r = pm.Deterministic("R", 2 * pm.Beta("r", 2, 2) - 1)
    spread = pm.Exponential("sd_slope", 1, initval=starts["sd_slope"])
    level = pm.Normal("level", a, sd, shape=case.data["sites"], initval=starts["level"])
    mean = b + r * spread * (level - a) / sd
    slope = pm.Normal("slope", mean, spread * pt.sqrt(1 - r**2), initval=starts["slope"])
    observe_yields(case, level, slope[np.array(case.data["county"])])


def mcycle_gp(case: Case) -> None:
    curves = []
    for (part, size), (centre, width) in zip(MCYCLE_CURVES, [(-13, 36), (0, 10)]):
        names = [f"sdgp{part}_1", f"lscale{part}_1", f"Intercept{part}"]
        sd = pm.HalfStudentT(names[0], nu=3.0, sigma=36.0, initval=case.starts[names[0]])
        scale = pm.InverseGamma(names[1], 1.124909, 0.0177, initval=case.starts[names[1]])
        level = pm.StudentT(names[2], nu=3, mu=centre, sigma=width, initval=case.starts[names[2]])
        decay = pt.exp(-0.25 * (scale * np.pi / 3 * np.arange(1, size + 1)) ** 2)
        z = pm.Normal(f"zgp{part}_1", shape=size)
        weights = sd * pt.sqrt((2 * np.pi) ** 0.5 * scale) * decay * z
        curves.append(level + pt.dot(np.array(case.data["basis"])[:, :size], weights))
    pm.Normal("y", curves[0], pt.exp(curves[1]), observed=np.array(case.data["y"]))


def fit(case: Case, settings: peer.Settings) -> Iterator[peer.Fit]:
    builders = {
        one.__name__: one
        for one in (panel, expert, eight_schools, kidiq_interaction, bym2, lines, mcycle_gp)
    }
    with pm.Model() as model:
        builders[case.family](case)
    started = peer.cpu_seconds()
    compiled = nutpie.compile_pymc_model(model, jitter_rvs=set() if case.starts else None)
    compile_seconds = peer.cpu_seconds() - started
    # Centred fields are so correlated that a diagonal metric would only make the race longer.
    for metric in ["low-rank"] if case.family == "panel" else ["low-rank", "diagonal"]:
        started = peer.cpu_seconds()
        trace = nutpie.sample(
            compiled,
            chains=settings.chains,
            cores=settings.cores,
            tune=settings.warmup,
            draws=settings.draws,
            seed=1,
            progress_bar=False,
            low_rank_modified_mass_matrix=metric == "low-rank",
        )
        seconds = peer.cpu_seconds() - started
        gradients = trace.sample_stats.n_steps.sum() + trace.warmup_sample_stats.n_steps.sum()
        counts = int(gradients), int(trace.sample_stats.diverging.sum())
        yield peer.Fit(trace.posterior, seconds, compile_seconds, *counts, metric=metric)


if __name__ == "__main__":
    peer.main(fit)
