"""`phc_normal` as an expert would write it for a general sampler. Its posterior is unchanged.

- The rows are a dense matrix of counties by years, since an sd that varies has no sufficient statistic.
- No gradient factorises: a field's precision matrix is a Chebyshev series in the log of its range.
- The fields are partly centred. Along each eigenvector of a typical correlation matrix, the sampler
  moves the standard scores that a level and its slope would have if the likelihood were Normal in
  them. That also undoes the correlation which comes from counting time from the first year.
- Each field's mean is a standard score given the field, and each sill is sampled over its range.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

Array = Any

TERMS = 10
# The table's shortest range, over the prior's longest. A pilot run has no draw near it.
SHORTEST = 1 / 30
LEVEL_VARIANCE = 100.0


def tabulate(distance: Array, reach: float) -> dict[str, Any]:
    """Series for the precision over the range, and for the log of that matrix's determinant."""
    vectors = np.linalg.eigh(np.exp(-2 * distance / reach))[1]
    nodes = chebyshev.chebpts1(TERMS)
    ranges = reach * SHORTEST ** ((1 - nodes) / 2)
    exact = np.array(
        [np.linalg.inv(vectors.T @ np.exp(-distance / x) @ vectors) / x for x in ranges]
    )
    weights = np.linalg.inv(chebyshev.chebvander(nodes, TERMS - 1))
    table, ones = np.tensordot(weights, exact, 1), vectors.sum(axis=0)
    return {
        "vectors": vectors,
        "ones": ones,
        "table": np.concatenate(table, axis=1),
        "diagonals": np.diagonal(table, axis1=1, axis2=2).copy(),
        "table_ones": table @ ones,
        "ones_table_ones": table @ ones @ ones,
        "log_determinants": weights @ np.linalg.slogdet(exact)[1],
    }


def pilot(y: Array, seen: Array, design: Array) -> tuple[Array, Array]:
    """Each county's four coefficients by one scoring step from the pooled fit, and their precision."""
    sd = np.ones(y.shape[1])
    for _ in range(3):
        precisions = np.einsum("ct,it,jt->cij", seen / sd**2, design, design)
        means = np.linalg.solve(precisions, ((seen * y / sd**2) @ design.T)[..., None])[..., 0]
        squares = seen * (y - means @ design) ** 2
        root = np.sqrt(squares.sum(axis=0) / seen.sum(axis=0))
        pooled, weighted_by = np.linalg.lstsq(design.T, root)[0], sd
        sd = pooled @ design
    scores = (squares / sd**2 - seen) * sd / weighted_by**2 @ design.T
    sds = pooled + np.linalg.solve(2 * precisions, scores[..., None])[..., 0]
    return np.hstack([means, sds]).T, precisions.mean(axis=0) * np.array([1, 2])[:, None, None]


def prepare(data: dict[str, Any]) -> dict[str, Any]:
    cells = np.array(data["county"]), np.array(data["t"]) - 1
    y, seen = np.zeros((2, data["sites"], max(data["t"])))
    y[cells], seen[cells] = data["y"], 1
    design = np.stack([np.ones(y.shape[1]), np.arange(1, y.shape[1] + 1)])
    known = tabulate(np.array(data["distance"]), data["reach"])
    estimates, precision = pilot(y, seen, design)
    centre = estimates.mean(axis=1)
    modes = ((estimates - centre[:, None]) @ known["vectors"]).reshape(2, 2, -1)
    return known | {
        "sites": data["sites"],
        "years": y.shape[1],
        "terms": TERMS,
        "reach": data["reach"],
        "shortest": SHORTEST * data["reach"],
        "y": y,
        "seen": seen,
        "design": design,
        "centre": centre,
        "precision": precision,
        "pull": (precision @ modes).reshape(4, -1),
        "start": np.log(np.maximum(estimates.var(axis=1), 0.02) / 3),
    }


def starts(known: dict[str, Any]) -> dict[str, Array]:
    """nutpie refuses a start at which any derivative is exactly 0."""
    small = np.full(4, 0.1)
    return {"u": small, "v": known["start"], "d": small, "z": np.full((4, known["sites"]), 0.1)}


def evaluate(
    xp: Any, frozen: Callable[[Array], Array], known: dict[str, Any], free: dict[str, Array]
) -> tuple[Array, dict[str, Array]]:
    """The log density and the model's own parameters, in JAX or PyTensor as `xp` is.

    No gradient passes through `frozen`.
    """
    u, v, d, z = (free[name] for name in "uvdz")
    share = 1 / (1 + xp.exp(-u))
    scale = known["shortest"] + (known["reach"] - known["shortest"]) * share
    sill, ratio = xp.exp(v) * scale, xp.exp(v)
    total = xp.sum(xp.log(share * (1 - share)) - 0.1 * xp.log(sill) - 0.1 / sill)
    place = 1 - 2 * xp.log(scale / known["reach"]) / np.log(SHORTEST)
    series = xp.cos(xp.arccos(place)[:, None] * np.arange(TERMS))

    variance = ratio[:, None] / (series @ known["diagonals"]) + LEVEL_VARIANCE * known["ones"] ** 2
    precision, pull = known["precision"][..., None], known["pull"]
    first = xp.sqrt(precision[:, 0, 0] + 1 / variance[::2])
    cross = precision[:, 0, 1] / first
    second = xp.sqrt(precision[:, 1, 1] + 1 / variance[1::2] - cross**2)
    slopes = (z[1::2] + (pull[1::2] - cross * pull[::2] / first) / second) / second
    levels = (z[::2] + pull[::2] / first - cross * slopes) / first
    modes = xp.stack([levels[0], slopes[0], levels[1], slopes[1]])
    total -= xp.sum(xp.log(first * second))

    # The matrices are symmetric, so the gradient needs no second product with them.
    products = frozen(modes @ known["table"]).reshape((4, TERMS, known["sites"]))
    squares = xp.sum(products * (2 * modes - frozen(modes))[:, None], axis=2)
    weight = series @ known["ones_table_ones"] / ratio + 1 / LEVEL_VARIANCE
    shift = xp.sum(series @ known["table_ones"] * modes, axis=1) / ratio
    shift = (shift - known["centre"] / LEVEL_VARIANCE) / weight
    total += 0.5 * xp.sum(
        series @ known["log_determinants"]
        - known["sites"] * v
        - xp.sum(series * squares, axis=1) / ratio
        + weight * shift**2
        - xp.log(weight)
        - d**2
    )

    field = known["centre"][:, None] + modes @ known["vectors"].T
    t = known["design"][1]
    sd = (field[2][:, None] + field[3][:, None] * t) * known["seen"] + (1 - known["seen"])
    errors = (known["y"] - field[0][:, None] - field[1][:, None] * t) * known["seen"] / sd
    # One logarithm for each county, with the gradient of one for each row.
    logs = xp.sum(xp.log(xp.prod(frozen(sd), axis=1))) + xp.sum(sd / frozen(sd) - 1)
    total += xp.where(xp.min(frozen(sd)) > 0, -logs - 0.5 * xp.sum(errors**2), -np.inf)
    level = known["centre"] + shift + d / xp.sqrt(weight)
    return total, {"level": level, "sill": sill, "scale": scale, "field": field}
