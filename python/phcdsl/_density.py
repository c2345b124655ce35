"""A model's log density, for other samplers and optimisers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _native
from ._errors import ArgumentError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


def to_array(buffer: bytearray) -> NDArray[np.float64]:
    import numpy as np

    return np.frombuffer(buffer, dtype=np.float64)


def _to_bytes(position: ArrayLike) -> bytes:
    import numpy as np

    values = np.asarray(position, dtype=np.float64)
    if values.ndim != 1:
        raise ArgumentError(f"`position` must be one vector, and has the shape {values.shape}")
    return values.tobytes()


class Density:
    """The log posterior density over the sampler's coordinates. `Model.density()` gives one.

    Every coordinate may be any real number, and the density includes the Jacobian of the map to
    the parameters. Calls on one Density take turns, so make one for each thread.
    """

    def __init__(self, native: _native.Density) -> None:
        self._native = native

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._native.dimension()

    @property
    def names(self) -> list[str]:
        """The names of what `constrain` gives: the parameters, then the derived quantities."""
        return self._native.names()

    def start(self, seed: int = 1, chain: int = 0) -> NDArray[np.float64]:
        """The position at which phcdsl would start that chain."""
        return to_array(self._native.start(seed, chain))

    def log_density(self, position: ArrayLike) -> float:
        """The log density up to a constant, or -inf where the density is zero."""
        return self._native.log_density_gradient(_to_bytes(position))[0]

    def log_density_gradient(self, position: ArrayLike) -> tuple[float, NDArray[np.float64]]:
        """The log density and its gradient."""
        value, gradient = self._native.log_density_gradient(_to_bytes(position))
        return value, to_array(gradient)

    def constrain(self, position: ArrayLike) -> NDArray[np.float64]:
        """The model's own quantities at a position, in the order of `names`."""
        return to_array(self._native.constrain(_to_bytes(position)))
