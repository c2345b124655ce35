"""Bayesian spatial models of crop yields, and the insurance premiums that follow.

model = phcdsl.Model("recommended", data=frame, state="IA")
fit = model.sample(seed=1)
fit.premium(coverage=[0.7, 0.9])
"""

from ._backtest import Backtest, backtest, game, merge
from ._density import Density
from ._errors import (
    ArgumentError,
    ConvergenceWarning,
    DataError,
    Error,
    Fault,
    Interrupted,
    ModelError,
    PhcdslWarning,
    StorageError,
)
from ._fit import Fit, open, report, score
from ._model import Model, fmt, fmt_text, new, shipped_models
from ._native import __version__
from ._rating import baselines, plan_text, plans, premium, settle

__all__ = [
    "ArgumentError",
    "Backtest",
    "ConvergenceWarning",
    "DataError",
    "Density",
    "Error",
    "Fault",
    "Fit",
    "Interrupted",
    "Model",
    "ModelError",
    "PhcdslWarning",
    "StorageError",
    "__version__",
    "backtest",
    "baselines",
    "fmt",
    "fmt_text",
    "game",
    "merge",
    "new",
    "open",
    "plan_text",
    "plans",
    "premium",
    "report",
    "score",
    "settle",
    "shipped_models",
]
