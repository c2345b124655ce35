"""Exceptions and warnings. The native module raises these by name."""

from collections.abc import Sequence
from typing import NamedTuple


class Fault(NamedTuple):
    """One thing that is wrong. Its fields are those of `Error`."""

    message: str
    hint: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None
    row: int | None = None


class _Reported(BaseException):
    def __init__(self, text: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(text)
        self.faults = tuple(faults) or (Fault(text),)
        first = self.faults[0]
        self.message, self.hint = first.message, first.hint
        self.file, self.line, self.column, self.row = (
            first.file,
            first.line,
            first.column,
            first.row,
        )


class Error(_Reported, Exception):
    """What phcdsl refuses. The attributes are None where they do not apply.

    Attributes:
        message: The cause, without the place or the hint.
        hint: What to do about it.
        file: The file, or the name of the data frame.
        line, column: The place in a file, counted from 1.
        row: The position in a data frame, counted from 0.
        faults: Every fault that was found. The other attributes are those of the first.
    """


class ModelError(Error):
    """A fault in the model."""


class DataError(Error):
    """A fault in the data."""


class ArgumentError(Error, ValueError):
    """An argument that is out of range, or that does not fit the others."""


class StorageError(Error):
    """A run or another file cannot be read or written."""


class Interrupted(_Reported, KeyboardInterrupt):
    """Ctrl-C stopped the work. What was done is kept, and the message says where."""


class PhcdslWarning(UserWarning):
    """Something that may make the figures wrong."""


class ConvergenceWarning(PhcdslWarning):
    """The chains have not converged."""
