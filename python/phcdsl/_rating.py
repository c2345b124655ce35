"""Rating and settling without a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from . import _native
from ._frames import Path, Source, tabulate, to_frame
from ._options import (
    BaselineOptions,
    DataOptions,
    Numbers,
    PlanOptions,
    Tables,
    check_keywords,
    data_request,
    grouped,
    part,
)

if TYPE_CHECKING:
    import pandas as pd


def premium(
    data: Tables,
    baseline: str,
    coverage: Numbers | None = None,
    *,
    xlsx: Path | None = None,
    **options: Unpack[BaselineOptions],
) -> pd.DataFrame:
    """Rates each county by one of `baselines()`. The keywords are those of Model and Fit.premium."""
    check_keywords(options, BaselineOptions)
    rows = data_request(data, part(options, DataOptions)).native()
    terms = part(options, PlanOptions) | {"where": None}
    request = grouped(terms, PlanOptions, coverage=coverage, baseline=baseline)
    return tabulate(lambda observer: _native.premium(rows, request, observer), xlsx)


def settle(
    coverage: Numbers | None = None,
    *,
    observed: Source | None = None,
    harvest_price: float | None = None,
    xlsx: Path | None = None,
    **options: Unpack[PlanOptions],
) -> pd.DataFrame:
    """What the area plans in `plan` pay in `year`, from published `expected` yields."""
    own = {"observed": observed, "harvest_price": harvest_price}
    request = grouped(options, PlanOptions, coverage=coverage, **own)
    return tabulate(lambda observer: _native.settle(request, observer), xlsx)


def plans(year: int | None = None) -> pd.DataFrame:
    """The area plans that are shipped, with their terms in a crop year."""
    return to_frame(_native.plans(year))


def plan_text(name: str) -> str:
    """The file of a shipped plan, from which to write your own."""
    return _native.plan_text(name)


def baselines() -> list[str]:
    """The names of the rating methods that need no model."""
    return _native.baselines()
