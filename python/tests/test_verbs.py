import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import phcdsl

PRICES = {"price": 4.62, "volatility": 0.15, "correlation": -0.4}
PRICE_FLAGS = [f"--{name}={value}" for name, value in PRICES.items()]


def assert_same(frame, printed):
    assert len(frame) > 0
    assert_frame_equal(frame.replace("", np.nan), printed, check_exact=True, check_dtype=False)


def test_the_fit_matches_the_closed_form(fit, yields):
    precision = 30 / 10**2 + 1 / 50**2
    means = (yields.groupby("county")["yield"].sum() / 10**2 + 150 / 50**2) / precision
    summary = fit.summary()
    assert fit.converged
    assert (abs(summary["mean"] - means.to_numpy()) < 4 * summary.mcse_mean).all()
    at_the_mean = np.sqrt((10**2 + 1 / precision) / (2 * np.pi))
    assert list(fit.premium(1).expected_indemnity) == pytest.approx([at_the_mean] * 3, rel=0.01)


def test_the_command_draws_the_same_and_each_opens_the_other(
    fit, command, means, yields_file, tmp_path
):
    printed = command("sample", means, "--data", yields_file, "--seed=3", "--out", tmp_path)
    assert phcdsl.open(tmp_path).draws().equals(fit.draws())
    assert_same(fit.summary(), printed)
    assert_same(fit.summary(), command("summary", fit.path))


def test_a_fit_gives_the_commands_tables(fit, command):
    run = fit.path
    assert_same(fit.premium([0.7, 0.9]), command("premium", run, "--coverage=0.7,0.9"))
    assert_same(fit.premium(baseline="hckg"), command("premium", run, "--baseline=hckg"))
    assert_same(
        fit.premium(plan="eco-rp", year=2026, **PRICES),
        command("premium", run, "--plan=eco-rp", "--year=2026", *PRICE_FLAGS),
    )
    assert_same(
        fit.predict(np.array([0.1, 0.9]), year=np.float64(2025)),
        command("predict", run, "--quantiles=0.1,0.9", "--year=2025"),
    )
    assert_same(fit.grp(0.9, scale=1.5), command("grp", run, "--coverage=0.9", "--scale=1.5"))
    assert_same(phcdsl.score(run), command("score", run))
    assert_same(phcdsl.plans(2026), command("plans", "--year=2026"))


def test_a_model_gives_the_commands_tables(model, command, means, yields, yields_file):
    data = f"--data={yields_file}"
    assert_same(model.check(), command("check", means, data))
    assert_same(model.simulate(seed=2), command("simulate", means, data, "--seed=2"))
    assert_same(phcdsl.premium(yields, "hckg"), command("premium", "--baseline=hckg", data))
    compared = command("compare", means, data, "--samplers=nuts")
    assert list(model.compare("nuts")) == list(compared)
    assert "mu" in model.explain("typed")
    assert len(model.check_gradients()) > len(model.time_gradient()) > 0


def test_frames_stand_for_files(fit, model, command, tmp_path):
    def saved(frame, name):
        frame.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    counties = [1001, 1003, 1005]
    assert list(fit.predict(sites=pd.DataFrame({"county": [1003.0]})).county) == ["01003"]
    acres = pd.DataFrame({"county": counties, "acres": [100, 200, 300]})
    printed = command("premium", fit.path, "--portfolio", saved(acres, "acres.csv"))
    assert_same(fit.premium(portfolio=acres), printed)

    expected = pd.DataFrame({"county": counties, "expected_yield": 200})
    observed = pd.DataFrame({"county": counties, "observed_yield": [90, 180, 0]})
    paid = fit.grp(0.9, scale=1, expected=expected, observed=observed)
    assert list(paid.payment) == pytest.approx([100, 0, 200])
    terms = {"plan": "eco-yp", "year": 2026, "price": 5}
    flags = [f"--{name}={value}" for name, value in terms.items()]
    flags += ["--expected", saved(expected, "e.csv"), "--observed", saved(observed, "o.csv")]
    for settle, run in [(fit.settle, [fit.path]), (phcdsl.settle, [])]:
        settled = settle(expected=expected, observed=observed, **terms)
        assert_same(settled, command("settle", *run, *flags))

    harvest = 4 + np.random.default_rng(2).normal(0, 0.5, 30)
    prices = pd.DataFrame({"year": range(1991, 2021), "projected": 4.0, "harvest": harvest})
    printed = command("correlation", fit.path, "--prices", saved(prices, "prices.csv"))
    assert_same(fit.correlation(prices), printed)

    simulated = model.simulate(fit.summary(), value={"mu[01003]": 1000})
    assert simulated.attrs["parameters"]["mu[01003]"] == 1000
    assert simulated[simulated.county == "01003"]["yield"].mean() == pytest.approx(1000, abs=8)


@pytest.mark.filterwarnings("ignore::phcdsl.PhcdslWarning")
def test_backtests(command, model, means, yields, yields_file, tmp_path):
    def backtest(name, *given, **options):
        options |= {"test_years": (2019, 2020), "baselines": "hckg", "out": tmp_path / name}
        return phcdsl.backtest(*given, **options)

    whole = backtest("whole", phcdsl.Model.from_text(model.text, yields))
    flags = ["--test-years=2019..2020", "--baselines=hckg", "--out", tmp_path / "command"]
    assert_same(whole.comparison, command("backtest", means, "--data", yields_file, *flags))
    assert set(whole.tables["forecasts"].county) == {"01001", "01003", "01005"}
    merged = phcdsl.merge(
        backtest("one", model, shard=(1, 2)),
        backtest("two", means, {"yields": yields}, shard=(2, 2)),
    )
    with pytest.raises(phcdsl.ArgumentError, match="one set of data"):
        backtest("three", model, years=(2000, 2020))
    assert merged.tables["scores"].equals(whole.tables["scores"])
    assert "hckg" in phcdsl.report(whole, tmp_path / "page.html").read_text(encoding="utf-8")


def test_files_are_written(fit, tmp_path):
    assert "01003" in fit.report(tmp_path / "page.html").read_text(encoding="utf-8")
    fit.export(tmp_path / "draws.csv")
    exported = pd.read_csv(tmp_path / "draws.csv", index_col=[0, 1])
    assert_frame_equal(exported[fit.draws().columns], fit.draws(), check_exact=True)
    fit.premium(xlsx=tmp_path / "rates.xlsx")
    assert b"01003" in zipfile.ZipFile(tmp_path / "rates.xlsx").read("xl/sharedStrings.xml")


def test_the_wheel_holds_the_models(tmp_path):
    assert {"phc_normal", "recommended"} <= set(phcdsl.shipped_models())
    path = phcdsl.new(tmp_path, "kriging_gp")
    assert phcdsl.Model(path).name == phcdsl.Model("kriging_gp").name == "kriging_gp"
    assert "eco" in phcdsl.plan_text("eco-rp")
    assert "hckg" in phcdsl.baselines()


def test_fmt(model, tmp_path):
    untidy, path = model.text.replace(" ~ ", "~"), tmp_path / "model.phc"
    path.write_text(untidy)
    assert phcdsl.fmt(path)
    assert path.read_text() == phcdsl.fmt_text(untidy) == model.text


def test_the_commands_status_and_start(program):
    def run(*line):
        return subprocess.run(line, capture_output=True, text=True, check=False)

    assert run(program, "--version").stdout == f"phcdsl {phcdsl.__version__}\n"
    assert run(program, "summary", "absent").returncode == 1
    usage = run(program, "sample", "--chains=0")
    assert (usage.returncode, "--chains" in usage.stderr) == (2, True)
    script = "import sys, phcdsl.__main__; print({'numpy', 'pandas'} & sys.modules.keys())"
    assert run(sys.executable, "-c", script).stdout == "set()\n"


@pytest.mark.filterwarnings("ignore::phcdsl.PhcdslWarning")
def test_the_game(command, yields, tmp_path):
    past = phcdsl.backtest([], yields, test_years=(2019, 2020), baselines="hckg", out=tmp_path)
    terms = {"plan": "AYP", "coverage": 0.9, "liability": 1000, "premium": 20, "indemnity": 30}
    business = yields[yields.year >= 2019][["county", "year"]].assign(**terms)
    business.to_csv(tmp_path / "business.csv", index=False)
    played = phcdsl.game(past, business)
    assert_same(played, command("game", tmp_path, "--business", tmp_path / "business.csv"))
    assert set(played.loss_ratio) == {1.5}
