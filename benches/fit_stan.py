"""Stan through pystan, which offers only the diagonal metric."""

import contextlib
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import peer
import stan
from cases import Case


def fit(case: Case, settings: peer.Settings) -> peer.Fit:
    path = Path(__file__).resolve().parent / "stan" / f"{case.family}.stan"
    started = time.perf_counter()
    # The compiler leaves its object files in the current folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        posterior = stan.build(path.read_text(), data=case.data)
    built = time.perf_counter()
    result = posterior.sample(
        num_chains=settings.chains,
        num_warmup=settings.warmup,
        num_samples=settings.draws,
        save_warmup=True,
        init=[case.starts] * settings.chains,
    )
    seconds = time.perf_counter() - built

    def by_chain(name: str) -> Any:
        # The last axis runs over chains within draws.
        values = result[name].reshape(*result[name].shape[:-1], -1, settings.chains)
        return np.moveaxis(values, (-1, -2), (0, 1))

    draws = {name: by_chain(name)[:, settings.warmup :] for name in case.names}
    divergences = int(by_chain("divergent__")[:, settings.warmup :].sum())
    gradients = int(by_chain("n_leapfrog__").sum())
    return peer.Fit(draws, seconds, built - started, gradients, divergences)


if __name__ == "__main__":
    peer.main(fit)
