"""What the peers' scripts share. Each fits one case, and writes its figures as JSON."""

import argparse
import json
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import arviz as az
import cases
import numpy as np
import psutil
from result import Result


@dataclass
class Settings:
    chains: int
    cores: int
    warmup: int
    draws: int


@dataclass
class Fit:
    draws: Mapping[str, Any]
    """Arrays of chain, draw and element."""
    seconds: float
    compile_seconds: float
    gradients: int
    divergences: int
    gradient_microseconds: float | None = None
    metric: str = ""


def map_modes(data: dict[str, Any]) -> tuple[Any, Any]:
    """The eigenvectors of a connected map's scaled ICAR, and its variance along each."""
    touching = np.array(data["touching"])
    values, vectors = np.linalg.eigh(np.diag(touching.sum(axis=1)) - touching)
    variances = np.concatenate([[0], 1 / values[1:]])
    return vectors, variances / np.exp(np.log(vectors**2 @ variances).mean())


def cpu_seconds() -> float:
    """So far, of this process and of all below it, whether or not they have ended."""
    own = psutil.Process()
    times = [process.cpu_times() for process in own.children(recursive=True)]
    ended = own.cpu_times()
    below = sum(one.user + one.system + one.children_user + one.children_system for one in times)
    return float(time.process_time() + ended.children_user + ended.children_system + below)


def read_arguments() -> tuple[cases.Case, Settings, Path]:
    parser = argparse.ArgumentParser()
    parser.add_argument("shared", type=Path)
    parser.add_argument("case", choices=cases.NAMES)
    parser.add_argument("settings", type=int, nargs=4, help="chains, cores, warm-up and draws")
    parser.add_argument("out", type=Path)
    given = parser.parse_args()
    return cases.load(given.shared, given.case), Settings(*given.settings), given.out


def summarise(case: cases.Case, chains: int, fit: Fit) -> Result:
    figures = dict(vars(fit))
    draws, summary = figures.pop("draws"), {}
    for variable, names in case.names.items():
        values = np.asarray(draws[variable])
        columns = np.moveaxis(values.reshape(*values.shape[:2], -1), 2, 0)
        for name, column in zip(names, columns, strict=True):
            summary[name] = {
                "mean": float(column.mean()),
                "sd": float(column.std()),
                "mcse_mean": np.asarray(az.mcse(column)).item(),
                "ess_bulk": float(az.ess(column)),
                "rhat": float(az.rhat(column)),
            }
    return Result(summary, chains=chains, **figures)


def main(fit: Callable[[cases.Case, Settings], Iterable[Fit]]) -> None:
    """Of a peer's fits under several metrics, the fastest that converged is kept."""
    case, settings, out = read_arguments()
    results = [summarise(case, settings.chains, one) for one in fit(case, settings)]
    best = max(results, key=lambda result: (result.has_converged(), result.speed()))
    out.write_text(json.dumps(asdict(best)))
