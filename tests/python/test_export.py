"""The exports load in ArviZ and cmdstanpy, and our summary agrees with ArviZ's.

PHCDSL_BIN names the binary. CmdStan itself is not needed.
"""

import io
import itertools
import json
import os
import subprocess
from pathlib import Path
from typing import Any

import arviz as az  # type: ignore[import-untyped]
import cmdstanpy
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import pytest

MODEL = Path(__file__).resolve().parents[2] / "models" / "phc_normal.phc"
DRAWS = 200


def phcdsl(*arguments: object) -> str:
    command = [os.environ["PHCDSL_BIN"], *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Holds a run and both of its exports."""
    folder = tmp_path_factory.mktemp("export")
    phcdsl("sample", MODEL, "--draws", DRAWS, "--out", folder / "run")
    phcdsl("export", folder / "run", "--to", "cmdstan", "--out", folder / "stan")
    phcdsl("export", folder / "run", "--to", "csv", "--out", folder / "draws.csv")
    return folder


@pytest.fixture(scope="module")
def table(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "draws.csv")


@pytest.fixture(scope="module")
def inference(folder: Path) -> Any:
    return az.from_cmdstan(sorted(map(str, (folder / "stan").glob("*.csv"))))


def labelled(folder: Path, variables: Any) -> dict[str, Any]:
    """Each cell's draws under our name for it; an array's dimensions come last."""
    labels = json.loads((folder / "stan" / "labels.json").read_text())
    cells = {}
    for name in variables:
        values = np.asarray(variables[name])
        if name not in labels:
            cells[name] = values
            continue
        for cell in itertools.product(*map(enumerate, labels[name])):
            positions, keys = zip(*cell)
            cells[f"{name}[{','.join(keys)}]"] = values[(..., *positions)]
    return cells


def assert_same_draws(cells: dict[str, Any], table: pd.DataFrame) -> None:
    names = [name for name in table.columns[2:] if not name.endswith("__")]
    assert sorted(cells) == sorted(names)
    for name in names:
        np.testing.assert_array_equal(cells[name].ravel(), table[name], err_msg=name)


def test_arviz_reads_every_draw(folder: Path, inference: Any, table: pd.DataFrame) -> None:
    assert inference.posterior.sizes["draw"] == DRAWS
    assert_same_draws(labelled(folder, inference.posterior), table)
    diverging = inference.sample_stats["diverging"].values.ravel()
    np.testing.assert_array_equal(diverging, table["divergent__"] == 1)


def test_cmdstanpy_reads_every_draw(folder: Path, table: pd.DataFrame) -> None:
    fit = cmdstanpy.from_output_files(folder / "stan")
    assert isinstance(fit, cmdstanpy.CmdStanMCMC)
    assert fit.chains == table["chain"].max()
    assert_same_draws(labelled(folder, fit.stan_variables()), table)
    assert fit.step_size is not None and (fit.step_size > 0).all()


def test_summary_agrees_with_arviz(folder: Path, inference: Any) -> None:
    printed = phcdsl("summary", folder / "run", "--format", "csv")
    ours = pd.read_csv(io.StringIO(printed), index_col="parameter")
    cells = labelled(folder, inference.posterior)
    draws = np.stack([cells[name] for name in ours.index], axis=-1)
    theirs = az.summary({"x": draws}, round_to="none")
    theirs["rhat"] = theirs["r_hat"]
    for column, level in [("q05", 0.05), ("q50", 0.5), ("q95", 0.95)]:
        theirs[column] = np.quantile(draws, level, axis=(0, 1))
    for column in [
        *("mean", "sd", "q05", "q50", "q95"),
        *("mcse_mean", "ess_bulk", "ess_tail", "rhat"),
    ]:
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-8, err_msg=column)
