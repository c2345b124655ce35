"""The keyword arguments that several functions share, and their JSON for the library.

Each is the command's flag of the same name, with `_` for `-`. None stands for the default.
"""

from __future__ import annotations

import difflib
import itertools
import json
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict

from ._errors import ArgumentError
from ._frames import MAX_EXACT_INTEGER, Frame, Path, Source, to_input, to_source
from ._native import Data

Numbers: TypeAlias = float | Iterable[float]
Names: TypeAlias = str | Iterable[str]
Values: TypeAlias = str | float | Iterable[str | float]
Years: TypeAlias = int | tuple[int, int] | range
Tables: TypeAlias = "Source | Mapping[str, Source]"
Gp: TypeAlias = Literal["auto", "exact", "vecchia"]
Sampler: TypeAlias = Literal["nuts", "hmc", "mh", "laplace"]


class DataOptions(TypedDict, total=False):
    state: Values | None
    years: Years | None
    where: Mapping[str, Values] | None
    column: Mapping[str, str] | None
    missing: Values | Mapping[str, Values] | None
    drop_unlocated: bool
    no_integrate: bool
    set: Mapping[str, float] | None


class ChainOptions(TypedDict, total=False):
    chains: int | None
    warmup: int | None
    draws: int | None
    seed: int | None
    threads: int | None
    target_accept: float | None
    backend: Literal["native", "burn"] | None
    gp: Gp | None


class SamplingOptions(ChainOptions, total=False):
    sampler: Sampler | None


class TargetOptions(TypedDict, total=False):
    year: int | None
    sites: Source | None
    all_sites: bool
    outcome: str | None
    fitted: bool


class SelectionOptions(TypedDict, total=False):
    crop: str | None
    practice: str | None
    where: Mapping[str, Values] | None


class ContractOptions(TypedDict, total=False):
    plan: Path | Iterable[Path] | None
    floor: Numbers | None
    scale: float | None
    approved_yield: float | None
    sum_insured: float | None
    price: float | None
    prices: Source | None
    expected: Source | None
    volatility: float | None
    correlation: float | None
    mean_price: float | None
    load: float | None
    subsidy: float | None


class ForecastOptions(TargetOptions, SelectionOptions, total=False):
    pass


class PlanOptions(ForecastOptions, ContractOptions, total=False):
    pass


class BaselineOptions(PlanOptions, DataOptions, total=False):
    pass


class BacktestOptions(DataOptions, SamplingOptions, total=False):
    pass


def listed(value: Any) -> list[Any]:
    """One value stands for a list of one, and None for an empty list."""
    if value is None:
        return []
    is_many = isinstance(value, Iterable) and not isinstance(value, str | os.PathLike)
    return list(value) if is_many else [value]


def absolute(path: Path) -> str:
    """A fit outlives a change of the working folder."""
    return os.path.abspath(os.path.expanduser(path))


def _whole(value: object) -> object:
    """A year or a code that comes from a column of floats is still a whole number."""
    if isinstance(value, float) and value.is_integer() and abs(value) < MAX_EXACT_INTEGER:
        return int(value)
    return value


def _text(value: object) -> str:
    return str(_whole(value))


def _items(value: Any, name: str) -> list[tuple[str, Any]]:
    if not hasattr(value, "items"):
        raise TypeError(f"`{name}` must be a dict, not {type(value).__name__}")
    return list(value.items())


def _pairs(value: Any, name: str) -> list[tuple[str, str]]:
    return [(key, _text(one)) for key, each in _items(value, name) for one in listed(each)]


def _marks(value: Any, name: str) -> object:
    if isinstance(value, Mapping):
        return _pairs(value, name)
    return [(None, _text(mark)) for mark in listed(value)]


def _years(value: Any, name: str) -> object:
    years = listed(value)
    is_ends = len(years) == 2 and not isinstance(value, range)
    if not years or not (is_ends or all(b == a + 1 for a, b in itertools.pairwise(years))):
        raise ArgumentError(f"`{name}` must be the first and the last year, as in (1955, 2017)")
    return _whole(years[0]), _whole(years[-1])


def _list(value: Any, name: str) -> object:
    return listed(value)


_CONVERSIONS: dict[str, Callable[[Any, str], object]] = {
    "state": lambda value, _: [_text(one) for one in listed(value)],
    "missing": _marks,
    **dict.fromkeys(["years", "test_years"], _years),
    **dict.fromkeys(["where", "column"], _pairs),
    **dict.fromkeys(["set", "value"], _items),
    **dict.fromkeys(["coverage", "floor", "plan", "omit", "baselines"], _list),
    **dict.fromkeys(
        ["sites", "portfolio", "expected", "observed", "prices", "business", "values", "gain"],
        to_input,
    ),
    **dict.fromkeys(["out", "geojson"], lambda value, _: absolute(value)),
}

_GROUPS: dict[str, Any] = {
    "target": TargetOptions,
    "contract": ContractOptions,
    "selection": SelectionOptions,
}


def _converted(options: Mapping[str, object]) -> dict[str, str]:
    """Each value as JSON, so that one that has none is named."""
    converted = {}
    for name, value in options.items():
        if value is not None:
            value = _CONVERSIONS[name](value, name) if name in _CONVERSIONS else _whole(value)
            try:
                converted["plans" if name == "plan" else name] = _dumps(value)
            except (TypeError, ValueError) as error:
                raise type(error)(f"`{name}`: {error}") from None
    return converted


def _dumps(value: object) -> str:
    def plain(value: Any) -> object:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if hasattr(value, "tolist"):
            return value.tolist()
        raise TypeError(f"a {type(value).__name__} cannot be used here")

    return json.dumps(value, default=plain, allow_nan=False)


def _object(fields: Mapping[str, str]) -> str:
    return "{" + ",".join(f'"{name}":{text}' for name, text in fields.items()) + "}"


def check_keywords(given: Mapping[str, object], kind: Any) -> None:
    for name in given.keys() - kind.__annotations__.keys():
        close = difflib.get_close_matches(name, kind.__annotations__, 1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"unexpected keyword argument {name!r}{hint}")


def part(given: Mapping[str, object], kind: Any) -> dict[str, object]:
    return {name: value for name, value in given.items() if name in kind.__annotations__}


def flat(given: Mapping[str, object], kind: Any, /, **own: object) -> str:
    """The keywords, which must be those of the TypedDict `kind`, and a function's own."""
    check_keywords(given, kind)
    return _object(_converted({**given, **own}))


def grouped(given: Mapping[str, object], kind: Any, /, **own: object) -> str:
    """Like `flat`, with the keywords in the groups in which the library's structs have them."""
    check_keywords(given, kind)
    groups = {name: _converted(part(given, members)) for name, members in _GROUPS.items()}
    return _object(_converted(own) | {name: _object(one) for name, one in groups.items() if one})


class DataRequest(NamedTuple):
    """Equal requests are for the same data."""

    tables: list[tuple[str | None, str | Frame]]
    options: str

    def native(self) -> Data:
        return Data(self.tables, self.options)


def data_request(data: Tables | None, options: Mapping[str, object]) -> DataRequest:
    tables: list[tuple[str | None, str | Frame]] = []
    if isinstance(data, Mapping):
        tables += [(table, to_source(source, table)) for table, source in data.items()]
    elif data is not None:
        tables.append((None, to_source(data, "data")))
    return DataRequest(tables, flat(options, DataOptions))
