import io
import shutil
import subprocess
import sysconfig

import numpy as np
import pandas as pd
import pytest

import phcdsl

# With a known sd, each county's posterior and forecast are Normal, in closed form.
MEANS = """model means

data {
  table yields from "yields.csv" {
    county: key
    year: time
    yield: real
  }
}

likelihood {
  yield ~ normal(mu[county], 10)
}

priors {
  mu[county] ~ normal(150, 50)
}
"""


@pytest.fixture(scope="session")
def means(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "means.phc"
    path.write_text(MEANS)
    return path


def simulated_yields():
    """Three of Alabama's counties, whose codes have a leading zero."""
    county, year = np.repeat([1001, 1003, 1005], 30), np.tile(np.arange(1991, 2021), 3)
    noise = np.random.default_rng(1).normal(0, 10, 90)
    return pd.DataFrame({"county": county, "year": year, "yield": 5 * county - 4855 + noise})


@pytest.fixture
def yields():
    return simulated_yields()


@pytest.fixture(scope="session")
def yields_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "yields.csv"
    simulated_yields().to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def model(means):
    return phcdsl.Model(means, data={"yields": simulated_yields()})


@pytest.fixture(scope="session")
def fit(model):
    return model.sample(seed=3)


@pytest.fixture(scope="session")
def program():
    """The command that the wheel installed."""
    return shutil.which("phcdsl", path=sysconfig.get_path("scripts"))


@pytest.fixture(scope="session")
def command(program):
    def table(*arguments):
        line = [program, *map(str, arguments), "--format=csv"]
        done = subprocess.run(line, capture_output=True, encoding="utf-8", check=False)
        assert done.returncode == 0, done.stderr
        text = io.StringIO(done.stdout)
        return pd.read_csv(text, dtype={"county": str})

    return table
