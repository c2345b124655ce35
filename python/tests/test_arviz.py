import arviz
import numpy as np
import pytest
from scipy import stats

import phcdsl


def test_the_groups_are_labelled(fit, yields):
    data = fit.to_arviz()
    mu = data.posterior["mu"].sel(county="01003")
    assert mu.dims == ("chain", "draw")
    np.testing.assert_array_equal(mu.values.ravel(), fit.draws()["mu[01003]"])
    assert data.sample_stats["diverging"].dtype == bool
    assert {"lp", "energy", "tree_depth", "step_size"} <= set(data.sample_stats.data_vars)
    observed = data.observed_data["yield"]
    np.testing.assert_array_equal(observed, yields["yield"])
    [row] = np.flatnonzero((observed.county == "01003") & (observed.year == 2000))
    expected = stats.norm.logpdf(observed.values[row], mu, 10)
    np.testing.assert_allclose(data.log_likelihood["yield"][..., row], expected, rtol=1e-12)


def test_arviz_agrees_with_the_summary_and_the_score(means, yields):
    yields.loc[[4, 50], "yield"] = np.nan
    fit = phcdsl.Model(means, yields).sample()
    data = fit.to_arviz()
    np.testing.assert_allclose(arviz.rhat(data)["mu"], fit.summary().rhat, rtol=1e-9)
    assert list(arviz.summary(data).index) == list(fit.summary().parameter)
    loo = arviz.loo(data)
    elpd = loo.elpd_loo if arviz.__version__.startswith("0.") else loo.elpd
    assert elpd == pytest.approx(phcdsl.score(fit).elpd_loo[0], abs=0.05)


@pytest.mark.filterwarnings("ignore::phcdsl.ConvergenceWarning")
def test_two_dimensions_and_a_name_that_arviz_reserves(model, yields):
    text = model.text.replace("mu[county], 10", "mu[county] + draw + eta[county, year], 10")
    text = text.replace("priors {", "priors {\n  draw, eta[county, year] ~ normal(0, 1)")
    fit = phcdsl.Model.from_text(text, yields, years=(2016, 2020)).sample()
    posterior, draws = fit.to_arviz(log_likelihood=False).posterior, fit.draws()
    assert posterior["eta"].dims == ("chain", "draw", "county", "year")
    eta = posterior["eta"].sel(county="01005", year=2017)
    np.testing.assert_array_equal(eta.values.ravel(), draws["eta[01005,2017]"])
    np.testing.assert_array_equal(posterior["draw_value"].values.ravel(), draws["draw"])


def test_several_outcomes(model, yields):
    text = model.text.replace("yield: real", "yield: real\n    price: real")
    text = text.replace("likelihood {", "likelihood {\n  price ~ normal(level, 1)")
    text = text.replace("priors {", "priors {\n  level ~ normal(0, 10)")
    prices = np.where(yields.year > 2000, 4 + np.sin(yields.index) / 2, np.nan)
    data = phcdsl.Model.from_text(text, yields.assign(price=prices)).sample().to_arviz()
    assert data.log_likelihood["yield"].shape == (4, 1000, 90)
    observed = data.observed_data["price"]
    assert set(observed.price_year.values) == set(range(2001, 2021))
    expected = stats.norm.logpdf(observed.values, data.posterior["level"].values[..., None])
    np.testing.assert_allclose(data.log_likelihood["price"], expected, rtol=1e-12)
