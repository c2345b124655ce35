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
Column: TypeAlias = bytes | list[Cell]
"""A column of numbers is the bytes of its floats."""

Frame: TypeAlias = tuple[str, list[tuple[str, Column]]]
"""Its name in messages, and its columns under their headers."""

MAX_EXACT_INTEGER = 2**53


def to_source(source: Source, name: str) -> str | Frame:
    """A path or a frame, as the native `Data` takes it."""
    if isinstance(source, str | os.PathLike):
        return os.path.expanduser(source)
    if _is(source, "pandas", "DataFrame"):
        return _pandas_frame(source, f"data frame {name}")
    return f"data frame {name}", _arrow_columns(source, name)


def to_input(source: Source, name: str) -> object:
    """A path or a frame, as the library's options have it in JSON."""

    def cells(column: Column) -> list[Cell]:
        return (
            list(map(_cell, memoryview(column).cast("d"))) if isinstance(column, bytes) else column
        )

    given = to_source(source, name)
    if isinstance(given, str):
        return given
    return {"name": given[0], "columns": [(header, cells(column)) for header, column in given[1]]}


def _is(value: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _column(array: Any, values: Callable[[], Iterable[object]]) -> Column:
    """`array` is the column as NumPy has it, if it is one of numbers."""
    if array is not None and array.dtype.kind in "fiu":
        floats = array.astype(float)
        # Long codes would lose digits as floats.
        if not (abs(floats) >= MAX_EXACT_INTEGER).any():
            return bytes(floats.tobytes())
    return list(map(_cell, values()))


def _pandas_frame(frame: Any, name: str) -> Frame:
    import pandas as pd

    def column(series: Any) -> Column:
        def values() -> Iterable[object]:
            cells = zip(series.tolist(), series.isna().tolist())
            return [None if is_missing else cell for cell, is_missing in cells]

        return _column(series.to_numpy(), values)

    def header(label: object) -> str:
        return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)

    # A named index holds data, as after set_index() or groupby().
    levels = [
        (label, frame.index.get_level_values(at))
        for at, label in enumerate(frame.index.names)
        if label is not None and label not in frame.columns
    ]
    if not frame.index.equals(pd.RangeIndex(len(frame))):
        name += ", by .iloc"
    return name, [(header(label), column(series)) for label, series in [*levels, *frame.items()]]


def _arrow_columns(source: Any, name: str) -> list[tuple[str, Column]]:
    if _is(source, "polars", "LazyFrame"):
        source = source.collect()
    if _is(source, "polars", "DataFrame"):
        return [
            (one.name, _column(one.to_numpy() if one.dtype.is_numeric() else None, one.to_list))
            for one in source.get_columns()
        ]
    if not hasattr(source, "__arrow_c_stream__") or _is(source, "pandas", "Series"):
        raise TypeError(
            f"`{name}` must be a path, a pandas or Polars data frame or an Arrow table, "
            f"not {type(source).__name__}"
        )
    import pyarrow

    def column(one: Any) -> Column:
        is_numbers = pyarrow.types.is_integer(one.type) or pyarrow.types.is_floating(one.type)
        return _column(one.to_numpy() if is_numbers else None, one.to_pylist)

    table = pyarrow.table(source)
    return list(zip(table.column_names, map(column, table.columns)))


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, float):
        # JSON has no infinity. As text, it is refused as it is in a file.
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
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
