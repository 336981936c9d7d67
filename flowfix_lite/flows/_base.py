"""What every flow offers, and one realisation of a flow carrying particles."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from .._native.neighbours import padded
from .._native.stepping import Box

Domain = tuple[tuple[float, float], tuple[float, float]]

# Particle steps that one call into compiled code may take: a few tenths of a second at worst.
WORK_PER_CALL = 2e6


class Flow(ABC):
    """Base of all flows. To bring your own, use `VelocityField` or `Gridded`.

    Attributes:
        domain: ``((x0, x1), (y0, y1))``, where the particles start, uniformly.
        period: The time after which the flow repeats, or draws new phases.
        burn_in: How long the particles are stirred, by default, before a mutant appears.
    """

    domain: Domain = ((0.0, 1.0), (0.0, 1.0))
    period: float = 1.0
    burn_in: float = 0.0

    _wraps = (False, False)
    _bounded = True  # particles stay in the domain
    _moves = True
    _on_unit_torus = False  # and uniform on it, so that q is known exactly
    _may_pile_up = False  # where that would be news to the user

    def velocity(
        self, x: ArrayLike, y: ArrayLike, t: float = 0.0, seed: int = 0
    ) -> tuple[Any, Any]:
        """The velocity ``(vx, vy)`` at time `t`. `x` and `y` broadcast.

        `seed` picks the realisation of a random flow, the same one as in `advect`.
        """
        x, y = np.broadcast_arrays(_checks.floats("x", x), _checks.floats("y", y))
        xy = self._placed("(x, y)", np.column_stack([x.ravel(), y.ravel()]))
        vx, vy = self._velocity(xy, _checks.finite("t", t), _checks.whole("seed", seed, 0))
        return vx.reshape(x.shape)[()], vy.reshape(x.shape)[()]

    def advect(self, points: ArrayLike, t: ArrayLike, t0: float = 0.0, seed: int = 0) -> Floats:
        """Where particles that are at `points` (n, 2) at time `t0` are at time `t`.

        One time gives an (n, 2) array. An ascending list of times gives (len(t), n, 2).
        """
        xy = self._placed("points", points)
        t0, times = _checks.finite("t0", t0), _checks.floats("t", t)
        if times.ndim > 1:
            raise ValueError(f"t has shape {times.shape}: pass one time or a list of times.")
        listed = np.atleast_1d(times)
        _checks.require("t", listed, np.isfinite(listed), "pass finite times")
        forwards = np.diff(listed, prepend=t0) >= 0
        _checks.require("t", listed, forwards, f"pass times that ascend from t0={t0:g}")
        motion = Motion(self, xy, t0, _checks.whole("seed", seed, 0))
        path = motion.frames(listed)[:, :, : xy.shape[1]].transpose(0, 2, 1)
        return np.ascontiguousarray(path if times.ndim else path[0])

    @abstractmethod
    def _velocity(self, xy: Floats, t: float, key: int) -> tuple[Floats, Floats]:
        """Velocities at the points xy (2, n). `key` names the realisation."""

    @abstractmethod
    def _trace(self, xy: Floats, times: Floats, key: int, frames: Floats) -> None:
        """Move xy (2, n) from times[0] to times[-1], copying it to frames[k] at times[k + 1]."""

    def _start(self, N: int, rng: np.random.Generator) -> Floats:
        return np.stack([rng.uniform(low, high, N) for low, high in self.domain])

    @property
    def _fixed_size(self) -> int | None:
        """The population size, if the flow dictates it."""
        return None

    @property
    def _work(self) -> float:
        """Steps that one particle takes per unit time."""
        return 2.0

    @property
    def _timescale(self) -> float:
        """Roughly how long the flow takes to carry a particle across the domain."""
        return self.period

    @property
    def _area(self) -> float:
        """Roughly the area over which the particles spread."""
        return math.prod(high - low for low, high in self.domain)

    @property
    def _wrap_lengths(self) -> tuple[float, float]:
        x, y = (high - low if wraps else math.inf for low, high, wraps in self._box)
        return x, y

    @property
    def _box(self) -> Box:
        (x0, x1), (y0, y1) = self.domain
        return (x0, x1, float(self._wraps[0])), (y0, y1, float(self._wraps[1]))

    def _set(self, **values: Any) -> None:
        """Store checked values on a frozen instance."""
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _placed(self, name: str, points: Any) -> Floats:
        """Users' points as a (2, n) array, wrapped where the domain wraps."""
        xy = np.array(_checks.points(name, points).T, order="C")
        for along, (low, high, wraps) in zip(xy, self._box, strict=True):
            if wraps:
                along[:] = low + (along - low) % (high - low)
            elif self._bounded:
                inside = (along >= low) & (along <= high)
                _checks.require(name, along, inside, f"pass points inside {self.domain}")
        return xy


def checked_flow(flow: Any, N: int | None = None) -> Flow:
    if isinstance(flow, type) and issubclass(flow, Flow):
        raise TypeError(f"flow={flow.__name__} is a class: call it, as in {flow.__name__}().")
    if not isinstance(flow, Flow):
        raise TypeError(
            f"{_checks.shown('flow', flow)} is not a flow: pass one from flowfix_lite.flows, "
            "such as ParallelShear(), or wrap a function in VelocityField."
        )
    if N is not None and flow._fixed_size not in (None, N):
        size = flow._fixed_size
        raise ValueError(f"N={N}, but the flow holds {size} positions: pass N={size}.")
    return flow


class Motion:
    """Particles on their way through one realisation of a flow."""

    def __init__(
        self, flow: Flow, xy: Floats, t: float, key: int, pause: Callable[[], None] = lambda: None
    ) -> None:
        """`pause` is called between pieces of work, and may raise to abandon it."""
        self.flow, self.xy, self.t, self.key, self.pause = flow, padded(xy), t, key, pause

    @classmethod
    def begin(
        cls, flow: Flow, N: int, seed: int, index: int, burn_in: float, pause: Callable[[], None]
    ) -> "Motion":
        """Realisation `index`, stirred until a uniform moment in the period after `burn_in`."""
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, index)))
        key, start = int(rng.integers(2**63)), burn_in + rng.random() * flow.period
        motion = cls(flow, flow._start(N, rng), 0.0, key, pause)
        motion.frames(np.array([start]))
        return motion

    def frames(self, times: Floats, out: Floats | None = None) -> Floats:
        """Go on through `times`, and return the positions at each: (len(times), 2, padded n)."""
        frames = np.empty((len(times), *self.xy.shape)) if out is None else out[: len(times)]
        longest = WORK_PER_CALL / (self.xy.shape[1] * self.flow._work)
        done = 0
        while done < len(times):
            self.pause()
            reached = int(np.searchsorted(times, self.t + longest, side="right"))
            if reached > done:
                self._trace(times[done:reached], frames[done:reached])
                done = reached
            else:
                self._trace(np.array([self.t + longest]), frames[done : done + 1])
        return frames

    def _trace(self, times: Floats, frames: Floats) -> None:
        self.flow._trace(self.xy, np.concatenate([[self.t], times]), self.key, frames)
        self.t = times[-1]
