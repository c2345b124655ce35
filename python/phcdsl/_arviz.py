"""A run as labelled arrays, in ArviZ's schema."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _native
from ._calls import call
from ._density import to_array
from ._frames import to_frame

try:
    import arviz
    import xarray as xr
except ImportError as error:
    raise ImportError("to_arviz() needs ArviZ: pip install arviz") from error

SAMPLE = ("chain", "draw")

Elements = Sequence[tuple[int, Sequence[str]]]
Variables = Sequence[tuple[str, Sequence[str], Elements]]


def to_arviz(run: _native.Run, has_likelihood: bool) -> Any:
    names, variables, chains = call(run.draws)
    each = [to_array(values).reshape(-1, len(names)) for values, _ in chains]
    # A partial run's chains are cut to one length, as for its summary.
    lengths = [len(rows) for rows in each]
    length = min(lengths)
    sample = {"chain": np.arange(len(each)), "draw": np.arange(length)}
    stats = [to_frame(table)[:length] for _, table in chains]
    groups = {
        "posterior": _posterior(
            np.stack([rows[:length] for rows in each]), variables, _times(run)
        ).assign_coords(sample),
        "sample_stats": xr.Dataset(
            {name: (SAMPLE, np.stack([one[name] for one in stats])) for name in stats[0]}, sample
        ),
    }
    if has_likelihood:
        likelihood, groups["observed_data"] = _observations(run, lengths)
        groups["log_likelihood"] = likelihood.assign_coords(sample)
    for group in groups.values():
        group.attrs.update(
            inference_library="phcdsl", inference_library_version=_native.__version__
        )
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def _times(run: _native.Run) -> set[str]:
    """The columns of whole numbers. Their labels are numbers, whereas a key's are text."""
    columns = (column for _, table in run.data() for column in table.columns())
    return {name for name, cells in columns if cells and isinstance(cells[0], int)}


def _unused(name: str, taken: Collection[str], suffix: str) -> str:
    while name in taken:
        name += suffix
    return name


def _distinct(dims: Sequence[str]) -> list[str]:
    named: list[str] = []
    for dim in dims:
        named.append(_unused(dim, [*SAMPLE, *named], "_"))
    return named


def _posterior(values: NDArray[np.float64], variables: Variables, times: set[str]) -> xr.Dataset:
    """A variable is NaN at the labels, or the combinations of labels, that it lacks."""
    axes: dict[str, dict[Any, None]] = {}
    for _, dims, elements in variables:
        for at, dim in enumerate(_distinct(dims)):
            axes.setdefault(dim, {}).update(dict.fromkeys(labels[at] for _, labels in elements))
    order = {
        dim: sorted(axis, key=int) if dim in times else list(axis) for dim, axis in axes.items()
    }
    places = {dim: {label: at for at, label in enumerate(axis)} for dim, axis in order.items()}
    arrays: dict[str, Any] = {}
    for name, dims, elements in variables:
        dims = _distinct(dims)
        array = np.full((*values.shape[:2], *(len(order[dim]) for dim in dims)), np.nan)
        for column, labels in elements:
            place: Any = (..., *(places[dim][label] for dim, label in zip(dims, labels)))
            array[place] = values[..., column]
        arrays[_unused(name, [*SAMPLE, *axes, *arrays], "_value")] = ((*SAMPLE, *dims), array)
    coords = {dim: list(map(int, axis)) if dim in times else axis for dim, axis in order.items()}
    return xr.Dataset(arrays, coords)


def _observations(run: _native.Run, lengths: Sequence[int]) -> tuple[xr.Dataset, xr.Dataset]:
    """Rows lie along one dimension, since the gaps of a grid would spoil leave-one-out sums."""
    likelihood, observed = xr.Dataset(), xr.Dataset()
    outcomes = run.outcomes()
    for outcome in outcomes:
        # The run's warnings came with its draws.
        table, values = call(lambda _: run.log_likelihood(outcome, _native.Observer()))  # noqa: B023
        rows, dim = to_frame(table), f"{outcome}_row"
        prefix = f"{outcome}_" if len(outcomes) > 1 else ""
        coords: dict[str, Any] = {dim: np.arange(len(rows))}
        for key in rows.columns[:-1]:
            coords[_unused(prefix + key, SAMPLE, "_")] = (dim, _labels(rows[key]))
        chains = np.split(to_array(values).reshape(-1, len(rows)), np.cumsum(lengths)[:-1])
        cut = np.stack([chain[: min(lengths)] for chain in chains])
        name = _unused(outcome, SAMPLE, "_value")
        likelihood[name] = xr.DataArray(cut, coords, (*SAMPLE, dim))
        observed[name] = xr.DataArray(rows.iloc[:, -1].to_numpy(), coords, dim)
    return likelihood, observed


def _labels(column: "pd.Series[Any]") -> NDArray[Any]:
    """As NumPy's own types, which a netCDF file can hold."""
    return np.array(column.tolist())
