"""One sampler's figures on one case."""

import math
from dataclasses import dataclass

MAX_RHAT = 1.01
MIN_ESS_PER_CHAIN = 100

Summary = dict[str, dict[str, float]]


@dataclass
class Result:
    summary: Summary
    seconds: float
    """Of processor time, in all processes, with the warm-up and without compiling."""
    chains: int = 0
    """0 for an approximation."""
    gradients: int = 0
    divergences: int | None = None
    megabytes: float | None = None
    compile_seconds: float | None = None
    gradient_microseconds: float | None = None
    metric: str = ""
    """Where a peer tried several."""

    def least_ess(self) -> float:
        return min(figures["ess_bulk"] for figures in self.summary.values())

    def worst_rhat(self) -> float:
        return max(figures["rhat"] for figures in self.summary.values())

    def has_converged(self) -> bool:
        return self.worst_rhat() <= MAX_RHAT and self.least_ess() >= MIN_ESS_PER_CHAIN * self.chains

    def speed(self) -> float:
        return self.least_ess() / self.seconds

    def distances(self, other: "Result") -> list[float]:
        """Between the means of the other's parameters, in this one's sds."""
        pairs = ((self.summary[name], their) for name, their in other.summary.items())
        return [abs(own["mean"] - their["mean"]) / own["sd"] for own, their in pairs]

    def agrees_with(self, other: "Result") -> bool:
        """Whether each difference of means is small, or within sampling error."""
        return all(
            abs(own["mean"] - their["mean"])
            <= max(0.25 * own["sd"], 4 * math.hypot(own["mcse_mean"], their["mcse_mean"]))
            for own, their in ((self.summary[name], x) for name, x in other.summary.items())
        )
