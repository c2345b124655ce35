"""A fitted model, and what follows from it."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Unpack

from . import _native
from ._calls import call, warn
from ._density import to_array
from ._errors import ConvergenceWarning
from ._frames import Path, Source, tabulate, to_frame, to_frames
from ._options import (
    ForecastOptions,
    Numbers,
    PlanOptions,
    SelectionOptions,
    TargetOptions,
    Years,
    absolute,
    flat,
    grouped,
    listed,
)

if TYPE_CHECKING:
    import pandas as pd


class Fit:
    """A run of the sampler. `Model.sample()` and `phcdsl.open()` give one.

    Its tables have the columns of the command of the same name, and its keyword arguments are
    that command's flags. Those that choose a forecast are `year`, `sites`, `all_sites`, `outcome`
    and `fitted`. Wherever the command reads a file of data, a data frame will do.
    """

    def __init__(self, run: _native.Run) -> None:
        self._run = run

    @property
    def path(self) -> pathlib.Path:
        """The run folder, which the command and R can read too."""
        return self._run.folder()

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __repr__(self) -> str:
        run = self._run
        sizes = f"{run.parameter_count()} parameters, {run.draw_count()} draws"
        return f"<phcdsl.Fit of {run.model_name()}: {sizes}, in {self.path}>"

    @property
    def converged(self) -> bool:
        return call(lambda _: self._run.summary(_native.Observer()))[1]

    @property
    def verdict(self) -> str:
        """Whether the chains have converged, in words."""
        return call(lambda _: self._run.summary(_native.Observer()))[2]

    def summary(self) -> pd.DataFrame:
        """Each parameter's posterior, with its diagnostics."""
        table, converged, verdict = call(self._run.summary)
        if not converged:
            warn(verdict, ConvergenceWarning)
        return to_frame(table)

    def data(self) -> Mapping[str, pd.DataFrame]:
        """The tables as they were fitted."""
        return to_frames(self._run.data())

    def draws(self) -> pd.DataFrame:
        """A column for each quantity. The index is the chain and the draw, both from 1."""
        import pandas as pd

        names, _, chains = call(self._run.draws)
        each = [to_array(values).reshape(-1, len(names)) for values, _ in chains]
        frames = [pd.DataFrame(rows, range(1, len(rows) + 1), names) for rows in each]
        return pd.concat(dict(enumerate(frames, 1)), names=["chain", "draw"])

    def to_arviz(self, *, log_likelihood: bool = True) -> Any:
        """The draws for ArviZ: a DataTree for ArviZ 1, and an InferenceData for earlier ones.

        The groups are `posterior`, `sample_stats`, `log_likelihood` and `observed_data`. Without
        `log_likelihood`, which takes 8 bytes for each draw and row, the last two are left out.
        """
        from ._arviz import to_arviz

        return to_arviz(self._run, log_likelihood)

    def predict(
        self, quantiles: Numbers | None = None, **options: Unpack[TargetOptions]
    ) -> pd.DataFrame:
        """The mean, standard deviation and quantiles of each county's forecast."""
        target, levels = flat(options, TargetOptions), listed(quantiles)
        return tabulate(lambda observer: self._run.predict(target, levels, observer))

    def premium(
        self,
        coverage: Numbers | None = None,
        *,
        baseline: str | None = None,
        portfolio: Source | None = None,
        fund: str | None = None,
        retention: float | None = None,
        xlsx: Path | None = None,
        **options: Unpack[PlanOptions],
    ) -> pd.DataFrame:
        """Rates each county.

        Args:
            coverage: The guarantees, as shares of the expected yield.
            baseline: Rate the fit's data by one of `baselines()` instead.
            portfolio: Each county's acres, to get the risk of the whole book.
            fund, retention: The reinsurance of a portfolio under a plan.
            xlsx: Also save the table as this workbook.
            plan: Area plans, by name or file. Their terms are `price`, `volatility`,
                `correlation` and the command's other flags.
        """
        own = {"baseline": baseline, "portfolio": portfolio, "fund": fund, "retention": retention}
        request = grouped(options, PlanOptions, coverage=coverage, **own)
        return tabulate(lambda observer: self._run.premium(request, observer), xlsx)

    def grp(
        self,
        coverage: Numbers | None = None,
        *,
        scale: Numbers | None = None,
        observed: Source | None = None,
        expected: Source | None = None,
        **options: Unpack[ForecastOptions],
    ) -> pd.DataFrame:
        """Payments of the Group Risk Plan, for each coverage and scale."""
        own = {"scale": listed(scale), "observed": observed, "expected": expected}
        request = grouped(options, ForecastOptions, coverage=coverage, **own)
        return tabulate(lambda observer: self._run.grp(request, observer))

    def settle(
        self,
        coverage: Numbers | None = None,
        *,
        observed: Source | None = None,
        harvest_price: float | None = None,
        xlsx: Path | None = None,
        **options: Unpack[PlanOptions],
    ) -> pd.DataFrame:
        """What the area plans in `plan` pay for a year that has ended."""
        own = {"observed": observed, "harvest_price": harvest_price}
        request = grouped(options, PlanOptions, coverage=coverage, **own)
        return tabulate(lambda observer: self._run.settle(request, observer), xlsx)

    def correlation(
        self,
        prices: Source,
        *,
        years: Years | None = None,
        outcome: str | None = None,
        **options: Unpack[SelectionOptions],
    ) -> pd.DataFrame:
        """The correlation between yields and prices, from each year's prices."""
        request = grouped(options, SelectionOptions, prices=prices, years=years, outcome=outcome)
        return tabulate(lambda observer: self._run.correlation(request, observer))

    def export(
        self,
        out: Path,
        to: Literal["csv", "posterior", "cmdstan", "log-lik"] = "csv",
        *,
        outcome: str | None = None,
    ) -> None:
        """Writes the draws for other tools. No file is replaced."""
        call(lambda observer: self._run.export(to, os.path.expanduser(out), outcome, observer))

    def report(
        self,
        out: Path = "report.html",
        *,
        coverage: Numbers | None = None,
        geojson: Path | None = None,
        geojson_key: str | None = None,
        units: str | None = None,
        **options: Unpack[PlanOptions],
    ) -> pathlib.Path:
        """Writes one page of maps, premiums and diagnostics, and gives its path."""
        own: dict[str, Any] = {"geojson": geojson, "geojson_key": geojson_key, "units": units}
        return report(self, out, coverage=coverage, **own, **options)


def open(folder: Path) -> Fit:
    """Reads a run folder, whether Python, R or the command wrote it."""
    return Fit(_native.Run.open(absolute(folder)))


def score(*fits: Fit | Path | Iterable[Fit | Path], outcome: str | None = None) -> pd.DataFrame:
    """Ranks fits of the same data by leave-one-out density, the best first."""
    each = [fit for some in fits for fit in listed(some)]
    runs = [(fit if isinstance(fit, Fit) else open(fit))._run for fit in each]
    return tabulate(lambda observer: _native.score(runs, outcome, observer))


def report(
    folder: Path,
    out: Path = "report.html",
    *,
    coverage: Numbers | None = None,
    geojson: Path | None = None,
    geojson_key: str | None = None,
    units: str | None = None,
    **options: Unpack[PlanOptions],
) -> pathlib.Path:
    """Writes the page of a fit, a backtest or a comparison of samplers, and gives its path."""
    own = {"geojson": geojson, "geojson_key": geojson_key, "units": units}
    request = grouped(options, PlanOptions, coverage=coverage, **own)
    page = pathlib.Path(out).expanduser()
    call(lambda observer: _native.report(os.path.expanduser(folder), page, request, observer))
    return page
