"""A model with its data."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, Unpack

from . import _native
from ._calls import call, note, warn
from ._density import Density
from ._errors import ConvergenceWarning
from ._fit import Fit
from ._frames import Path, Source, tabulate, to_frame
from ._options import (
    ChainOptions,
    DataOptions,
    Gp,
    Sampler,
    SamplingOptions,
    Tables,
    data_request,
    flat,
    listed,
)

if TYPE_CHECKING:
    import pandas as pd


class Model:
    """A model with its data, which are read and screened at once.

    Args:
        model: The path of a `.phc` file, or the name of one of `shipped_models()`.
        data: A pandas or Polars frame, an Arrow table or a path, for the model's first table; or
            a dict of them by table. By default each table comes from the file that the model names.
        state: The US states to keep, as in `"IA"` or `["IA", "IL"]`.
        years: The first and the last year to keep, as in `(1955, 2017)`.
        where: The rows to keep, as in `{"crop": "corn"}`.
        column: The headers under which the model's columns stand, as in `{"yield": "Value"}`.
        missing: Marks that mean a missing value, as in `-99` or `{"yield": 0}`.
        drop_unlocated: Leave out the sites that have no coordinates.
        set: Other values for the model's constants.
        no_integrate: Sample the latent effects that the compiler would integrate out.
    """

    def __init__(
        self, model: Path, data: Tables | None = None, **options: Unpack[DataOptions]
    ) -> None:
        source, self._data = os.path.expanduser(model), data_request(data, options)
        self._source: str | None = source
        is_name = source.isidentifier() and not os.path.isfile(source)
        load = _native.Model.load_shipped if is_name else _native.Model.load
        self._native = call(lambda observer: load(source, self._data.native(), observer))

    @classmethod
    def from_text(
        cls, text: str, data: Tables | None = None, **options: Unpack[DataOptions]
    ) -> Model:
        """A model from its text. The other arguments are those of `Model`."""
        model, request = cls.__new__(cls), data_request(data, options)
        model._source, model._data = None, request
        load = _native.Model.load_text
        model._native = call(lambda observer: load(text, request.native(), observer))
        return model

    @property
    def name(self) -> str:
        return self._native.name()

    @property
    def text(self) -> str:
        return self._native.text()

    def __repr__(self) -> str:
        return f"<phcdsl.Model {self.name}>"

    def check(self, gp: Gp = "auto") -> pd.DataFrame:
        """Compiles the model, and lists what would be fitted."""
        overview, quantities = call(lambda observer: self._native.check(gp, observer))
        note(overview.strip())
        return to_frame(quantities)

    def explain(
        self,
        name: Literal["typed", "marginalisation", "parameterisation", "density", "prediction"],
        gp: Gp = "auto",
    ) -> str:
        """What one pass of the compiler makes of the model."""
        return call(lambda _: self._native.explain(name, gp))

    def check_gradients(self, gp: Gp = "auto") -> pd.DataFrame:
        """Checks the gradient against finite differences, and raises if they disagree."""
        return tabulate(lambda observer: self._native.check_gradients(gp, observer))

    def time_gradient(self, gp: Gp = "auto") -> pd.DataFrame:
        """Times one gradient."""
        return tabulate(lambda _: self._native.time_gradient(gp))

    def density(self, gp: Gp = "auto") -> Density:
        """The log density and its gradient, for another sampler."""
        return Density(call(lambda _: self._native.density(gp)))

    def sample(
        self,
        *,
        out: Path | None = None,
        resume: bool = False,
        force: bool = False,
        progress: bool | None = None,
        **options: Unpack[SamplingOptions],
    ) -> Fit:
        """Fits the model, and warns if the chains have not converged.

        Ctrl-C raises `Interrupted` and keeps the run, which the same call with that folder as
        `out` and `resume=True` finishes.

        Args:
            out: The run folder. By default it is temporary, and lasts as long as the Fit.
            resume: Go on with the run that is in `out`.
            force: Replace the run that is in `out`.
            progress: Whether to show a bar. By default it is shown in a terminal or a notebook.
            chains, warmup, draws: The defaults suit the sampler, and the draws then grow if the
                chains have not mixed.
            seed: The same seed gives the same draws as the command, on any number of `threads`.
            sampler, target_accept, backend, gp: As the command's flags.
        """
        request = flat(options, SamplingOptions, out=out, resume=resume, force=force)
        run = call(lambda observer: self._native.run(request, observer), progress)
        # The fit has just given its other warnings.
        _, converged, verdict = call(lambda _: run.summary(_native.Observer()))
        if not converged:
            warn(verdict, ConvergenceWarning)
        return Fit(run)

    def compare(
        self,
        samplers: Sampler | Iterable[Sampler] | None = None,
        *,
        out: Path | None = None,
        force: bool = False,
        progress: bool | None = None,
        **options: Unpack[ChainOptions],
    ) -> pd.DataFrame:
        """Runs several samplers, by default all. The other arguments are those of `sample`."""
        names = listed(samplers)
        request = flat(options, ChainOptions, out=out, force=force)
        table, conclusion = call(
            lambda observer: self._native.compare(names, request, observer), progress
        )
        note(conclusion)
        return to_frame(table)

    def simulate(
        self,
        values: Source | None = None,
        *,
        value: Mapping[str, float] | None = None,
        seed: int | None = None,
        table: str | None = None,
    ) -> pd.DataFrame:
        """Draws a new outcome for each row of the data.

        The result's `attrs["parameters"]` is a dict of the values that were used.

        Args:
            values: A table with the columns `parameter` and `value`, or a fit's summary. A
                parameter that is not given is drawn from its prior.
            value: Further values. An array's name fixes all its elements.
            seed: Picks the draw.
            table: The table to give, where several have outcomes.
        """
        request = flat({}, DataOptions, values=values, value=value, seed=seed, table=table)
        data, used = map(to_frame, call(lambda observer: self._native.simulate(request, observer)))
        data.attrs["parameters"] = dict(zip(used["parameter"], used["value"]))
        return data


def shipped_models() -> list[str]:
    """The names that `Model` and `new` take. Each model comes with simulated data."""
    return _native.shipped_models()


def new(folder: Path, model: str | None = None) -> pathlib.Path:
    """Writes a shipped model and its simulated data, and gives the path of `model.phc`."""
    return _native.new_project(os.path.expanduser(folder), model)


def fmt(model: Path, *, check: bool = False) -> bool:
    """Lays out a model's file in place, and says whether it changed. `check` writes nothing."""
    return _native.format_file(os.path.expanduser(model), check)


def fmt_text(text: str) -> str:
    """A model's text, laid out."""
    return _native.format_text(text)
