import numpy as np
import pytest
from scipy import optimize, stats

import phcdsl


@pytest.fixture
def density(model, yields):
    text = model.text.replace("], 10)", "], sigma)").replace(
        "priors {", "priors {\n  sigma ~ lognormal(2, 1)"
    )
    return phcdsl.Model.from_text(text, yields).density()


def test_the_density_is_the_posteriors_with_its_jacobian(density, yields):
    def expected(position):
        values = dict(zip(density.names, density.constrain(position)))
        mu = yields.county.map(lambda county: values[f"mu[{county:05}]"])
        jacobian = optimize.approx_fprime(position, density.constrain, 1e-7)
        return (
            stats.norm.logpdf(yields["yield"], mu, values["sigma"]).sum()
            + stats.norm.logpdf(mu[::30], 150, 50).sum()
            + stats.lognorm.logpdf(values["sigma"], 1, scale=np.exp(2))
            + np.linalg.slogdet(jacobian)[1]
        )

    one = density.start()
    other = one + [0.3, -0.2, 0.1, 0.4]
    difference = density.log_density(other) - density.log_density(one)
    assert difference == pytest.approx(expected(other) - expected(one), abs=1e-4)


def test_the_gradient_matches_finite_differences(density):
    position = density.start(seed=2) + 0.1
    steps = 1e-5 * np.eye(density.dimension)
    rises = [density.log_density(position + h) - density.log_density(position - h) for h in steps]
    assert density.log_density_gradient(position)[1] == pytest.approx(np.array(rises) / 2e-5, 1e-5)


def test_an_optimiser_finds_the_mode(model, yields):
    density = model.density()

    def loss(position):
        value, gradient = density.log_density_gradient(position)
        return -value, -gradient

    best = optimize.minimize(loss, density.start(), jac=True)
    sums = yields.groupby("county")["yield"].sum().to_numpy()
    mode = (sums / 10**2 + 150 / 50**2) / (30 / 10**2 + 1 / 50**2)
    assert density.constrain(best.x) == pytest.approx(mode, abs=1e-3)


@pytest.mark.parametrize("position", [[0.0], np.zeros((2, 2))])
def test_a_position_of_the_wrong_shape(position, density):
    with pytest.raises(phcdsl.ArgumentError):
        density.log_density(position)
