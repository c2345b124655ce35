"""Forecasts of past years, and the games that are played on them."""

from __future__ import annotations

import os
import pathlib
import tempfile
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Unpack

from . import _native
from ._calls import call
from ._errors import ArgumentError
from ._frames import Path, Source, tabulate, to_frame, to_frames
from ._model import Model
from ._options import (
    BacktestOptions,
    DataOptions,
    DataRequest,
    Names,
    Numbers,
    SamplingOptions,
    SelectionOptions,
    Tables,
    Years,
    absolute,
    check_keywords,
    data_request,
    flat,
    grouped,
    listed,
    part,
)

if TYPE_CHECKING:
    import pandas as pd


class Backtest:
    """The results of `backtest` or `merge`. It stands for its folder in `game` and `report`.

    Attributes:
        path: The folder.
        comparison: The table that the command prints. It is empty for a shard.
        tables: The folder's tables by name, such as "forecasts" and "scores". A shard has none.
    """

    def __init__(
        self, path: Path, results: tuple[_native.Table, list[tuple[str, _native.Table]]] | None
    ) -> None:
        import pandas as pd

        self.path = pathlib.Path(absolute(path))
        self.comparison = to_frame(results[0]) if results else pd.DataFrame()
        self.tables: Mapping[str, pd.DataFrame] = to_frames(results[1] if results else [])

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __repr__(self) -> str:
        return f"<phcdsl.Backtest in {self.path}>\n{self.comparison}"


def backtest(
    models: Model | Path | Iterable[Model | Path] = (),
    data: Tables | None = None,
    *,
    test_years: Years,
    out: Path,
    baselines: Names | None = None,
    omit: Numbers | None = None,
    coverage: Numbers | None = None,
    gain: Source | None = None,
    portfolio: Source | None = None,
    shard: tuple[int, int] | None = None,
    no_retry: bool = False,
    progress: bool | None = None,
    **options: Unpack[BacktestOptions],
) -> Backtest:
    """Fits each model to the years before each test year, and scores its forecasts.

    Every fit is saved as it ends, so after Ctrl-C the same call goes on where it stopped. The
    other keywords are those of `Model` and `Model.sample`.

    Args:
        models: Models on the same data, or paths of `.phc` files, or names of shipped models.
        data: As for `Model`. A Model brings its own.
        test_years: The first and the last year to forecast.
        out: The folder for the results.
        baselines: Some of `baselines()`.
        omit: The shares of the yields to hide from the methods.
        coverage: The guarantees to rate.
        gain: The unit losses and acres from which the economic gain is computed.
        portfolio: Each county's acres, to score the forecasts of a whole book.
        shard: Do only this part of the fits, as in `(1, 2)`, for `merge` to join.
        no_retry: Flag a fit that has not converged, and do not make a longer one.
        progress: Whether to show a bar. By default it is shown in a terminal or a notebook.
    """
    check_keywords(options, BacktestOptions)
    own = {"baselines": baselines, "omit": omit, "coverage": coverage, "gain": gain, "shard": shard}
    each = listed(models)
    rows = _shared_data(each, data, part(options, DataOptions)).native()
    sampling = flat(part(options, SamplingOptions), SamplingOptions, out=out)
    with tempfile.TemporaryDirectory() as scratch:
        files = [_file(model, pathlib.Path(scratch, f"{at}.phc")) for at, model in enumerate(each)]
        request = flat(
            {},
            DataOptions,
            models=files,
            test_years=test_years,
            portfolio=portfolio,
            no_retry=no_retry,
            **own,
        )
        results = call(
            lambda observer: _native.backtest(request, rows, sampling, observer), progress
        )
    return Backtest(out, results)


def _shared_data(
    models: list[Model | Path], data: Tables | None, options: Mapping[str, object]
) -> DataRequest:
    requests = [model._data for model in models if isinstance(model, Model)]
    if data is not None or options or not requests:
        requests.append(data_request(data, options))
    if any(request != requests[0] for request in requests):
        raise ArgumentError(
            "a backtest has one set of data: make each Model with the same data and options, "
            "and give the backtest none of its own"
        )
    return requests[0]


def _file(model: Model | Path, spare: pathlib.Path) -> str:
    if not isinstance(model, Model):
        return os.path.expanduser(model)
    if model._source is None:
        spare.write_text(model.text, encoding="utf-8")
    return model._source or str(spare)


def merge(*shards: Path, out: Path | None = None) -> Backtest:
    """Joins the shards of a backtest, by default in the folder of the first."""
    folders = [os.path.expanduser(shard) for shard in shards]
    whole = None if out is None else os.path.expanduser(out)
    results = call(lambda observer: _native.merge(folders, whole, observer))
    return Backtest(whole or folders[0], results)


def game(
    backtest: Path,
    business: Source,
    *,
    plan: Path | Iterable[Path] | None = None,
    expected: Source | None = None,
    stand_in: str | None = None,
    prices: Source | None = None,
    correlation: float | None = None,
    by_year: bool = False,
    xlsx: Path | None = None,
    **options: Unpack[SelectionOptions],
) -> pd.DataFrame:
    """Plays a backtest's rates against the published premiums in `business`."""
    request = grouped(
        options,
        SelectionOptions,
        business=business,
        plan=plan,
        expected=expected,
        stand_in=stand_in,
        prices=prices,
        correlation=correlation,
        by_year=by_year,
    )
    folder = os.path.expanduser(backtest)
    return tabulate(lambda observer: _native.game(folder, request, observer), xlsx)
