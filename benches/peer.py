"""What the peers' scripts share. Each fits one case, and writes its figures as JSON."""

import argparse
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import arviz as az
import cases
import numpy as np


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


def map_modes(data: dict[str, Any]) -> tuple[Any, Any]:
    """The eigenvectors of a connected map's scaled ICAR, and its variance along each."""
    touching = np.array(data["touching"])
    values, vectors = np.linalg.eigh(np.diag(touching.sum(axis=1)) - touching)
    variances = np.concatenate([[0], 1 / values[1:]])
    return vectors, variances / np.exp(np.log(vectors**2 @ variances).mean())


def main(fit: Callable[[cases.Case, Settings], Fit]) -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("shared", type=Path)
    parser.add_argument("case", choices=cases.NAMES)
    parser.add_argument("settings", type=int, nargs=4, help="chains, cores, warm-up and draws")
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    case = cases.load(arguments.shared, arguments.case)
    figures = vars(fit(case, Settings(*arguments.settings)))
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
    arguments.out.write_text(json.dumps(figures | {"summary": summary}))
