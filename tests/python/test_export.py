"""The exports load by the manual's recipes, and our summary agrees with ArviZ's.

PHCDSL_BIN names the binary. CmdStan itself is not needed. R is tried where it has posterior.
"""

import contextlib
import io
import itertools
import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import arviz as az  # type: ignore[import-untyped]
import cmdstanpy
import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import pytest

PROJECT = Path(__file__).resolve().parents[2]
MODEL = PROJECT / "models" / "phc_normal.phc"
DRAWS = 200

# Every name but `mu` means something to one of the readers.
AWKWARD = """model awkward
data { table rows from "rows.csv" { county: key, y: real } }
likelihood { y ~ normal(mu[county] + chain + draw + sample + lp__ + mu_dim_0 + b[0] + b[1], 9) }
priors {
  mu[county] ~ normal(0, 1)
  chain, draw, sample, lp__, mu_dim_0 ~ normal(0, 1)
  b[0..1] ~ normal(0, 1)
}"""


def phcdsl(*arguments: object) -> str:
    command = [os.environ["PHCDSL_BIN"], *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def recipe(language: str) -> str:
    manual = (PROJECT / "docs" / "runs.md").read_text()
    return manual.split(f"```{language}\n")[1].split("```")[0]


def by_the_manual(folder: Path) -> Any:
    names: dict[str, Any] = {}
    with contextlib.chdir(folder):
        exec(recipe("python"), names)  # noqa: S102
    return names["data"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "model.phc").write_text(AWKWARD)
    (folder / "rows.csv").write_text("county,y\n19001,1\n19003,2\n19005,3\n")
    phcdsl("sample", folder / "model.phc", "--warmup", 30, "--draws", 30, "--out", folder / "run")
    phcdsl("export", folder / "run", "--to", "cmdstan", "--out", folder / "stan")
    phcdsl("export", folder / "run", "--to", "posterior", "--out", folder / "draws.csv")
    return folder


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
    return by_the_manual(folder)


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
    names = [name for name in table.columns[2:-3] if not name.endswith("__")]
    assert sorted(cells) == sorted(names)
    for name in names:
        np.testing.assert_array_equal(cells[name].ravel(), table[name], err_msg=name)


def test_arviz_reads_every_draw(folder: Path, inference: Any, table: pd.DataFrame) -> None:
    assert inference.posterior.sizes["draw"] == DRAWS
    assert_same_draws(labelled(folder, inference.posterior), table)
    county = inference.posterior["beta1"].sel(beta1_dim_0="19003")
    np.testing.assert_array_equal(county.values.ravel(), table["beta1[19003]"])
    diverging = inference.sample_stats["diverging"].values.ravel()
    np.testing.assert_array_equal(diverging, table["divergent__"] == 1)


def test_arviz_loses_no_parameter_to_a_reserved_name(awkward: Path) -> None:
    renamed = {f"{name}_value" for name in ["chain", "draw", "sample", "lp__", "mu_dim_0"]}
    assert set(az.extract(by_the_manual(awkward)).data_vars) == renamed | {"b", "mu"}


def test_posterior_finds_the_chains_and_reads_no_label_as_an_index(awkward: Path) -> None:
    has_posterior = ["Rscript", "-e", "library(posterior)"]
    if not shutil.which("Rscript") or subprocess.run(has_posterior, check=False).returncode:
        pytest.skip("R's posterior package is not installed")
    shown = "cat(nchains(draws), niterations(draws), names(arrays$mu), length(arrays$chain))"
    (awkward / "read.R").write_text(recipe("r") + shown)
    printed = subprocess.check_output(["Rscript", "read.R"], cwd=awkward, text=True)
    assert printed.endswith("4 30 _19001 _19003 _19005 1")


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
    dataset = az.convert_to_dataset({"x": draws})
    theirs = az.summary(dataset, round_to="none")
    # The summary of ArviZ 1 takes its tails at other quantiles.
    theirs["ess_tail"] = az.ess(dataset, method="tail", prob=(0.05, 0.95))["x"].values
    theirs["rhat"] = theirs["r_hat"]
    for column, level in [("q05", 0.05), ("q50", 0.5), ("q95", 0.95)]:
        theirs[column] = np.quantile(draws, level, axis=(0, 1))
    for column in [
        *("mean", "sd", "q05", "q50", "q95"),
        *("mcse_mean", "ess_bulk", "ess_tail", "rhat"),
    ]:
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-8, err_msg=column)
