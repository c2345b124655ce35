"""Data frames to the library, and its tables back.

pandas and NumPy are imported on first use, so that the command starts without them.
"""

from __future__ import annotations

import math
import numbers
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from ._calls import call
from ._native import Observer, Table, __version__

if TYPE_CHECKING:
    import pandas as pd


class ArrowStream(Protocol):
    """A Polars frame, an Arrow table, or anything else that Arrow can read."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "Path | pd.DataFrame | ArrowStream"

Cell: TypeAlias = str | int | float | None


def to_input(source: Source, name: str) -> object:
    """A path, or a frame's columns, as the library's `Input` reads them."""
    if isinstance(source, str | os.PathLike):
        return os.path.expanduser(source)
    label = f"data frame {name}"
    if _is(source, "pandas", "DataFrame"):
        columns, is_by_position = _pandas_columns(source)
        label += "" if is_by_position else ", by .iloc"
    else:
        columns = _arrow_columns(source, name)
    return {"name": label, "columns": [(key, list(map(_cell, each))) for key, each in columns]}


def _is(value: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _pandas_columns(frame: Any) -> tuple[list[tuple[str, Iterable[object]]], bool]:
    """Also says whether the rows' labels are their positions."""
    import pandas as pd

    def cells(column: Any) -> list[object]:
        return [
            None if gone else cell for cell, gone in zip(column.tolist(), column.isna().tolist())
        ]

    def header(label: object) -> str:
        return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)

    # A named index holds data, as after set_index() or groupby().
    levels = [
        (name, frame.index.get_level_values(at))
        for at, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    columns = [(header(label), cells(column)) for label, column in [*levels, *frame.items()]]
    return list(columns), frame.index.equals(pd.RangeIndex(len(frame)))


def _arrow_columns(source: Any, name: str) -> list[tuple[str, Iterable[object]]]:
    if _is(source, "polars", "LazyFrame"):
        source = source.collect()
    if _is(source, "polars", "DataFrame"):
        return [(column.name, column.to_list()) for column in source.get_columns()]
    if not hasattr(source, "__arrow_c_stream__") or _is(source, "pandas", "Series"):
        raise TypeError(
            f"`{name}` must be a path, a pandas or Polars data frame or an Arrow table, "
            f"not {type(source).__name__}"
        )
    import pyarrow

    table = pyarrow.table(source)
    return [(key, column.to_pylist()) for key, column in zip(table.column_names, table.columns)]


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        # JSON has no infinity. As text, it is refused as it is in a file.
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int | numbers.Integral):
        return int(value) if abs(int(value)) < 2**63 else str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return _cell(float(value)) if isinstance(value, numbers.Real) else str(value)


def to_frame(table: Table) -> pd.DataFrame:
    import pandas as pd

    def column(cells: list[Any]) -> Any:
        return pd.Series(cells, dtype=float if all(cell is None for cell in cells) else None)

    return pd.DataFrame({header: column(cells) for header, cells in table.columns()})


def to_frames(tables: Iterable[tuple[str, Table]]) -> Mapping[str, pd.DataFrame]:
    return {name: to_frame(table) for name, table in tables}


def tabulate(work: Callable[[Observer], Table], xlsx: Path | None = None) -> pd.DataFrame:
    """The table that the work gives. A workbook also gets its notes and warnings."""

    def make(observer: Observer) -> Table:
        table = work(observer)
        if xlsx is not None:
            about = [("version", __version__), *observer.remarks(0)]
            table.save_workbook(os.path.expanduser(xlsx), about)
        return table

    return to_frame(call(make))
