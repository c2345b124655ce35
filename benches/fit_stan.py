"""Stan through pystan, which offers only the diagonal metric."""

import contextlib
import tempfile
from pathlib import Path
from typing import Any

import expert
import numpy as np
import peer
import stan
from cases import Case


def fit(case: Case, settings: peer.Settings) -> list[peer.Fit]:
    path = Path(__file__).resolve().parent / "stan" / f"{case.family}.stan"
    data, starts = case.data, case.starts
    if case.family == "expert":
        known = expert.prepare(data)
        data, starts = (
            {name: np.asarray(x).tolist() for name, x in one.items()}
            for one in (known, expert.starts(known))
        )
    started = peer.cpu_seconds()
    # The compiler leaves its object files in the current folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        posterior = stan.build(path.read_text(), data=data)
    built = peer.cpu_seconds()
    result = posterior.sample(
        num_chains=settings.chains,
        num_warmup=settings.warmup,
        num_samples=settings.draws,
        save_warmup=True,
        init=[starts] * settings.chains,
    )
    seconds = peer.cpu_seconds() - built

    def by_chain(name: str) -> Any:
        # The last axis runs over chains within draws.
        values = result[name].reshape(*result[name].shape[:-1], -1, settings.chains)
        return np.moveaxis(values, (-1, -2), (0, 1))

    draws = {name: by_chain(name)[:, settings.warmup :] for name in case.names}
    divergences = int(by_chain("divergent__")[:, settings.warmup :].sum())
    gradients = int(by_chain("n_leapfrog__").sum())
    return [peer.Fit(draws, seconds, built - started, gradients, divergences)]


if __name__ == "__main__":
    peer.main(fit)
