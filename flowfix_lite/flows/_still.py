"""No flow at all."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats
from ._base import Flow


@dataclass(frozen=True, repr=False)
class Still(Flow):
    """Particles that never move, so that evolution runs on a fixed graph.

    Args:
        positions: An (N, 2) array of points in the open plane, or None to scatter the
            particles anew on the unit torus in each realisation.
    """

    positions: Any = None

    _moves = False
    _bounded = False

    def __post_init__(self) -> None:
        if self.positions is None:
            self._set(_wraps=(True, True), _on_unit_torus=True, _bounded=True)
            return
        points = _checks.points("positions", self.positions)
        self._set(
            positions=tuple(map(tuple, points.tolist())),
            domain=tuple((float(along.min()), float(along.max())) for along in points.T),
        )

    def __repr__(self) -> str:
        return "Still()" if self.positions is None else f"Still(<{self._fixed_size} positions>)"

    @property
    def _fixed_size(self) -> int | None:
        return None if self.positions is None else len(self.positions)

    def _start(self, N: int, rng: np.random.Generator) -> Floats:
        return super()._start(N, rng) if self.positions is None else np.array(self.positions).T

    def _velocity(self, xy: Floats, t: float, key: int) -> tuple[Floats, Floats]:
        return np.zeros_like(xy[0]), np.zeros_like(xy[1])

    def _trace(self, xy: Floats, times: Floats, key: int, frames: Floats) -> None:
        frames[:] = xy
